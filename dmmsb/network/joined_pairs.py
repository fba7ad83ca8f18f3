"""One attribute of pairs, as networks that are joined give it: in a list, or in matrices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .attributes import Attribute, as_matrices, with_same_levels
from .links import Links
from .network import Network


class Given(NamedTuple):
    """On all nodes. A list is zero only for the pairs of those that its own network had."""

    attribute: Attribute
    had_node: np.ndarray  # (N + M,)


def in_one_form(given: Sequence[Given], network: Network, name: str) -> list[Attribute]:
    """With the same levels; and all lists of one kind, or else all matrices."""
    attributes = with_same_levels([one.attribute for one in given], name)
    if len({(isinstance(one.values, Links), one.unlisted_are_zero) for one in attributes}) == 1:
        return attributes
    return [
        _in_matrices(attribute, one.had_node, network)
        for attribute, one in zip(attributes, given, strict=True)
    ]


def _in_matrices(attribute: Attribute, had_node: np.ndarray, network: Network) -> Attribute:
    if not isinstance(attribute.values, Links):
        return attribute
    sources, targets = had_node[: len(network.nodes)], had_node[network._first_target :]
    is_zero = np.outer(sources, targets) & attribute.unlisted_are_zero
    cells = as_matrices(attribute.values, np.where(is_zero, 0.0, np.nan))
    return replace(attribute, values=cells, unlisted_are_zero=False)


def with_new_pairs(fixed: Attribute, later: Attribute, is_old: np.ndarray) -> Attribute:
    """The pairs that it has no value for take the later one's first. The two are in one form, and
    `is_old` marks the nodes from before the later one."""
    if not (isinstance(fixed.values, Links) and isinstance(later.values, Links)):
        old, new = np.asarray(fixed.values), np.asarray(later.values)[:1]
        return replace(fixed, values=np.where(np.isnan(old), new, old))
    links, listed = fixed.values, later.values.snapshot(0)
    added = listed.where(~_have_values(fixed, listed, is_old))
    t, i, j = map(np.append, links.triples(), added.triples())
    weights = np.append(links.weights(), added.weights())
    return replace(fixed, values=Links.build(links.shape, (t, i, j), weights))


def n_differing(fixed: Attribute, later: Attribute, is_old: np.ndarray) -> int:
    """The ordered pairs that have a fixed value, and to which the later one ever gives another."""
    if not (isinstance(fixed.values, Links) and isinstance(later.values, Links)):
        gaps = np.abs(np.asarray(fixed.values) - np.asarray(later.values))
        return int((gaps > 0).any(axis=0).sum())
    listed = later.values.where(_have_values(fixed, later.values, is_old))
    t, i, j = listed.triples()
    differs = np.abs(fixed.values.values((np.zeros_like(t), i, j)) - listed.weights()) > 0
    return np.unique([i[differs], j[differs]], axis=1).shape[1]


def _have_values(fixed: Attribute, listed: Links, is_old: np.ndarray) -> np.ndarray:
    """Whether a fixed list has a value for each of these pairs, though that be an unlisted zero."""
    assert isinstance(fixed.values, Links)
    _, i, j = listed.triples()
    return is_old[i] & is_old[j] if fixed.unlisted_are_zero else fixed.values.has(0, i, j)
