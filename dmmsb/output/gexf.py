"""A fit as GEXF, for Gephi."""

import os
import re
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np

from ..models.blockmodels import Blockmodel
from ..models.estimator import fit_of
from ..models.fitted import Fit
from ..models.frames import by_role
from ..models.sides import Side
from ..network.links import Links
from ..storage.atomic import replacing

_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _quoted(label: Any) -> str:
    return quoteattr(_NOT_IN_XML.sub(lambda found: f"\\u{ord(found[0]):04x}", str(label)))


def _columns(side: Side) -> dict[str, np.ndarray]:
    return by_role(side.memberships, side.role_names) | side.activities()


def _lines(fit: Fit) -> Iterator[str]:
    network = fit.by_span
    # The two sides of a two-mode network may use the same ids.
    ids = [
        [
            _quoted(f"{side.name} {node}" if network.bipartite else node)
            for node in side.node_set.nodes
        ]
        for side in fit.sides
    ]
    # Gephi's time line is numeric, and its intervals include both ends.
    when = [f' start="{t + 1}" end="{t + 1.999:.3f}"' for t in range(len(network.times))]
    kinds = {name: "double" for side in fit.sides for name in _columns(side)}
    kinds |= {"dominant_role": "string", "time": "string"}
    if network.bipartite:
        kinds["side"] = "string"
    direction = "directed" if network.directed else "undirected"
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    if network.layers is None:
        yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    else:  # edges have no `kind` before this version, and fewer programs read it
        yield '<gexf xmlns="http://gexf.net/1.3" version="1.3">'
    yield f'<graph mode="dynamic" timeformat="double" defaultedgetype="{direction}">'
    yield '<attributes class="node" mode="dynamic">'
    for name, kind in kinds.items():
        yield f'<attribute id={_quoted(name)} title={_quoted(name)} type="{kind}"/>'
    yield "</attributes>"
    if any(relation.edges.weight is not None for relation in network.relations):
        yield '<attributes class="edge" mode="dynamic">'
        yield '<attribute id="weight" title="weight" type="double"/>\n</attributes>'
    yield "<nodes>"
    for side, own in zip(fit.sides, ids, strict=True):
        yield from _nodes(side, own, when)
    yield "</nodes>\n<edges>"
    every_id = [one for own in ids for one in own]
    # Gephi merges the edges of one pair, unless they are of different kinds.
    edges = (
        ("" if name is None else f"kind={_quoted(name)} label={_quoted(name)} ") + rest
        for name, relation in zip(fit.layer_names, network.relations, strict=True)
        for rest in _edges(relation.edges, network.directed, every_id, when)
    )
    for number, rest in enumerate(edges):
        yield f'<edge id="{number}" {rest}</edge>'
    yield "</edges>\n</graph>\n</gexf>"


def _nodes(side: Side, ids: list[str], when: list[str]) -> Iterator[str]:
    network, columns, names = side.node_set, _columns(side), side.role_names
    for i, label in enumerate(side.labels()):
        times = np.flatnonzero(side.shown[:, i])
        yield f"<node id={ids[i]} label={_quoted(label)}><attvalues>"
        for t in times:
            values = {name: f"{column[t, i]:.6g}" for name, column in columns.items()}
            values |= {
                "dominant_role": names[side.memberships[t, i].argmax()],
                "time": network.times[t],
            }
            values |= {"side": side.name} if side.whole.bipartite else {}
            yield "".join(
                f"<attvalue for={_quoted(name)} value={_quoted(value)}{when[t]}/>"
                for name, value in values.items()
            )
        yield f"</attvalues>{_spells(when, times)}</node>"


def _edges(edges: Links, directed: bool, ids: list[str], when: list[str]) -> Iterator[str]:
    """For each pair, the rest of its element's opening tag, and its content."""
    (time, source, target), weight = edges.triples(), edges.weight
    keys = source.astype(np.int64) * len(ids) + target
    order = np.argsort(keys, kind="stable")
    order = order[directed | (source < target)[order]]
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        ends = f"source={ids[source[rows[0]]]} target={ids[target[rows[0]]]}"
        weights = "" if weight is None else _weights(when, time[rows], weight[rows])
        yield f"{ends}>{weights}{_spells(when, time[rows])}"


def _weights(when: list[str], times: np.ndarray, weights: np.ndarray) -> str:
    pairs = zip(times, weights.tolist(), strict=True)
    values = (f'<attvalue for="weight" value="{weight!r}"{when[t]}/>' for t, weight in pairs)
    return f"<attvalues>{''.join(values)}</attvalues>"


def _spells(when: list[str], times: np.ndarray) -> str:
    return f"<spells>{''.join(f'<spell{when[t]}/>' for t in times)}</spells>" if len(times) else ""


def write_gexf(model: Blockmodel, path: str | os.PathLike[str]) -> None:
    """Write the network with each node's memberships over time. Spans are numbered from 1,
    and each node's `time` attribute gives their labels."""
    fit = fit_of(model)
    with replacing(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.writelines(line + "\n" for line in _lines(fit))
