"""Whether a fit can be trusted."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..analysis import GoodnessOfFit
from ..errors import InputError
from ..models.base import Blockmodel, fit_of
from ..selection import RoleSelection
from . import style


def convergence(model: Blockmodel, *, ax: Axes | None = None) -> Axes:
    """The objective at each iteration of the winning start."""
    trace, ax = fit_of(model).trace, style.axes(ax, (6, 3.6))
    ax.plot(
        np.arange(len(trace.history)) + 1,
        trace.history,
        color=style.INK,
        marker="." * (len(trace.history) < 60),
    )
    ax.set(xlabel="iteration", ylabel="objective")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ending = "converged" if trace.converged else "did not converge"
    style.caption(
        ax, "Convergence", [f"the winning start {ending} in {len(trace.history):,} iterations"]
    )
    return ax


def selection(choice: RoleSelection, *, ax: Axes | None = None) -> Axes:
    """The score of each number of roles, from `dmmsb.select_roles`."""
    if not isinstance(choice, RoleSelection):
        raise InputError("this plot takes the result of dmmsb.select_roles")
    ax, table = style.axes(ax, (6, 3.8)), choice.scores.sort_values("n_roles")
    held_out = choice.criterion == "heldout"
    ax.errorbar(
        table["n_roles"],
        table["score"],
        2 * table["standard_error"] if held_out else None,
        fmt="o-",
        color=style.INK,
        ms=4,
        capsize=3,
    )
    best = table[table["n_roles"] == choice.best_n_roles]
    ax.scatter(best["n_roles"], best["score"], s=220, facecolors="none", edgecolors=style.INK)
    ax.set(
        xlabel="number of roles",
        ylabel="held-out log-likelihood of a pair" if held_out else "BIC",
        xticks=table["n_roles"],
    )
    notes = ["higher is better", f"the ring marks the choice, {choice.best_n_roles}"]
    style.caption(
        ax,
        "Choosing the number of roles",
        notes + ["bars are two standard errors of the gap to the best"] * held_out,
    )
    return ax


def goodness_of_fit(found: GoodnessOfFit, *, degrees: bool = False, ax: Axes | None = None) -> Axes:
    """Simulated statistics against the observed, from `analysis.goodness_of_fit`; or, with
    `degrees`, the whole distribution of degrees."""
    if not isinstance(found, GoodnessOfFit):
        raise InputError("this plot takes the result of dmmsb.analysis.goodness_of_fit")
    ax = style.axes(ax, (6.4, 4))
    if degrees:
        for (side, table), dashes in zip(
            found.degrees.groupby("side", sort=False), ("-", "--"), strict=False
        ):
            table, shade = table[table["degree"] > 0], style.INK if dashes == "-" else "#AA3377"
            ax.fill_between(
                table["degree"], table["lower"], table["upper"], color=shade, alpha=0.2, lw=0
            )
            ax.plot(
                table["degree"],
                table["observed"].replace(0, np.nan),
                dashes,
                color=shade,
                label=f"{side}-degree".replace("all-", ""),
            )
        ax.set(
            yscale="log",
            xlabel="degree",
            ylabel="nodes with at least this degree",
            ylim=(0.8, None),
        )
        ax.legend(frameon=False)
        style.caption(
            ax, "Degrees", ["lines are observed, and bands hold 90% of simulated networks"]
        )
        return ax
    table = found.statistics[(found.statistics["observed"] > 0)][::-1]
    rows, scale = np.arange(len(table)), table["observed"]
    ax.axvline(1, color=style.FAINT)
    ax.hlines(rows, table["lower"] / scale, table["upper"] / scale, color=style.INK)
    ax.scatter(table["mean"] / scale, rows, color=style.INK, s=18)
    ax.set_yticks(
        rows,
        [
            f"{name} ({value:,.{0 if value % 1 == 0 else 2}f})"
            for name, value in zip(table["statistic"], scale, strict=True)
        ],
    )
    ax.set(xlabel="simulated over observed", xlim=(0, None))
    notes = ["observed values in brackets", "bars hold 90% of simulated networks"]
    style.caption(
        ax,
        "Goodness of fit",
        notes + ["those observed as zero are left out"] * (len(table) < len(found.statistics)),
    )
    return ax
