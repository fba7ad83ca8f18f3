"""A fit in words."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._templates import rendered
from ..errors import counted, printable
from ..model.lasting import old_ties
from ..model.term import Term
from .coefficients import coefficient_lines, coefficients_of
from .diagnostics import cautions
from .fitted import Fit
from .sides import Side
from .spanning import spans_in_words

_MOST_COLUMNS, _LINKS_A_ROLE = 20, 4
_MOST_ROLES, _LEADERS = 10, 4


def leading_members(side: Side, n: int) -> np.ndarray:
    """For each role, the nodes with the largest mean membership while present, (K, n)."""
    present = side.shown
    usual = np.einsum("tn,tnk->kn", present, side.memberships)
    return np.argsort(-usual / np.maximum(present.sum(axis=0), 1), axis=1, kind="stable")[:, :n]


def roles_in_words(fit: Fit) -> str:
    if not fit.network.bipartite:
        return counted(fit.n_roles[0], "role")
    return f"{counted(fit.n_roles[0], 'role')} of sources and {fit.n_roles[1]} of targets"


def _near_one(share: float) -> str:
    """With the digits that it takes to tell it from one."""
    return f"{share:.{2 if share in (0, 1) else max(2, min(1 - int(np.log10(1 - share)), 7))}f}"


def _persistence_fact(fit: Fit) -> str:
    parts = []
    for side in fit.sides:
        whose = f" for {side.noun}s" if fit.network.bipartite else ""
        why = ", as nearly all exist in one snapshot only" if side.passes else ""
        parts.append(f"{_near_one(side.persistence)}{whose}{why}")
    is_even = fit.spans.step == 1 and (fit.spans.steps == 1).all()
    return f"Persistence{'' if is_even else ' for a step'}: {' and '.join(parts)}"


def memory_facts(fit: Fit, layer: int) -> list[str]:
    """Of one relation's bonds and reciprocity."""
    term, where, facts = fit.terms[layer], _in_layer(fit.layer_names[layer]), []
    if len(fit.network.times) > 1 and fit.packing is None:
        why = "" if fit.pooling.is_shared else f"; {_old_ties(fit, term)}"
        facts.append(f"Tie memory{where}: {fit.tie_memory(layer):.2f}{why}")
    if (bonds := fit.bonds(layer)).proportional or bonds.decay:
        reverse = f"; the reverse tie is {bonds.reverse_share:.0%} of the past"
        facts.append(
            f"Bonds{where}: c₀ = {bonds.constant:.2g}, c₁ = {bonds.proportional:.2g}, decay "
            f"{bonds.decay:.2f} a {fit.sides[0].stretch}{reverse if bonds.reverse_share else ''}"
        )
    if fit.is_tight and term.graph.has_reverse_ties:
        edges, eta = term.graph.outgoing, term.memory.urn.reciprocity
        t, i, j = edges.triples_at(np.arange(0, len(edges), len(edges) // 100_000 + 1))
        mutual = f"{edges.has(t, j, i).sum() / max(len(t), 1):.0%} of edges are mutual"
        within = " within a span" if fit.pooling.is_shared else ""
        facts.append(f"Reciprocity{where}: {eta:.2f}; {mutual}{within}")
    return facts


def _propensity_facts(fit: Fit) -> list[str]:
    if not fit.has_propensities:
        return []
    logs = np.log(np.hstack([fit.propensities(0), fit.propensities(-1)]))
    return [
        f"Propensities: a node is typically {np.exp(logs.std()):.1f} times as busy, or as quiet, "
        "in a relation as its roles and activity say"
    ]


def _old_ties(fit: Fit, term: Term) -> str:
    shares = old_ties(term, fit.solved.pair_means())
    if shares is None:
        return "no edge's pair was observed before"
    kept, from_past = shares
    return f"{kept:.0%} of edges were there last time, and {from_past:.0%} are owed to the past"


def _in_layer(name: Any) -> str:
    return "" if name is None else f" in {name}"


def _width(names: np.ndarray) -> int:
    return max(9, *(len(name) + 1 for name in names))


def _compatibility(fit: Fit, layer: int) -> list[str]:
    B = fit.compatibilities[layer].mean(axis=0)
    rows, columns = fit.sides[0].role_names, fit.sides[-1].role_names
    width, first = max(10, *(len(name) + 2 for name in columns)), _width(rows)
    if len(columns) <= _MOST_COLUMNS:
        which, lines = (
            "row to column",
            [" " * first + "".join(f"{name:>{width}}" for name in columns)],
        )
        for name, row in zip(rows, B, strict=True):
            lines.append(f"{name:<{first}}" + "".join(f"{value:>{width}.3g}" for value in row))
    else:
        which, lines = f"each role to the {_LINKS_A_ROLE} that it links to most", []
        for name, row in zip(rows, B, strict=True):
            strongest = np.argsort(-row, kind="stable")[:_LINKS_A_ROLE]
            cells = (f"{columns[k]:>{width}} {row[k]:<9.3g}" for k in strongest)
            lines.append(f"{name:<{first}}{''.join(cells)}".rstrip())
    over_time = ", averaged over time" if fit.compatibility_changes else ""
    of_what = f"Compatibility{_in_layer(fit.layer_names[layer])}"
    return ["", f"{of_what}: {fit.law.unit} of an edge from {which}{over_time}", *lines]


def _roles(side: Side) -> list[str]:
    labels, width = side.labels(), _width(side.role_names)
    lines = ["", f"{'':<{width}}{'share':>6}  leading members"]
    by_role = zip(side.role_names, side.role_sizes(), leading_members(side, 5), strict=True)
    for name, size, members in by_role:
        listed = side.separator(members).join(map(str, labels[members]))
        lines.append(f"{name:<{width}}{size:>6.1%}  {listed}")
    return lines


def _title(fit: Fit) -> str:
    return f"{fit.options.model} with {roles_in_words(fit)}"


def model_facts(fit: Fit) -> list[str]:
    """A line each for the model, and for what it learned beside the roles."""
    if fit.options.is_dirichlet:
        return []
    corrected = ", degree-corrected" if fit.degree_corrected else ""
    diagonal = ", diagonal covariances" if fit.solved.layout.independent else ""
    facts = [f"Model: {fit.law.description}{corrected}; {fit.options['solver']} solver{diagonal}"]
    if fit.law.counts:
        ratios = ", ".join(f"{ratio:.3g}" for ratio in fit.dispersions)
        facts.append(f"Dispersion: counts have {ratios} times Poisson's variance")
        if any(term.law.shape for term in fit.terms):
            facts[-1] += " where they are rare; those of busy pairs vary by a share of their size"
    facts += _propensity_facts(fit)
    facts += [
        f"Known roles: the labels of {counted(len(own.ids), side.noun)} anchor "
        f"{counted(len(own.names), 'role')}"
        for own, side in zip(fit.options.known, fit.sides, strict=False)
        if own.names
    ]
    if remarks := fit.remarks.all():
        facts.append(f"Covariates: {'; '.join(remarks)}")
    if fit.is_tight and len(fit.network.times) > 1:
        facts.append(spans_in_words(fit.options, fit.pooling))
    if not fit.options.is_static:
        facts.append(_persistence_fact(fit))
    return facts + [fact for layer in range(len(fit.terms)) for fact in memory_facts(fit, layer)]


def summarise(fit: Fit) -> str:
    trace = fit.trace
    ending = "converged after" if trace.converged else "stopped, not converged, after"
    lines = [
        _title(fit),
        f"Network: {fit.network.describe()}",
        f"Fit: {ending} {counted(len(trace.history), 'iteration')}; "
        f"objective {trace.history[-1]:,.1f}",
        *fit.reasons(),
        *model_facts(fit),
        *(line for side in fit.sides for line in _roles(side)),
        *(line for layer in range(len(fit.terms)) for line in _compatibility(fit, layer)),
    ]
    details = coefficient_lines(coefficients_of(fit, fit.draws)) if fit.has_covariates else []
    notes = [f"Note: {message}" for message, _ in cautions(fit)]
    return "\n".join(map(printable, [*lines, *details, *([""] if notes else []), *notes]))


def as_html(fit: Fit) -> str:
    """A few lines, for a notebook to show."""
    title = _title(fit)
    lines = [fit.network.describe()[:300], *fit.reasons()]
    lines += [f"Note: {message}" for message, _ in cautions(fit)]
    sides = [(side, leading_members(side, _LEADERS)) for side in fit.sides]
    return rendered(
        "models", "notebook.html", title=title, lines=lines, sides=sides, most_roles=_MOST_ROLES
    )
