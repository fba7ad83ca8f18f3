"""A random state of the collapsed solver, and its likelihood in dense NumPy."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

import dmmsb
from dmmsb.fit.families import Evidence
from dmmsb.fit.gaussians import designs, octets
from dmmsb.fit.solver import Start
from dmmsb.fit.variational.collapsed import add_evidence
from dmmsb.model.laws import ExpandedBernoulli
from dmmsb.model.likelihood import Likelihood
from dmmsb.model.matrices import diagonal_matrices, pack
from tests import cases, paper

MODELS = {
    "plain": (False, False),
    "activity": (False, True),
    "counts": (True, False),
    "counts and activity": (True, True),
    "expanded": (False, False),
}


BERNOULLI = "plain", "expanded"


class Case:
    """A random state of the solver, and the same in dense arrays."""

    def __init__(self, model, K, directed, sd, N=31, skew_discount=0.0, covariance="full"):
        rng, (counts, corrected) = np.random.default_rng(K), MODELS[model]
        _, dense, present = cases.dense_network(rng, N, directed, 0.5, hidden=0.15, absent=0.1)
        tally = np.triu(rng.integers(1, 4, (N, N)))
        self.dense = dense[0] * (tally + tally.T if counts else 1)
        self.observed = paper.observed_pairs(self.dense, present[0])
        network = dmmsb.Network.from_arrays(self.dense, directed, present=present)
        options = {"counts": counts, "degree_corrected": corrected, "covariance": covariance}
        self.solver = cases.solver_for(network, K, 2, **options)
        self.K, self.directed, self.B = K, directed, cases.compatibility(rng, K, directed)
        self.term = self.solver.likelihood.terms[0].with_compatibility(self.B)
        if model == "expanded":
            self.term.law = ExpandedBernoulli()
        start = Start([rng.dirichlet(np.ones(K), (1, N))], Likelihood([self.term]))
        self.estimate = self.solver.begin(start).estimate
        q, means = self.estimate.q, self.estimate.means
        self.d = q.mean.shape[2]
        if covariance == "full":
            self.lower = sd * np.linalg.cholesky(cases.covariance(rng, self.d, N))
            q.factor, self.designs = pack(self.lower)[None], designs(self.d)
        else:
            q.sd, self.designs = sd * rng.uniform(0.5, 1.5, q.sd.shape), octets(self.d)[:, 0]
            self.lower = diagonal_matrices(q.sd[0])
        q.expect(means, present, 2)
        self.evidence = Evidence(np.zeros(q.mean.shape), np.zeros(q.precision_shape))
        self.evidence.skew_discount = skew_discount
        self.found = self.add_evidence(self.term, self.evidence)
        self.u, self.v = means.senders[0], means.receivers[0]

    def add_evidence(self, term, evidence, nodes=None):
        estimate = replace(self.estimate, likelihood=Likelihood([term]))
        totals = estimate.means.totals(self.solver.graph.present)
        return add_evidence(estimate, [totals], [evidence], self.solver.resources, nodes)[0]

    def points(self, i):
        design = self.designs[i % len(self.designs)]
        return self.estimate.q.mean[0, i] + (self.lower[i] @ design).T

    def ends(self, states):
        layout = self.solver.layout
        logits, activity = states[..., layout.logits], np.exp(states[..., layout.activities])
        shares = softmax(logits, axis=-1) if layout.independent else paper.softmax(logits)
        return (
            (activity[..., :1] * shares, activity[..., -1:] * shares)
            if activity.size
            else (shares, shares)
        )

    def pair_terms(self, value, e):
        if self.term.law.kernel == "expanded":
            return e * (np.log(value) + value) - value - value**2 / 2
        if self.term.law.name == "bernoulli":
            return e * np.log(value) + (1 - e) * np.log1p(-value)
        if self.term.law.name == "poisson":
            return e * np.log(value) - value
        return e * np.log(-np.expm1(-value)) - (1 - e) * value

    def node_terms(self, i, state):
        """The log-likelihood of node i's pairs, with its partners at their means."""
        u, v = self.ends(state)
        total = self.pair_terms(u @ self.B @ self.v.T, self.dense[i])[self.observed[i]].sum()
        incoming = self.pair_terms(self.u @ self.B @ v, self.dense[:, i])[self.observed[:, i]].sum()
        return total + self.directed * incoming

    def slope(self, i, state, h=1e-5):
        steps = h * np.eye(self.d)
        return np.array(
            [self.node_terms(i, state + s) - self.node_terms(i, state - s) for s in steps]
        ) / (2 * h)
