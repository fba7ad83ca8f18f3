"""Saves the course of a fit as it goes, so that it can carry on to the same result."""

import hashlib
import json
import os
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from .._version import __version__
from ..errors import InputError
from ..inference.driver import Course
from ..inference.starts import Recipe
from ..network import Network
from .archive import Arrays, damaged, read_archive, write_archive
from .encoding import get_state, plain_options, put_state

INTERVAL = 2.0  # seconds at least between saves
_SHARE = 0.05  # of the time, at most, goes to saving


def _digest(*arrays: np.ndarray | None) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        if array is not None:
            digest.update(f"{array.dtype}{array.shape}".encode())
            digest.update(
                repr(array.tolist()).encode()
                if array.dtype.kind in "OMm"
                else np.ascontiguousarray(array).data
            )
    return digest.hexdigest()


def fingerprint(
    network: Network, options: dict[str, Any], warm: np.ndarray | None
) -> dict[str, Any]:
    """All that the result depends on."""
    links = [
        part
        for one in (network._edges, network._hidden)
        for part in (one.start, one.node, one.weight)
    ]
    data = _digest(
        *links, network.present, network.nodes, network.times, np.array(network.directed)
    )
    kept = {name: value for name, value in options.items() if name not in ("n_threads", "n_jobs")}
    found = {"data": data, "warm start": _digest(warm), "version of dmmsb": __version__}
    return json.loads(json.dumps(found | plain_options(kept)))


class Checkpoint:
    def __init__(self, path: str | os.PathLike[str], identity: dict[str, Any]) -> None:
        self.path, self.identity, self.due = Path(path).expanduser(), identity, 0.0

    def resume(self, fresh: Course, seeded: bool) -> Course:
        """The saved course if there is one. Without a seed, its starts replace the fresh ones."""
        if not self.path.exists():
            return fresh
        header, arrays = read_archive(self.path, "checkpoint")
        try:
            recipes = [Recipe(*recipe) for recipe in header["recipes"]]
            differing = [
                key for key, value in self.identity.items() if header["identity"].get(key) != value
            ]
            current, best = (
                header[name] and get_state(header[name], name, arrays)
                for name in ("current", "best")
            )
        except (KeyError, TypeError) as error:
            raise damaged(self.path, f"it lacks {error}") from None
        if differing := differing or ["random_state"] * (seeded and recipes != fresh.recipes):
            raise InputError(
                f"the checkpoint {self.path} was made with other {', '.join(differing)}; resume "
                "with the same data and options, or delete it to start again"
            )
        return Course(recipes, header["stage"], current, best, header["best_start"])

    def __call__(self, course: Course) -> None:
        if (began := monotonic()) < self.due:
            return
        arrays: Arrays = {}
        header = {
            "identity": self.identity,
            "recipes": course.recipes,
            "stage": course.stage,
            "best_start": course.best_start,
        }
        for name, state in (("current", course.current), ("best", course.best)):
            header[name] = state and put_state(state, name, arrays)
        write_archive(self.path, "checkpoint", header, arrays)
        self.due = monotonic() + (INTERVAL and max(INTERVAL, (monotonic() - began) / _SHARE))
