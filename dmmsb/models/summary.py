"""A fit in words."""

from typing import Any

import numpy as np

from ..errors import counted, printable
from ..inference.likelihood import Term
from .diagnostics import cautions
from .fitted import Fit
from .sides import Side

_MOST_COLUMNS, _LINKS_A_ROLE = 20, 4


def leading_members(side: Side, n: int) -> np.ndarray:
    """For each role, the nodes with the largest mean membership while present, (K, n)."""
    present = side.node_set.present
    usual = np.einsum("tn,tnk->kn", present, side.memberships)
    return np.argsort(-usual / np.maximum(present.sum(axis=0), 1), axis=1, kind="stable")[:, :n]


def roles_in_words(fit: Fit) -> str:
    if not fit.network.bipartite:
        return counted(fit.n_roles[0], "role")
    return f"{counted(fit.n_roles[0], 'role')} of sources and {fit.n_roles[1]} of targets"


def persistence_fact(fit: Fit) -> str:
    parts = []
    for side in fit.sides:
        whose = f" for {side.noun}s" if fit.network.bipartite else ""
        why = ", as nearly all exist in one snapshot only" if side.passes else ""
        parts.append(f"{side.mode.prior.persistence:.2f}{whose}{why}")
    return f"Persistence: {' and '.join(parts)}"


def memory_facts(fit: Fit) -> list[str]:
    if len(fit.network.times) == 1 or fit.packing is not None:
        return []
    return [
        f"Tie memory{_in_layer(name)}: {term.memory.strength:.2f}; {_old_ties(fit, term)}"
        for name, term in zip(fit.layer_names, fit.terms, strict=True)
    ]


def propensity_facts(fit: Fit) -> list[str]:
    if not fit.has_propensities:
        return []
    logs = np.log(np.hstack([fit.propensities(0), fit.propensities(-1)]))
    return [
        f"Propensities: a node is typically {np.exp(logs.std()):.1f} times as busy, or as quiet, "
        "in a relation as its roles and activity say"
    ]


def _old_ties(fit: Fit, term: Term) -> str:
    """How much of the network was there before, among the pairs that have a before."""
    past = term.memory.pasts.of_edges[0][0]
    if not past.any():
        return "no edge's pair was observed before"
    kept = term.memory.pasts.tally.n_kept / np.count_nonzero(past)
    copied = kept * term.memory.share_copied(term.law, term.former_values(fit.solved.pair_means()))
    return f"{kept:.0%} of edges were there last time, and {copied:.0%} only because of that"


def _in_layer(name: Any) -> str:
    return "" if name is None else f" in {name}"


def _compatibility(fit: Fit, layer: int) -> list[str]:
    B = fit.terms[layer].compatibility.mean(axis=0)
    rows, columns = fit.sides[0].role_names, fit.sides[-1].role_names
    width = max(10, len(columns[-1]) + 2)
    if len(columns) <= _MOST_COLUMNS:
        which, lines = "row to column", [" " * 9 + "".join(f"{name:>{width}}" for name in columns)]
        for name, row in zip(rows, B, strict=True):
            lines.append(f"{name:<9}" + "".join(f"{value:>{width}.3g}" for value in row))
    else:
        which, lines = f"each role to the {_LINKS_A_ROLE} that it links to most", []
        for name, row in zip(rows, B, strict=True):
            strongest = np.argsort(-row, kind="stable")[:_LINKS_A_ROLE]
            cells = (f"{columns[k]:>{width}} {row[k]:<9.3g}" for k in strongest)
            lines.append(f"{name:<9}{''.join(cells)}".rstrip())
    over_time = ", averaged over time" if fit.compatibility_changes else ""
    of_what = f"Compatibility{_in_layer(fit.layer_names[layer])}"
    return ["", f"{of_what}: {fit.law.unit} of an edge from {which}{over_time}", *lines]


def _roles(side: Side) -> list[str]:
    labels, width = side.labels(), max(9, len(side.role_names[-1]) + 1)
    lines = ["", f"{'':<{width}}{'share':>6}  leading members"]
    by_role = zip(side.role_names, side.role_sizes(), leading_members(side, 5), strict=True)
    for name, size, members in by_role:
        listed = side.separator(members).join(map(str, labels[members]))
        lines.append(f"{name:<{width}}{size:>6.1%}  {listed}")
    return lines


def summarise(fit: Fit, title: str, facts: list[str], details: list[str]) -> str:
    trace = fit.trace
    ending = "converged after" if trace.converged else "stopped, not converged, after"
    lines = [
        title,
        f"Network: {fit.network.describe()}",
        f"Fit: {ending} {counted(len(trace.history), 'iteration')}; "
        f"objective {trace.history[-1]:,.1f}",
        *facts,
        *(line for side in fit.sides for line in _roles(side)),
        *(line for layer in range(len(fit.terms)) for line in _compatibility(fit, layer)),
    ]
    notes = [f"Note: {message}" for message, _ in cautions(fit)]
    return "\n".join(map(printable, [*lines, *details, *([""] if notes else []), *notes]))
