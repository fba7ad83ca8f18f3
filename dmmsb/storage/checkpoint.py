"""Saves the course of a fit as it goes, so that it can carry on to the same result."""

import hashlib
import json
import os
from collections.abc import Callable
from functools import cache
from itertools import chain
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar

import numpy as np

from .._saved import Arrays, DamageError, Saved, within
from ..errors import InputError
from ..fit.search.course import Course, Search
from ..fit.solver import Stage
from ..network import Network
from ..network.presence import distinct_rows
from .archive import open_archive, write_archive
from .header import Header, plain_options
from .migrations import VERSION, as_digested_in_version_2
from .networks import saved_network

INTERVAL = 2.0  # seconds at least between saves; 0 saves at every chance
_SHARE = 0.05  # of the time, at most, goes to saving
Found = TypeVar("Found")


def digest(*arrays: np.ndarray | None) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        if array is not None:
            digest.update(f"{array.dtype}{array.shape}".encode())
            digest.update(
                repr(array.tolist()).encode()
                if array.dtype.kind in "OMm"
                else np.ascontiguousarray(array).data
            )
    return digest.hexdigest()


def fingerprint(
    network: Network, options: dict[str, Any], warm: np.ndarray | None, version: int
) -> dict[str, Any]:
    """The data and options that the result depends on, as this format version knew them."""
    parts: list[np.ndarray | None] = []
    for links in chain.from_iterable((one.edges, one.hidden) for one in network.relations):
        rows = [links.start] if version == 2 else [links.rows.filled, links.rows.bounds]
        parts += [*rows, links.node, links.weight]
    parts.append(network.all_present if version == 2 else distinct_rows(network.all_present))
    observed = [] if network.layers is None else [one.observed for one in network.relations]
    labels = (
        network.nodes,
        network.times,
        np.array(network.directed),
        network.target_nodes,
        network.layers,
    )
    data = digest(*parts, *labels, *observed)
    kept = {name: value for name, value in options.items() if name not in ("n_threads", "n_jobs")}
    found = {"data": data, "warm start": digest(warm)}
    if options.get("role_covariates") is not None or options.get("pair_covariates") is not None:
        header, arrays = saved_network(network)
        described = json.dumps(
            list(map(header.get, ("attributes", "changing", "pairs", "targets")))
        )
        arrays = as_digested_in_version_2(network, arrays) if version == 2 else arrays
        members = [array for name, array in arrays.items() if not name.startswith("axis.")]
        found["attributes"] = digest(np.array(described), *members)
    return json.loads(json.dumps(found | plain_options(kept)))


def read_from(
    path: str | os.PathLike[str] | None, read: Callable[[Header, Saved], Found]
) -> Found | None:
    """Something of a checkpoint, if there is one at this path."""
    if path is None or not Path(path).expanduser().exists():
        return None
    with open_archive(Path(path).expanduser(), "checkpoint") as (header, saved):
        return read(header, saved)


def family_of(header: Header, saved: Saved) -> str:
    """That of a checkpoint's states."""
    running = header.list_of("running", int)
    return saved.part(f"running.{running[0]}" if running else "best").text("q.family")


def options_in(header: Header, saved: Saved) -> dict[str, Any]:
    """Those that a checkpoint was begun with, none of them open but n_spans."""
    return dict(header.get("identity", dict))


class Checkpoint:
    def __init__(
        self,
        path: str | os.PathLike[str],
        identity: Callable[[int], dict[str, Any]],
        kept: Arrays | None = None,
    ) -> None:
        """`identity` gives the fingerprint for a format version. `kept` is saved beside the course,
        for `read_from` to find."""
        self.path, self.identity, self.due = Path(path).expanduser(), cache(identity), 0.0
        self.interval, self.kept = INTERVAL, kept or {}

    def resume(self, fresh: Course, search: Search, seeded: bool) -> Course:
        """The saved course if there is one. Without a seed, its starts replace the fresh ones."""
        if not self.path.exists():
            return fresh
        with open_archive(self.path, "checkpoint") as (header, saved):
            # A checkpoint from before an option existed may suit a second value of it.
            theirs, alternatives = header.get("identity", dict), header.get("alternatives", dict)
            differing = [
                key
                for key, value in self.identity(header.get("digest_version", int)).items()
                if value not in (theirs.get(key), alternatives.get(key, theirs.get(key)))
            ]
            if not differing and seeded and header.list_of("seeds", int) != fresh.seeds:
                differing = ["random_state"]
            if differing:
                raise InputError(
                    f"the checkpoint {self.path} was made with other {', '.join(differing)}; "
                    "resume with the same data and options, or delete it to start again"
                )
            return _restored_course(header, saved, search)

    def __call__(self, course: Course) -> None:
        began = monotonic()
        if began < self.due:
            return
        header, arrays = _saved_course(course)
        header |= {
            "identity": self.identity(VERSION),
            "digest_version": VERSION,
            "alternatives": {},
        }
        write_archive(self.path, "checkpoint", header, arrays | self.kept)
        if self.interval > 0:
            self.due = monotonic() + max(self.interval, (monotonic() - began) / _SHARE)


def _saved_course(course: Course) -> tuple[dict[str, Any], Arrays]:
    header = {
        "seeds": course.seeds,
        "stage": course.stage.value,
        "unfinished": course.unfinished,
        "running": list(course.running),
        "has_best": course.best is not None,
        "best_start": course.best_start,
        "rival": [] if course.rival is None else [course.rival],
        "agreement": course.agreement,
        "n_realignments": course.n_realignments,
        "is_aligned": course.is_aligned,
        "move_rounds": course.move_rounds,
        "most_moves": course.most_moves,
    }
    arrays = {} if course.best is None else within("best", course.best.saved())
    for start, state in course.running.items():
        arrays |= within(f"running.{start}", state.saved())
    return header, arrays


def _restored_course(header: Header, saved: Saved, search: Search) -> Course:
    stage, solver = header.get("stage", str), search.solver
    if stage not in search.stages:
        raise DamageError(f"there is no stage {stage[:40]!r} in this fit")
    course = Course(
        seeds=header.list_of("seeds", int),
        unfinished=header.list_of("unfinished", int),
        stage=Stage(stage),
        running={
            start: solver.restore(saved.part(f"running.{start}"))
            for start in header.list_of("running", int)
        },
        best=solver.restore(saved.part("best")) if header.get("has_best", bool) else None,
        best_start=header.get("best_start", int),
        rival=next(iter(header.list_of("rival", int)), None),
        agreement=header.get("agreement", float),
        n_realignments=header.get("n_realignments", int),
        is_aligned=header.get("is_aligned", bool),
        move_rounds=header.get("move_rounds", int),
        most_moves=header.get("most_moves", int),
    )
    if not course.is_possible():
        raise DamageError("its stage does not suit its starts")
    return course
