"""The folder of results that the command writes."""

import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..analysis import change_points
from ..errors import InputError
from ..fit.sampler.draws import Draws
from ..models.blockmodels import Blockmodel
from ..models.coefficients import coefficient_frame, coefficients_of
from ..models.diagnostics import cautions
from ..models.estimator import fit_of
from ..models.fitted import Fit
from ..models.frames import by_role, interval_columns, node_frame
from ..models.posterior import Posterior
from ..models.sides import Side
from ..models.uncertainty import intervals_of
from ..storage.atomic import Writer, sole_writer, write_together
from ..storage.header import plain_options
from .gexf import write_gexf
from .tables import compatibility_table, propensity_table, write_csv

CHECKPOINT = "checkpoint.npz"
_LEVEL = 0.9
RESULTS = (
    "model.npz", "memberships.csv", "intervals.csv", "activities.csv", "compatibility.csv",
    "summary.json", "report.html", "network.gexf", "scores.csv", "coefficients.csv",
    "target_memberships.csv", "target_intervals.csv", "target_activities.csv", "propensities.csv",
    "choice.csv", "parameters.csv", "change_points.csv",
)  # fmt: skip


def make_writable(folder: Path) -> None:
    """Find out before the work that its results cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"0" * 4096)
            probe.flush()
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; choose another --out"
        ) from None


def check_free(folder: Path, overwrite: bool, names: tuple[str, ...] = RESULTS) -> None:
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder; move it, or choose another --out")
        if (folder / name).exists() and not overwrite:
            raise InputError(
                f"{folder / name} already exists; give --overwrite to replace it, or choose "
                "another --out"
            )


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """No other command writes a set of files there until the block ends."""
    make_writable(folder)
    with sole_writer(folder):
        yield


def summary(model: Blockmodel) -> dict[str, Any]:
    fit, network = fit_of(model), model.network_

    def result(name: str) -> Any:
        return np.asarray(getattr(model, name, None)).tolist()

    shapes: dict[str, Any] = {}
    if network.layers is not None:
        shapes["layers"] = list(map(str, network.layers))
    for side in fit.sides[1:]:
        shapes["n_target_nodes"] = len(side.node_set.nodes)
        shapes["target_role_sizes"] = side.role_sizes().tolist()
        shapes["target_persistence"] = result("target_persistence_")
    return {
        "dmmsb": __version__,
        "model": type(model).__name__,
        "options": plain_options(fit.options.given),
        "read": network.describe(),
        "n_nodes": len(network.nodes),
        "n_snapshots": len(network.times),
        "times": list(map(str, network.times)),
        "n_edges": network.n_edges.tolist(),
        "directed": network.directed,
        "n_self_loops": network.n_self_loops,
        "n_repeats": network.n_repeats,
        "n_roles": model.n_roles_,
        "degree_corrected": fit.degree_corrected,
        "n_spans": len(fit.spans),
        "span_starts": list(map(str, network.times[fit.spans.bounds[:-1]])),
        "chosen": fit.reasons(),
        "role_names": fit.sides[0].role_names.tolist(),
        "role_sizes": fit.sides[0].role_sizes().tolist(),
        **shapes,
        "persistence": result("persistence_"),
        "tie_memory": result("tie_memory_"),
        "reciprocity": result("reciprocity_"),
        "bonds": [fit.bonds(layer)._asdict() for layer in range(len(fit.terms))],
        "dispersion": result("dispersion_"),
        "converged": bool(model.converged_),
        "n_iter": model.n_iter_,
        "objective": fit.trace.history[-1],
        "warnings": [message for message, _ in cautions(fit)],
        "covariate_notes": fit.remarks.all(),
        "timings": model.timings_,
    }


def _coefficients(fit: Fit, has_intervals: bool) -> Any:
    found = coefficients_of(fit, fit.draws if has_intervals else None)
    return coefficient_frame(fit, found, _LEVEL).fillna({"role": "", "layer": ""})


def _parameters(fit: Fit, draws: Draws) -> Any:
    return Posterior(fit, draws).summary(_LEVEL).fillna({"layer": "", "time": ""})


def _node_tables(model: Blockmodel, side: Side, has_intervals: bool) -> dict[str, Writer]:
    def intervals() -> dict[str, np.ndarray]:
        return interval_columns(*intervals_of(model, side, _LEVEL), side.role_names)

    tables: dict[str, Callable[[], Any]] = {
        "memberships": lambda: node_frame(side, by_role(side.memberships, side.role_names)),
    }
    if has_intervals:
        tables["intervals"] = lambda: node_frame(side, intervals())
    if (fit := fit_of(model)).degree_corrected:
        tables["activities"] = lambda: node_frame(side, {}).assign(
            **fit.activities(side, *side.rows)
        )

    def write(name: str, path: Path) -> None:
        write_csv(tables[name](), path)

    prefix = "target_" if side.position else ""
    return {f"{prefix}{name}.csv": partial(write, name) for name in tables}


def recorded(folder: Path) -> dict[str, Any]:
    """The summary that an earlier fit left here. Its `files` are those that it says it wrote; other
    files are the user's own."""
    try:
        found = json.loads((folder / "summary.json").read_text())
        return found | {"files": [name for name in RESULTS if name in found["files"]]}
    except (OSError, ValueError, KeyError, TypeError):
        return {"files": []}


