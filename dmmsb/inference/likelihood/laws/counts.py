"""Counts, whose mean is the pair's rate r, and whose variance is (1 + θ) r.

Events come in a Poisson number of bursts, whose sizes follow the logarithmic distribution. The sum
is negative binomial, with shape r / θ, and θ = 0 is Poisson's law. Unlike a negative binomial of
fixed shape, this one has a zero whose log-likelihood is linear in r, so it needs no pair sweep. A
heavy count is put down mostly to long bursts, so its pull on the roles grows as its logarithm.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ...._saved import Arrays, Saved
from ....network.graph import Graph
from ..climbing import climb, faded
from ..ties.pasts import FormerTies
from .rates import RateLaw

_NEGLIGIBLE, _LARGEST = 0.02, 30.0  # of log(1 + θ)
_NEARLY_POISSON = 1e7  # a shape over a count, beyond which gamma functions lose their digits


@dataclass(frozen=True)
class Counts(RateLaw):
    log_dispersion: float = 0.0  # log(1 + θ)

    name = "poisson"
    counts = True
    description = "counts"
    former_ties = FormerTies.NONE
    has_parameter = True

    @property
    def kernel(self) -> str:
        return "bursts" if self.log_dispersion else "poisson"

    @property
    def parameter(self) -> float:
        return self.log_dispersion

    @property
    def event_share(self) -> float:
        """One over the mean size of a burst."""
        return self.log_dispersion / np.expm1(self.log_dispersion) if self.log_dispersion else 1.0

    def after_a_tie(self, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean is k times the count before, plus (1 - k) r."""
        return self.event_share * kept, 1 - kept

    def refitted(self, counts: np.ndarray, means: np.ndarray, weights: np.ndarray) -> Counts:
        """By the likelihood of these counts, given that they are not zero."""

        def likelihood(log_dispersion: float) -> float:
            law = Counts(log_dispersion)
            of_edges = law.log_weights(counts, means) - np.log(law.probability(means))
            return float(weights @ of_edges)

        found = climb(likelihood, self.log_dispersion, _NEGLIGIBLE, _LARGEST)
        return Counts(faded(found, _NEGLIGIBLE))

    def of_each_event(self) -> float:
        return -float(np.log(self.event_share)) - self.log_dispersion

    def constant(self, graph: Graph) -> np.ndarray:
        edges = graph.outgoing
        log_factorials = np.bincount(
            edges.triples()[0], gammaln(edges.weights() + 1), minlength=len(graph.present)
        )
        return -graph.share * log_factorials

    def log_probability(self, observed: np.ndarray, value: np.ndarray) -> np.ndarray:
        return self.log_weights(observed, value) - gammaln(observed + 1)

    def log_weights(self, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        """It leaves out the factorials of the counts."""
        rates, step = self.event_share * means, self.log_dispersion
        found = counts * np.log(rates)
        if step:
            is_bursty = (counts > 1) & (rates < _NEARLY_POISSON * step * counts)
            many, shapes = counts[is_bursty], rates[is_bursty] / step
            found[is_bursty] = many * np.log(step) + gammaln(shapes + many) - gammaln(shapes)
        return found + counts * self.of_each_event() - rates

    def saved(self) -> Arrays:
        return {"log_dispersion": np.array(self.log_dispersion)}

    def restored(self, saved: Saved) -> Counts:
        return Counts(saved.number("log_dispersion", 0, _LARGEST))
