"""The sections on when the network changed, what is odd, and how well the model fits."""

from typing import Any, NamedTuple

import numpy as np

from .. import analysis, plot
from ..analysis.changes import change_table, judge_steps
from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from ..models.sides import Side
from .pictures import LEVEL, Picture, Pictures

_MOST_EDGES = 500_000  # beyond which surprises and simulations would outlast the rest of the page
_N_EDGES, _N_NODES, _N_SNAPSHOTS, _N_CHANGES, _N_SIMULATIONS = 10, 5, 3, 20, 20


class ChangeSection(NamedTuple):
    sure: list[Any]  # rows of `change_points`, in order of time
    picture: Picture


class OddSection(NamedTuple):
    """Rows of `surprises`, with nodes by position."""

    edges: list[Any]
    nodes: list[tuple[Side, list[Any]]]
    snapshots: list[Any]
    has_times: bool

    def named_nodes(self, side: Side) -> list[int]:
        """Those of this side."""
        ends = [one.source for one in self.edges if side.position == 0]
        ends += [one.target for one in self.edges if side is self.nodes[-1][0]]
        return ends + [one.node for one in self.nodes[side.position][1]]


def changes(model: Blockmodel, pictures: Pictures) -> ChangeSection | None:
    fit = fit_of(model)
    if not (pictures.level and fit.is_tight and len(fit.spans) > 1):
        return None
    names = [pictures.role_names[side.roles] for side in fit.sides]
    found = change_table(fit, judge_steps(model, LEVEL, "auto", names), _N_CHANGES)
    found = found[found["margin"] > 0]
    in_order = found.iloc[np.argsort(fit.network.time_axis.find(found["time"].to_numpy()))]
    picture = pictures.plain(plot.change_points, (10, 3.8), "How clearly each kind changed")
    return ChangeSection(list(in_order.itertuples()), picture)


def oddities(model: Blockmodel) -> OddSection | None:
    fit = fit_of(model)
    if fit.network.n_edges.sum() > _MOST_EDGES:
        return None

    def rows(table: Any, **sides: Side) -> list[Any]:
        found = {key: one.node_set.labels.find(table[key].to_numpy()) for key, one in sides.items()}
        return list(table.assign(**found).itertuples())

    edges = analysis.surprises(model, _N_EDGES)
    edges["factor"] = np.exp(edges["surprise"].clip(upper=20))
    by_side = [analysis.surprises(model, _N_NODES, "nodes", side=one.name) for one in fit.sides]
    return OddSection(
        rows(edges, source=fit.sides[0], target=fit.sides[-1]),
        [(side, rows(own, node=side)) for side, own in zip(fit.sides, by_side, strict=True)],
        rows(analysis.surprises(model, _N_SNAPSHOTS, "snapshots")),
        has_times=len(fit.network.times) > 1,
    )


def goodness(model: Blockmodel, pictures: Pictures) -> list[Picture]:
    fit = fit_of(model)
    if fit.network.n_edges.sum() > _MOST_EDGES:
        return []
    found = analysis.goodness_of_fit(model, _N_SIMULATIONS)
    size = 5.6, 4 if len(fit.terms) == 1 else 1.5 + 1.6 * min(len(fit.terms), 6)

    def draw(_: Blockmodel, **options: Any) -> None:
        plot.goodness_of_fit(found, **options)

    return [
        pictures.plain(draw, size, "Statistics of simulated networks, over the observed"),
        pictures.plain(draw, (5.6, 4), "Observed and simulated degrees", degrees=True),
    ]
