"""The law of bonds: what a pair's past, and its reverse tie, make of what its roles expect.

Let p be the pair's chance of an edge, or its mean count, by its roles. Let Y be its past edges
summed with decay d, and H the same sum over the snapshots at which it was observed. Then

    P = (p + Y c) / (1 + H c),      c = c0 + c1 p.

That is an urn, for a bond whose variance is c0 p + c1 p². Given its reverse tie y in the same
snapshot, a pair expects η y + (1 - η) P. Either direction may be the one that follows the other, so
the log-likelihood is the mean of that with the reverse tie and that without.

src/ties/urn.h is the same law for the kernels.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._saved import LARGEST, Arrays, Saved

MOST_MEMORY, MOST_RECIPROCITY = 0.999, 0.99
HIGHEST = np.array([MOST_MEMORY, MOST_MEMORY, 1, 0.5, MOST_RECIPROCITY])
_LEAST_FADE = 1e-9


class PairPast(NamedTuple):
    """Of some pairs, as of their last observation."""

    links: np.ndarray  # Y
    chances: np.ndarray  # H
    idle: np.ndarray  # the time since then, beyond one step


class Urn(NamedTuple):
    tie_memory: float = 0.0  # κ, from which c0 = κ / (1 - κ). Alone, it copies the last state.
    bond_variance: float = 0.0  # c1
    bond_decay: float = 0.0  # d
    reverse_share: float = 0.0  # of the reverse tie, in what a pair remembers of a snapshot
    reciprocity: float = 0.0  # η

    @property
    def constant(self) -> float:
        """c0."""
        return self.tie_memory / max(1 - self.tie_memory, 1e-15)

    @property
    def remembers(self) -> bool:
        return bool(self.tie_memory or self.bond_variance)

    @property
    def acts(self) -> bool:
        return self.remembers or bool(self.reciprocity)

    @property
    def fade(self) -> float:
        """What is left of a past's pull after a step at which its pair was not observed. The urn
        would have fed on its own draws meanwhile, so it is more than d: for a copy it is κ."""
        d, c = self.bond_decay, self.constant
        return max(d + (1 - d) * c / max(1 - d + c, 1e-300), _LEAST_FADE)

    def chance_of_copying(self, p: float) -> float:
        """That a pair with this p draws from its past, after one snapshot."""
        c = self.constant + self.bond_variance * p
        return c / (1 + c)

    def pull(self, p: np.ndarray, past: PairPast) -> np.ndarray:
        """This times H is the chance that a pair draws from its past, and not from its roles."""
        c = self.constant + self.bond_variance * p
        pull = c / (1 + past.chances * c)
        return pull * self.fade**past.idle if past.idle.any() else pull

    def given(self, p: np.ndarray, past: PairPast) -> np.ndarray:
        """P."""
        return p + self.pull(p, past) * (past.links - past.chances * p)

    def as_point(self, typical: float) -> np.ndarray:
        """Its fields, with c1 as the κ that it gives an edge of this p. All lie below `HIGHEST`."""
        kappa = Urn(bond_variance=self.bond_variance).chance_of_copying(typical)
        return np.minimum(self._replace(bond_variance=kappa), HIGHEST)

    @classmethod
    def at_point(cls, point: np.ndarray, typical: float) -> Urn:
        c1 = point[1] / (1 - point[1]) / typical
        return cls(*point.tolist())._replace(bond_variance=float(c1))

    def saved(self) -> Arrays:
        return {name: np.array(float(value)) for name, value in self._asdict().items()}

    @classmethod
    def restored(cls, saved: Saved) -> Urn:
        most = MOST_MEMORY, LARGEST, 1, 1, MOST_RECIPROCITY
        return cls(*(saved.number(name, 0, at) for name, at in zip(cls._fields, most, strict=True)))


class Tally:
    """Follows some pairs through the snapshots. What is the same for all may be one number."""

    def __init__(self, urn: Urn) -> None:
        self._urn = urn
        self._links, self._chances, self._since = np.zeros((3, 1))

    def after(self, step: float) -> PairPast:
        """Moves on to the next snapshot."""
        self._since = self._since + step
        return PairPast(self._links, self._chances, np.maximum(self._since - 1, 0))

    def observe(self, edges: np.ndarray, reverse: np.ndarray, is_observed: np.ndarray) -> None:
        """Where the reverse pair is not observed, `reverse` is the pair's own state."""
        share = self._urn.reverse_share
        seen = edges + share * (reverse - edges) if share else edges
        kept = np.where(is_observed, self._urn.bond_decay**self._since, 1)
        self._links = kept * self._links + is_observed * seen
        self._chances = kept * self._chances + is_observed
        self._since = np.where(is_observed, 0, self._since)
