"""Add later snapshots to a folder of results."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from shutil import copyfile

from ..errors import InputError
from ..models import DMMSB
from ..models.blockmodels import load
from ..output.folder import CHECKPOINT, claimed, recorded
from . import reading, results
from .console import busy, progress_bar


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="that dmmsb fit wrote")
    parser.add_argument("--threads", type=int, metavar="N", help="default: as at the fit")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar and no summary")
    results.add_extras(parser)
    reading.add_arguments(parser)


def run(args: Namespace) -> None:
    results.check_flags(args)
    folder = args.folder
    if not folder.is_dir():
        raise InputError(
            f"{folder} is not a folder; give the one that dmmsb fit wrote, and then EDGES"
        )
    with claimed(folder):
        if (folder / CHECKPOINT).exists():
            raise InputError(
                f"{folder} holds an unfinished fit; finish it with dmmsb fit --resume, or delete "
                f"its {CHECKPOINT}"
            )
        model, before = load(folder / "model.npz"), recorded(folder)
        if not isinstance(model, DMMSB):
            raise InputError("a static model has one snapshot; fit the later ones with dmmsb fit")
        flags = reading.recorded_flags(before)
        with busy("reading", args.quiet):
            later = reading.read(reading.as_before(args, flags, model.network_))
        if args.threads is not None:
            model.set_params(n_threads=args.threads)
        with progress_bar(args.quiet) as show:
            model.partial_fit(later, callback=show)
        # The scores are why there are so many roles, and an update cannot make them again.
        scores = {
            name: partial(copyfile, folder / name)
            for name in before["files"]
            if name == "scores.csv" and (folder / name).exists()
        }
        gexf = "network.gexf" in before["files"]
        results.write(model, folder, args, gexf, scores, flags)
    if not args.quiet:
        print(model.summary())
