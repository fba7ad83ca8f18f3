"""One node's likeliest new partners, in time that follows the nodes and not their pairs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..network.links import Links
from .chances import ahead_with_history, with_history
from .fitted import Fit

Chances = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of sources and targets
_BY_ROLES = 2000  # candidates that need no other clue


class Outlook(NamedTuple):
    """At one time, fitted or to come."""

    present: np.ndarray  # (N,)
    ties: Links  # of any recent time, either way
    by_roles: Chances
    by_all_clues: Chances

    @classmethod
    def at(cls, fit: Fit, layer: int, t: int, n_threads: int) -> Outlook:
        def by_roles(i: np.ndarray, j: np.ndarray) -> np.ndarray:
            return fit.values(np.full(len(i), t), i, j, layer)

        def by_all_clues(i: np.ndarray, j: np.ndarray) -> np.ndarray:
            if not fit.is_tight:
                return by_roles(i, j)
            return with_history(fit, layer, (np.full(len(i), t), i, j), n_threads)

        around = fit.surroundings(layer, int(fit.log.positions(np.array(t))), n_threads)
        present = np.concatenate([mode.present[t] for mode in fit.network.node_sets])
        return cls(present, around.ties, by_roles, by_all_clues)

    @classmethod
    def after(cls, fit: Fit, layer: int, steps: int, n_threads: int) -> Outlook:
        ahead = ahead_with_history(fit, layer, n_threads)
        return cls(
            ahead.is_there,
            ahead.past.ties,
            partial(ahead.model.if_present, steps=steps),
            partial(ahead.probabilities, steps=steps),
        )

    def best(self, node: int, is_eligible: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Partners and their chances, best first. The candidates are the nodes within two ties of
        this one, and those that its roles favour."""
        is_eligible = is_eligible & self.present
        others = np.flatnonzero(is_eligible)
        if len(others) > (most := n + _BY_ROLES):
            p = self.by_roles(np.full(len(others), node), others)
            favoured = others[np.argpartition(-p, most)[:most]]
            near = self.ties.partners_of(np.array([node]))
            others = np.unique(np.concatenate([favoured, near, self.ties.partners_of(near)]))
            others = others[is_eligible[others]]
        p = self.by_all_clues(np.full(len(others), node), others)
        order = np.argsort(-p, kind="stable")[:n]
        return others[order], p[order]
