"""Records what this version offers and stores: python -m tests.released.record FOLDER

Run it once for each release that adds to the interface or has a new format. What has been
released is never recorded again.
"""

import json
import pickle
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np

from dmmsb.storage import checkpoint
from tests.released import results, surface
from tests.test_docs import PAGES

ITERATIONS_BEFORE_A_CHECKPOINT = 15  # for the default solver, part of the way into a second start


def write_checkpoint(model, network, path):
    seen = []

    def interrupt(progress):
        seen.append(progress)
        if len(seen) == ITERATIONS_BEFORE_A_CHECKPOINT:
            raise KeyboardInterrupt

    with patch.object(checkpoint, "INTERVAL", 0), suppress(KeyboardInterrupt):
        model.fit(network, callback=interrupt, checkpoint=path)


def record_manual(folder, pages, names):
    """`pages` has the text of each page for users, and `names` all that the release offered."""
    (folder / "examples").mkdir(parents=True)
    for name, page in pages.items():
        if examples := surface.examples_in(page):
            (folder / "examples" / name).write_text(examples, "utf-8")
    entries = surface.documented(names, "\n".join(pages.values()))
    lines = [f"{json.dumps(name)}: {json.dumps(own)}" for name, own in entries.items()]
    (folder / "names.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_case(folder, name, model, network):
    write_checkpoint(model, network, folder / f"{name}.checkpoint.npz")
    model.fit(network).save(folder / f"{name}.model.npz")
    np.savez_compressed(folder / f"{name}.results.npz", **results.stored(model))
    results.worked_out(model)  # so that the pickle is of a model that has been used
    (folder / f"{name}.pickle").write_bytes(pickle.dumps(model))


def record(folder):
    pages = {one.name: one.read_text("utf-8") for one in PAGES if one.name != "architecture.md"}
    record_manual(folder, pages, surface.offered())
    for name, case in results.cases().items():
        record_case(folder, name, *case)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(sys.argv[1]))
