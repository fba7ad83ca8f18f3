"""When a network changed as a whole, and whether by more than chance."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._checks import whole_number
from ..errors import InputError
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from ..models.fitted import Fit
from ..models.frames import frame
from ..models.uncertainty import checked_level, draws_of
from . import steps
from .steps import ACTIVITY, DENSITY, KINDS, MEMBERSHIPS, ROLE_SIZES, Steps

if TYPE_CHECKING:
    import pandas as pd

_SD_OVER_MEDIAN_SIZE = 1 / ndtri(0.75)


class Judged(NamedTuple):
    """The clearest change of one kind, at each step."""

    what: str
    details: list[str]
    sizes: np.ndarray
    needed: np.ndarray  # the size that chance seldom reaches
    is_echo: np.ndarray | bool = False  # of another change

    @property
    def clarity(self) -> np.ndarray:
        return self.sizes / self.needed

    @property
    def margins(self) -> np.ndarray:
        return np.clip(self.sizes - self.needed, -1, np.where(self.is_echo, 0, 1))


def change_points(
    model: Blockmodel, n: int | None = 20, level: float = 0.9, *, method: str = "auto"
) -> pd.DataFrame:
    """The `n` times at which the network most clearly changed since the time before.

    `what` lists the kinds that surely changed, or else names the one that came nearest:
    "memberships", "role sizes", "compatibility", "activity" for who is active, or "density".
    `detail`, `size` and `margin` are of the first of them. `size` is a share: of the membership
    that moved beyond the usual, of all membership, or of the edges. `margin` is that less what
    chance and the usual steps could explain, given the number of times and quantities that were
    searched. So a margin above zero is sure, and at most about 1 - `level` of networks without any
    change have one. A gradual change is no change point, and two in a row count as one. `method`
    is that of `membership_intervals`.
    """
    most = None if n is None else whole_number("n", n)
    return change_table(fit_of(model), judge_steps(model, level, method), most)


def change_table(fit: Fit, judged: list[Judged], most: int | None) -> pd.DataFrame:
    clarity, margins = np.swapaxes([(one.clarity, one.margins) for one in judged], 0, 1)
    order, rows = np.lexsort((-clarity.max(axis=0), margins.max(axis=0) <= 0))[:most], []
    for t in order:
        clearest = np.argsort(-clarity[:, t], kind="stable")
        sure = sorted(clearest[margins[clearest, t] > 0], key=lambda k: KINDS.index(judged[k].what))
        first, *_ = kinds = [judged[k] for k in sure or clearest[:1]]
        what = ", ".join(dict.fromkeys(one.what for one in kinds))
        rows.append((first.sizes[t], first.margins[t], what, first.details[t]))
    columns = dict(zip(("size", "margin", "what", "detail"), zip(*rows, strict=True), strict=True))
    return frame({"time": fit.by_span.times[1 + order]} | columns)


def judge_steps(
    model: Blockmodel, level: float, method: str, role_names: Sequence[Sequence[str]] = ()
) -> list[Judged]:
    """Bonferroni's rule shares the risk among the kinds, and then among their steps. Any names are
    by mode."""
    fit, level = fit_of(model), checked_level(level)
    if len(fit.network.times) < 2:
        raise InputError("changes need at least two snapshots; fit DMMSB to a network with times")
    if len(fit.spans) < 2:
        raise InputError("changes need at least two spans with edges; raise n_spans (--spans)")
    draws, names = draws_of(model, method), role_names or [list(a.role_names) for a in fit.sides]
    found = [one for side in fit.sides for one in steps.of_roles(side, draws, names[side.position])]
    found += steps.of_edges(fit, names)
    n_tries = Counter[str]()
    for one in found:
        n_tries[one.what] += one.changes.size * (1 + one.is_signed)
    judged = [_judged(one, -ndtri((1 - level) / len(n_tries) / n_tries[one.what])) for one in found]
    return _with_echoes_marked(judged, fit.degree_corrected)


def _judged(own: Steps, n_errors: float) -> Judged:
    """Errors are widened where the steps usually differ by more than they say."""

    def usual(values: np.ndarray) -> np.ndarray:
        """Of two steps the smaller, which leaves the other free to stand out."""
        known = np.where(np.isfinite(own.errors), values, np.nan)
        known[:, np.isnan(known).all(axis=0)] = 0
        return np.nanquantile(known, 0.5, axis=0, method="lower")

    changes = own.changes if own.is_signed else own.changes - usual(own.changes)
    single, errors = own.one_by_one or (changes, own.errors)
    spread = _SD_OVER_MEDIAN_SIZE * usual(np.abs(single) / errors.clip(1e-9)) * (len(changes) > 1)
    sizes = np.abs(changes) if own.is_signed else changes.clip(0)
    needed = n_errors * np.maximum(spread, 1) * own.errors.clip(1e-9)
    clearest = np.arange(len(sizes)), (sizes / needed).argmax(axis=1)
    details = [
        _in_words(own.what, own.names[k], change)
        for k, change in zip(clearest[1], changes[clearest], strict=True)
    ]
    return Judged(own.what, details, sizes[clearest], needed[clearest])


def _in_words(what: str, name: str, change: float) -> str:
    return {
        MEMBERSHIPS: f"{name} changed roles",
        ROLE_SIZES: f"{name} {'grew' if change > 0 else 'shrank'}",
        ACTIVITY: f"the {name} passed to other nodes",
        DENSITY: f"{'more' if change > 0 else 'fewer'} {name}",
    }.get(what, f"a {'larger' if change > 0 else 'smaller'} share of the edges is {name}")


def _with_echoes_marked(judged: list[Judged], has_activities: bool) -> list[Judged]:
    """One change shows at the steps beside it too, as bonds fade and as a fit smooths. So a step
    must be clearer than its neighbours, over all kinds. And without activities, a fit can only put
    a change of density or activity down to the roles."""
    overall = np.pad(sum(one.clarity**2 for one in judged), 1)
    is_echo = overall[1:-1] < np.maximum(overall[:-2], overall[2:])
    of_busyness = np.any([one.clarity > 1 for one in judged if one.what in (DENSITY, ACTIVITY)], 0)
    of_roles = is_echo | (of_busyness & (not has_activities))
    return [
        one._replace(is_echo=of_roles if one.what in (MEMBERSHIPS, ROLE_SIZES) else is_echo)
        for one in judged
    ]
