"""What a user should know before reading a fit."""

import numpy as np
from scipy.special import rel_entr

from ..errors import ConvergenceWarning, FitWarning, counted
from ..fit.search.noise import explains_only_degrees
from ..fit.solver import Trace
from ..network.limits import MAX_ROLES
from .fitted import Fit
from .posterior import Posterior

# The search sees only fits that are a move away. Those from other seeds differ by more.
_WELL_DETERMINED = 0.85


def degree_share(fit: Fit) -> float:
    """Of all that the roles say about where edges fall, the share that is only who is busy.

    The divergence of edges between roles from an even spread splits exactly into those of the
    two margins, which are degree, and the mutual information of the two ends.
    """
    sizes = [fit.sides[end].role_sizes() for end in (0, -1)]
    flows = fit.flows()
    flows /= flows.sum()
    by_layer = flows.sum(axis=(1, 2))[:, None]
    whole = rel_entr(flows, by_layer[..., None] * np.outer(*sizes)).sum()
    margins = sum(rel_entr(flows.sum(axis=2 - end), by_layer * sizes[end]).sum() for end in (0, 1))
    return float(margins / whole) if whole > 0.02 else 0.0


def _may_be_noise(fit: Fit) -> bool:
    """By the bound, where the objective is one. Chance gains about 1 for each entry of B."""
    if max(fit.n_roles) == 1 or not (fit.is_tight and fit.trace.converged):
        return False
    if not explains_only_degrees(fit.solved):  # which is quicker to see
        return False
    gain = fit.trace.history[-1] - fit.one_role_objective
    return gain < len(fit.terms) * fit.n_roles[0] * fit.n_roles[-1]


def _at_the_cap(most: int) -> str:
    remedy = "raise max_roles (--max-roles)" if most < MAX_ROLES else "fit a part of the network"
    return f"the choice stopped at the limit of {counted(most, 'role')}; to look for more, {remedy}"


def non_convergence(trace: Trace) -> list[tuple[str, type[FitWarning]]]:
    done = counted(len(trace.history), "iteration")
    message = f"the fit did not converge in {done}; raise max_iter or tol"
    return [] if trace.converged else [(message, ConvergenceWarning)]


def cautions(fit: Fit) -> list[tuple[str, type[FitWarning]]]:
    found = non_convergence(fit.trace)
    if "n_roles" in fit.options.left_open and max(fit.n_roles) == fit.options.max_roles:
        found.append((_at_the_cap(fit.options.max_roles), FitWarning))
    empty = [side.role_names[side.empty_roles()] for side in fit.sides]
    if names := list(np.concatenate(empty)):
        which = "it" if len(names) == 1 else "any of them"
        message = f"ended up empty: no node has {which} as its main role; try fewer roles"
        found.append((f"{', '.join(names)} {message}", FitWarning))
    if _may_be_noise(fit):
        message = "the roles may be noise: they explain the edges little better than one role would"
        found.append((message, FitWarning))
    elif fit.trace.agreement < _WELL_DETERMINED:
        message = (
            "the roles are not well determined: another fit explains the edges about as well, and "
            f"agrees on only {fit.trace.agreement:.0%} of main roles. Try fewer roles, and rely on "
            "what several values of random_state (--seed) have in common"
        )
        found.append((message, FitWarning))
    is_untried = not fit.degree_corrected and "degree_corrected" not in fit.options.left_open
    if is_untried and (share := degree_share(fit)) > 0.5:
        message = (
            f"the roles mostly track degree: {share:.0%} of what they explain is how busy nodes "
            "are. To see if a model that separates the two fits better, use DMMSB with "
            "degree_corrected and solver at their defaults"
        )
        found.append((message, FitWarning))
    if fit.draws is not None:
        found += [(message, FitWarning) for message in Posterior(fit, fit.draws).cautions()]
    return found
