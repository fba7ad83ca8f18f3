"""What a fit leaves behind."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._saved import Arrays, Saved, within
from ..covariates import Remarks
from ..fit.estimate import Estimate
from ..fit.sampler.draws import Draws
from ..fit.search.noise import one_role_objective
from ..fit.solver import Trace
from ..model.lasting import chance_of_copying
from ..model.laws import Law
from ..model.term import Term
from ..network import Network
from ..network.links import Links, Triples
from ..network.lookup import side_position
from ..network.pooling import Pooling
from ..network.spans import Spans
from ..predict.ahead import Ahead
from ..predict.logs import Log, SharedLog
from ..predict.regression import ClueRegression
from ..predict.surroundings import Surroundings
from ..runtime.memory import check_memory
from ..runtime.threads import Resources
from .choice import Choice, settled_in
from .labelling import restored_labels, saved_labels
from .options import Options, roles_by_mode
from .setup import Packing, set_up
from .sides import Side


class Bonds(NamedTuple):
    """A pair expects (p + Y c) / (1 + H c), with c = c₀ + c₁ p. See docs/method.md."""

    constant: float  # c₀
    proportional: float  # c₁
    decay: float  # d, for the shortest time between two states
    reverse_share: float  # of the reverse tie in Y


@dataclass
class Fit:
    """A `layer` is the position of a relation, which is 0 if there is only one."""

    pooling: Pooling
    solved: Estimate  # by span; and between slots, if there is a `packing`
    trace: Trace  # of the winning start
    options: Options  # as they were at the fit
    seconds: dict[str, float]
    remarks: Remarks  # on the covariates
    packing: Packing | None = None
    choice: Choice | None = None  # if options were "auto", and not settled by a warm start
    draws: Draws | None = None  # once they have been asked for
    # By layer, and learned on first use: for predictions with history, of later snapshots and of
    # the fitted ones.
    ahead: dict[int, Ahead] = field(default_factory=dict)
    within: dict[int, ClueRegression] = field(default_factory=dict)
    unseen: dict[int, tuple[Triples, np.ndarray]] = field(default_factory=dict)  # of its edges

    @property
    def network(self) -> Network:
        return self.pooling.network

    @property
    def spans(self) -> Spans:
        return self.pooling.spans

    @property
    def by_span(self) -> Network:
        """The network with a snapshot for each state."""
        return self.pooling.by_span

    @cached_property
    def log(self) -> Log:
        if self.pooling.is_shared:
            return SharedLog.of(self.estimate, self.pooling)
        return Log(self.estimate, self.pooling)

    @cached_property
    def _latest_surroundings(self) -> dict[tuple[int, int], Surroundings]:
        return {}

    def surroundings(self, layer: int, time: int, n_threads: int) -> Surroundings:
        """Of a snapshot of the log. The last is kept, as questions often come a node at a time."""
        kept = self._latest_surroundings
        if (layer, time) not in kept:
            kept.clear()
            kept[layer, time] = Surroundings.of(self.log, layer, time, False, n_threads)
        return kept[layer, time]

    @cached_property
    def ever_linked(self) -> list[Links]:
        """By layer, as one snapshot."""
        one_span = np.zeros(len(self.network.times), np.int64)
        return [one.edges.unweighted().pooled(one_span, 1) for one in self.network.relations]

    def tie_memory(self, layer: int) -> float:
        """κ, for a step."""
        if self.pooling.is_shared:
            return self.log.tie_memory(layer)
        return self.spans.for_a_step(chance_of_copying(self.terms[layer], self.solved.pair_means()))

    def bonds(self, layer: int) -> Bonds:
        """In the weights' own unit."""
        urn, unit = self.terms[layer].memory.urn, self.pooling.units[layer]
        return Bonds(urn.constant, urn.bond_variance / unit, urn.bond_decay, urn.reverse_share)

    @cached_property
    def one_role_objective(self) -> float:
        return one_role_objective(self.solved)

    def saved(self) -> Arrays:
        of_choice = {} if self.choice is None else within("choice", self.choice.saved())
        of_draws = {} if self.draws is None else within("draws", self.draws.saved())
        of_labels = saved_labels(self.options.known, self.network)
        of_fit = self.solved.saved() | self.trace.saved() | self.pooling.saved()
        return of_fit | of_choice | of_draws | of_labels

    @property
    def settled_values(self) -> dict[str, Any]:
        """What the options that may be "auto" came to."""
        K = tuple(self.n_roles) if self.network.bipartite else self.n_roles[0]
        return {"n_roles": K, "degree_corrected": self.degree_corrected}

    def reasons(self) -> list[str]:
        return [] if self.choice is None else self.choice.reasons(self.options)

    @cached_property
    def estimate(self) -> Estimate:
        """With a state for each node in each span."""
        return self.solved if self.packing is None else self.packing.unpacked(self.solved)

    @cached_property
    def sides(self) -> list[Side]:
        slots = None if self.packing is None else self.packing.slots
        names = [own.names for own in self.options.known] or [[], []]
        by_mode = zip(self.solved.modes, self.solved.likelihood.graph.by_mode, strict=True)
        return [
            Side(self.pooling, position, mode, graph, slots, self.n_roles, names[position])
            for position, (mode, graph) in enumerate(by_mode)
        ]

    def side(self, name: Any) -> Side:
        return self.sides[side_position(self.network, name)]

    @property
    def terms(self) -> list[Term]:
        """As they were solved. They serve for their parameters."""
        return self.solved.likelihood.terms

    def term(self, layer: int = 0) -> Term:
        """Between the network's own nodes."""
        return self.estimate.likelihood.terms[layer]

    @property
    def layer_names(self) -> list[Any]:
        """None for the only relation of a network without layers."""
        return [None] if self.network.layers is None else self.network.layers.tolist()

    @property
    def law(self) -> Law:
        """All relations have the same kind, though each may have a parameter of its own."""
        return self.terms[0].law

    @property
    def compatibilities(self) -> np.ndarray:
        """(layers, T, K, K), in the weights' own unit, whether or not there are several."""
        by_layer = zip(self.pooling.units, self.terms, strict=True)
        return np.array([unit * term.compatibility for unit, term in by_layer])

    @property
    def dispersions(self) -> np.ndarray:
        """By layer, the variance of a weight over its mean."""
        return np.exp([term.law.parameter for term in self.terms]) * self.pooling.units

    @property
    def compatibility_changes(self) -> bool:
        return self.terms[0].dynamics is not None

    @property
    def n_roles(self) -> list[int]:
        """By mode."""
        return [mode.layout.n_roles for mode in self.solved.modes]

    @property
    def degree_corrected(self) -> bool:
        return self.solved.layout.n_activities > 0

    @property
    def has_covariates(self) -> bool:
        return self.terms[0].effects is not None or any(side.role_effects for side in self.sides)

    @property
    def has_propensities(self) -> bool:
        """Whether nodes were found to lean to some relations."""
        return any(term.propensities and term.propensities.variance for term in self.terms)

    def propensities(self, end: int) -> np.ndarray:
        """(layers, nodes), of the senders (0) or the receivers (-1)."""
        nodes = self.sides[end].nodes
        ones = np.ones(nodes.stop - nodes.start)
        by_layer = (term.propensities for term in self.terms)
        return np.array([ones if one is None else one.factors[end, nodes] for one in by_layer])

    def prior_covariance(self, side: Side) -> np.ndarray:
        """Σ of the centred logits, (T, K, K)."""
        q, is_even = side.mode.q, self.solved.likelihood.has_surplus_roles(side.position)
        spread = (q.scatter if is_even else q.spread)(side.mode.prior, side.graph.present)
        return side.mode.layout.centred(spread)

    @property
    def learns_persistence(self) -> bool:
        return self.options.persistence is None and len(self.spans) > 1

    @property
    def is_tight(self) -> bool:
        """Whether q is about as wide as the posterior. See `Solver.is_tight`."""
        return self.options.solver_type.is_tight

    def by_time(self, array: np.ndarray) -> np.ndarray:
        """From an entry for each span, one for each snapshot; or a static model's only one."""
        if self.options.is_static:
            return array[0]
        if self.spans.are_snapshots:
            return array
        check_memory(array[0].nbytes * len(self.network.times))
        return array[self.spans.of_snapshots]

    @cached_property
    def _memberships(self) -> dict[int, np.ndarray]:
        return {}

    def memberships(self, side: Side) -> np.ndarray:
        """As `by_time` gives them. They are made once."""
        if side.position not in self._memberships:
            self._memberships[side.position] = self.by_time(side.memberships)
        return self._memberships[side.position]

    def activities(self, side: Side, t: np.ndarray, i: np.ndarray) -> dict[str, np.ndarray]:
        """Of these nodes at these snapshots, by name; none unless the model is degree-corrected."""
        found = {
            name: own[self.spans.of_snapshots[t], i] for name, own in side.activities().items()
        }
        if self.pooling.is_shared:
            assert isinstance(self.log, SharedLog)
            for end, own in enumerate(found.values(), start=side.position):
                own *= self.log.paces.on_activities(end, t, i + side.nodes.start)
        return found

    def by_layer(self, values: Sequence[Any]) -> Any:
        """Likewise, without an axis of relations unless the network has layers."""
        return values[0] if self.network.layers is None else np.array(values)

    def values(self, t: np.ndarray, i: np.ndarray, j: np.ndarray, layer: int = 0) -> np.ndarray:
        """The probabilities or rates of pairs by position, in their shape."""
        return self.log.values_at(layer, t, i, j)

    def flows(self) -> np.ndarray:
        """The mean value of a pair, by layer and by the roles of its ends: (layers, K, K)."""
        sizes = np.outer(self.sides[0].role_sizes(), self.sides[-1].role_sizes())
        return sizes * self.compatibilities.mean(axis=1)


def restored_fit(
    options: Options, network: Network, seconds: dict[str, float], saved: Saved
) -> Fit:
    """The options at that fit say what it must hold."""
    options = replace(options, known=restored_labels(saved, network))
    settled = options.settled(settled_in(saved, options, network))
    by_mode = zip(options.n_labels, roles_by_mode(settled["n_roles"], network), strict=False)
    saved.require(all(n <= K for n, K in by_mode), "known", "has more labels than roles")
    pooling = Pooling.restored(saved, network)
    setup = set_up(settled, pooling, saved.text("q.family"))
    family = settled.solver_type(setup.density, Resources(1)).family
    estimate, trace = Estimate.restored(saved, setup.density, family), Trace.restored(saved)
    choice = Choice.if_saved(saved)
    fit = Fit(pooling, estimate, trace, options, seconds, setup.remarks, setup.packing, choice)
    if "draws.n_draws" in saved:
        fit.draws = Draws.restored(saved.part("draws"), estimate)
    return fit
