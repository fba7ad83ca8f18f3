"""What a user should know before reading a fit."""

import numpy as np
from scipy.special import rel_entr

from ..errors import ConvergenceWarning, FitWarning, counted
from ..inference.repairs import empty_roles
from .fitted import Fit


def degree_share(fit: Fit) -> float:
    """Of all that the roles say about where edges fall, the share that is only who is busy.

    The divergence of edges between roles from an even spread splits exactly into those of the
    two margins, which are degree, and the mutual information of the two ends.
    """
    sizes = fit.role_sizes()
    flows = np.outer(sizes, sizes) * fit.state.compatibility.mean(axis=0)
    flows /= flows.sum()
    whole = rel_entr(flows, np.outer(sizes, sizes)).sum()
    margins = sum(rel_entr(flows.sum(axis=axis), sizes).sum() for axis in (0, 1))
    return float(margins / whole) if whole > 0.02 else 0.0


def cautions(fit: Fit) -> list[tuple[str, type[FitWarning]]]:
    found: list[tuple[str, type[FitWarning]]] = []
    if not fit.state.converged:
        done = counted(len(fit.state.history), "iteration")
        found.append(
            (f"the fit did not converge in {done}; raise max_iter or tol", ConvergenceWarning)
        )
    if len(empty := empty_roles(fit.network.present, fit.state.memberships)):
        names = ", ".join(f"role_{k + 1}" for k in empty)
        found.append(
            (
                f"{names} ended up empty: no node has it as its main role; try fewer roles",
                FitWarning,
            )
        )
    spread = np.ptp(fit.state.memberships[:, :: len(fit.network.nodes) // 50_000 + 1], axis=1).max()
    if fit.n_roles > 1 and spread < 0.25:
        message = "all nodes have much the same memberships: the network shows no roles to speak of"
        found.append((message, FitWarning))
    if not fit.edges.has_activity and (share := degree_share(fit)) > 0.5:
        message = (
            f"the roles mostly track degree: {share:.0%} of what they explain is how busy nodes "
            "are. To separate that from roles, use degree_corrected=True (--degree-corrected)"
        )
        found.append((message, FitWarning))
    return found
