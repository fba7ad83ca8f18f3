"""When the network changed."""

import numpy as np
from matplotlib.axes import Axes

from ..analysis.changes import judge_steps
from ..analysis.steps import KINDS
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from . import style

# They are not the roles' colours, since these lines are no roles.
_SHADES = style.INK, "#AA3377", "#4477AA", "#228833", "#EE7733"


def change_points(
    model: Blockmodel, *, level: float = 0.9, method: str = "auto", ax: Axes | None = None
) -> Axes:
    """How clearly each kind of `analysis.change_points` changed, at each time."""
    fit, judged = fit_of(model), judge_steps(model, level, method)
    ax, steps = style.axes(ax, (8, 3.8)), np.arange(1, len(fit.spans))
    ax.axhline(1, color=style.FAINT, ls="--")
    for what, shade, marker in zip(KINDS, _SHADES, "osD^v", strict=True):
        if own := [one for one in judged if one.what == what]:
            clarity = np.max([one.clarity for one in own], axis=0)
            is_sure = np.any([one.margins > 0 for one in own], axis=0)
            ax.plot(steps, clarity, color=shade, lw=1.2, marker=marker, ms=3, label=what)
            ax.scatter(steps[is_sure], clarity[is_sure], 150, fc="none", ec=shade, clip_on=False)
    ax.set(ylim=(0, max(ax.get_ylim()[1], 1.3)), ylabel="change, over the most that is chance")
    style.time_axis(ax, fit.by_span.times, fit.pooling.is_shared)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    notes = [f"rings are sure, at {level:.0%}", "others above the line may echo a clearer change"]
    style.caption(ax, "Changes since the time before", notes)
    return ax
