"""Records what this version offers and stores: python -m tests.released.record FOLDER

Run it once for each release that adds to the interface or has a new format. A folder that has
been released is never changed.
"""

import json
import pickle
import shutil
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np

from dmmsb.inference.solvers import Collapsed
from dmmsb.storage import checkpoint
from tests.released import results, surface

ITERATIONS_BEFORE_A_CHECKPOINT = 15  # for the default solver, part of the way into a second start


def write_checkpoint(model, network, path):
    seen = []

    def interrupt(progress):
        seen.append(progress)
        if len(seen) == ITERATIONS_BEFORE_A_CHECKPOINT:
            raise KeyboardInterrupt

    with patch.object(checkpoint, "INTERVAL", 0), suppress(KeyboardInterrupt):
        model.fit(network, callback=interrupt, checkpoint=path)


def resume(model, network, path):
    """The objectives of a fit that carries on from a copy of this checkpoint."""
    seen = []
    with tempfile.TemporaryDirectory() as scratch:
        model.fit(network, callback=seen.append, checkpoint=shutil.copy(path, scratch))
    return [progress.objective for progress in seen]


def first_resumed(model, network, path):
    """The first of those objectives, if any. The saved state alone sets it."""
    with patch.object(Collapsed, "has_lost", return_value=False):
        return resume(model, network, path)[:1]


def record_resumed(folder):
    first = {
        name: first_resumed(*case, folder / f"{name}.checkpoint.npz")
        for name, case in results.cases().items()
    }
    (folder / "resumed.json").write_text(json.dumps(first, indent=1) + "\n")


def record(folder):
    folder.mkdir(parents=True)
    for name, entries in (("library", surface.library()), ("command", surface.command())):
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, (model, network) in results.cases().items():
        write_checkpoint(model, network, folder / f"{name}.checkpoint.npz")
        model.fit(network).save(folder / f"{name}.model.npz")
        np.savez_compressed(folder / f"{name}.results.npz", **results.results(model))
        # After the results, so that it also holds what a model works out on first use.
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model))
    record_resumed(folder)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(sys.argv[1]))