def write_results(
    model: Blockmodel,
    folder: Path,
    gexf: bool = False,
    extra: dict[str, Writer] | None = None,
    reading_flags: dict[str, Any] | None = None,
    has_intervals: bool = False,
) -> list[str]:
    """Returns the names written. Results of an earlier fit that this one lacks are removed."""
    fit = fit_of(model)
    writers: dict[str, Writer] = {"model.npz": model.save}

    def write_summary(path: Path) -> None:
        of_folder = {"reading": reading_flags or {}, "files": list(writers)}
        path.write_text(json.dumps(summary(model) | of_folder, indent=2) + "\n")

    for side in fit.sides:
        writers |= _node_tables(model, side, has_intervals)
    writers["compatibility.csv"] = partial(
        write_csv,
        compatibility_table(
            model.compatibility_, fit.network, [one.role_names for one in fit.sides]
        ),
    )
    writers["summary.json"] = write_summary
    if fit.has_covariates:
        writers["coefficients.csv"] = lambda path: write_csv(
            _coefficients(fit, has_intervals), path
        )
    if has_intervals and fit.draws is not None:
        writers["parameters.csv"] = partial(write_csv, _parameters(fit, fit.draws))
        if len(fit.spans) > 1:
            writers["change_points.csv"] = partial(write_csv, change_points(model, n=None))
    if fit.choice is not None:
        writers["choice.csv"] = lambda path: write_csv(model.choice_, path)
    if fit.has_propensities:
        writers["propensities.csv"] = lambda path: write_csv(propensity_table(fit), path)
    if gexf:
        writers["network.gexf"] = partial(write_gexf, model)
    writers |= extra or {}
    write_together(
        folder, writers, [name for name in recorded(folder)["files"] if name not in writers]
    )
    (folder / CHECKPOINT).unlink(missing_ok=True)
    for name in (*RESULTS, CHECKPOINT):  # drafts that a kill left behind
        for path in folder.glob(f".*{name}.*.partial"):
            path.unlink(missing_ok=True)
    return list(writers)


def add_result(folder: Path, name: str, write: Writer) -> None:
    """One more file for a folder of results, and its name in their summary."""
    found = json.loads((folder / "summary.json").read_text())
    found["files"].append(name)

    def write_summary(path: Path) -> None:
        path.write_text(json.dumps(found, indent=2) + "\n")

    write_together(folder, {name: write, "summary.json": write_summary})
