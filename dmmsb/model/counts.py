"""The laws of counts. Under each, a pair with the mean r has a Poisson number of bursts of events.
So a zero's log-likelihood is linear in r, and there is no pair sweep."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import exprel, gammaln

from .._saved import Arrays, Saved
from ..network.graph import Graph
from .climbing import climb, faded
from .laws import RateLaw

_NEGLIGIBLE, _MOST_DISPERSION = 0.02, 30.0  # of log(1 + θ)
_NEARLY_POISSON = 1e7  # a shape over a count, beyond which gamma functions lose their digits
_SHAPES = 0.01, 3.0  # with a larger one, an edge could speak against its own pair's roles
_TO_SWITCH = 4.0  # the gain in the log-likelihood that the other law must bring

Height = Callable[["Counts"], float]


@dataclass(frozen=True)
class Counts(RateLaw):
    """The bursts' sizes follow the logarithmic distribution. Their sum is negative binomial, with
    the variance (1 + θ) r, and θ = 0 is Poisson's law. A heavy count is put down mostly to long
    bursts, so its pull on the roles grows as its logarithm.

    A part ψ of θ may be that of pairs' bonds. H observations of a pair leave ψ / (1 + H ψ) of it.
    """

    log_dispersion: Any = 0.0  # log(1 + θ); an array, after `after`
    of_bonds: float = 0.0  # the part of that logarithm which a long past takes away

    name = "poisson"
    counts = True
    description = "counts"
    has_parameter = True

    @property
    def kernel(self) -> str:
        return "bursts" if np.any(self.log_dispersion) else "poisson"

    @property
    def parameter(self) -> Any:
        return self.log_dispersion

    @property
    def event_share(self) -> Any:
        """One over the mean size of a burst."""
        return 1 / exprel(self.log_dispersion)

    def after(self, chances: np.ndarray) -> Counts:
        if not self.of_bonds:
            return self
        settled = np.exp(self.log_dispersion - self.of_bonds)
        psi = np.exp(self.log_dispersion) - settled
        left = np.log(settled + psi / (1 + chances * psi))
        return replace(self, log_dispersion=left, of_bonds=0.0)

    def refitted(
        self,
        counts: np.ndarray,
        means: np.ndarray,
        weights: np.ndarray,
        chances: np.ndarray,
        missed: float | None = None,
    ) -> Counts:
        """Either law, by the likelihood of these counts."""
        has_pasts = bool(chances.any())
        own = self.climbed(
            lambda one: one.after(chances).height(counts, means, weights, missed), has_pasts
        )
        # The means have been fitted to this law. Under the other they would give the same zeros.
        rates = own.after(chances).event_share * means

        def terms(law: Counts) -> np.ndarray:
            law = law.after(chances)
            return law.log_given_edge(counts, rates / law.event_share)

        rival = (Counts if self.shape else WideCounts)(own.log_dispersion)
        rival = rival.climbed(lambda one: weights @ terms(one), has_pasts)
        # The weights make light of busy pairs, which are where the two laws differ.
        return rival if terms(rival).sum() - terms(own).sum() > _TO_SWITCH else own

    def log_given_edge(self, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        return self.log_at(counts, means) - np.log(self.probability(means.clip(1e-100)))

    def height(
        self, counts: np.ndarray, means: np.ndarray, weights: np.ndarray, missed: float | None
    ) -> float:
        """What its parameters are fitted by: the counts, given that they are not zero."""
        return weights @ self.log_given_edge(counts, means)

    def climbed(self, height: Height, has_pasts: bool) -> Counts:
        """In θ after a long past, and then in θ without one."""

        def at(first: float, settled: float) -> float:
            return height(replace(self, log_dispersion=first, of_bonds=max(first - settled, 0)))

        least, most = _NEGLIGIBLE, _MOST_DISPERSION
        first, settled = self.log_dispersion, self.log_dispersion - self.of_bonds
        if has_pasts:
            settled = climb(lambda x: at(max(first, x), x), settled, least, most)
            first = climb(lambda x: at(x, settled), first, settled, most)
        else:
            first = settled = climb(lambda x: at(x, x), settled, least, most)
        found = faded(first, least)
        return replace(
            self, log_dispersion=found, of_bonds=min(faded(first - settled, least), found)
        )

    def _of_each_event(self) -> Any:
        return -np.log(self.event_share) - self.log_dispersion

    def beside_kernel(self, graph: Graph) -> np.ndarray:
        return self._of_each_event() * graph.n_events

    def constant(self, graph: Graph) -> np.ndarray:
        edges = graph.outgoing
        return -graph.share * replace(edges, weight=gammaln(edges.weights() + 1)).totals()

    def expected(self, value: np.ndarray) -> np.ndarray:
        return value

    def log_at(self, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        rates = np.maximum(self.event_share * means, 1e-100)
        found, step = counts * np.log(rates), np.broadcast_to(self.log_dispersion, rates.shape)
        is_bursty = (counts > 1) & (rates < _NEARLY_POISSON * step * counts)
        many, step = counts[is_bursty], step[is_bursty]
        shapes = rates[is_bursty] / step
        found[is_bursty] = many * np.log(step) + gammaln(shapes + many) - gammaln(shapes)
        return found + counts * self._of_each_event() - rates

    def counts_of(self, bursts: np.ndarray, means: Any, rng: np.random.Generator) -> np.ndarray:
        if not self.log_dispersion:
            return bursts
        sizes = rng.logseries(1 - 1 / np.exp(self.log_dispersion), bursts.sum())
        return np.diff(np.append(0, sizes.cumsum())[np.append(0, bursts.cumsum())])

    def saved(self) -> Arrays:
        return {name: np.array(value) for name, value in vars(self).items()}

    def restored(self, saved: Saved) -> Counts:
        if "shape" in saved:
            log_dispersion = saved.number("log_dispersion", _NEGLIGIBLE, _MOST_DISPERSION)
            return WideCounts(log_dispersion, shape=saved.number("shape", *_SHAPES))
        log_dispersion = saved.number("log_dispersion", 0, _MOST_DISPERSION)
        return Counts(log_dispersion, saved.number("of_bonds", 0, log_dispersion))


@dataclass(frozen=True)
class WideCounts(Counts):
    """With the same zeros and the same mean. But a count that is not zero is one, plus a negative
    binomial of the shape k. So a busy pair's counts vary by a share of their size, as real ones do.
    Under the other law, each rise and fall of theirs would be put down to the roles.
    """

    shape: float = 1.0  # k

    @property
    def kernel(self) -> str:
        return "wide"

    def height(
        self, counts: np.ndarray, means: np.ndarray, weights: np.ndarray, missed: float | None
    ) -> float:
        """Busy pairs say little of this θ, so the zeros count too if they are known."""
        if missed is None:
            return super().height(counts, means, weights, missed)
        return weights @ self.log_at(counts, means) - self.event_share * missed

    def climbed(self, height: Height, has_pasts: bool) -> Counts:
        """In k, and then in θ. That is only the size of a rare edge, and owes nothing to bonds."""
        theta = max(self.log_dispersion, _NEGLIGIBLE)
        log_shape = climb(
            lambda x: height(WideCounts(theta, shape=np.exp(x))),
            np.log(self.shape),
            *np.log(_SHAPES),
        )
        k = float(np.clip(np.exp(log_shape), *_SHAPES))
        theta = climb(
            lambda x: height(WideCounts(x, shape=k)), theta, _NEGLIGIBLE, _MOST_DISPERSION
        )
        return WideCounts(theta, shape=k)

    def _beyond_one(self, means: np.ndarray) -> np.ndarray:
        """The mean of a count that is not zero, less one."""
        return 1 / (self.event_share * exprel(-self.event_share * means)) - 1

    def _of_sizes(self, counts: np.ndarray) -> np.ndarray:
        return gammaln(self.shape + counts - 1) - gammaln(self.shape) + np.log(counts)

    def beside_kernel(self, graph: Graph) -> np.ndarray:
        return replace(graph.outgoing, weight=self._of_sizes(graph.outgoing.weights())).totals()

    def log_at(self, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        rates, is_edge = np.maximum(self.event_share * means, 1e-100), counts > 0
        found, y, m = -rates, counts[is_edge], self._beyond_one(means)[is_edge]
        of_size = -(y - 1) * np.log1p(self.shape / m) - self.shape * np.log1p(m / self.shape)
        found[is_edge] = np.log(-np.expm1(found[is_edge])) + of_size + self._of_sizes(y)
        return found

    def counts_of(self, bursts: np.ndarray, means: Any, rng: np.random.Generator) -> np.ndarray:
        more = rng.poisson(rng.gamma(self.shape, self._beyond_one(means) / self.shape))
        return (bursts > 0) * (1 + more)
