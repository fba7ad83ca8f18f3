"""The flags of commands that start from a saved model and write one file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..models.blockmodels import Blockmodel, load
from ..output.folder import check_free, make_writable
from ..storage.atomic import is_stream


def add_arguments(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "model", type=Path, metavar="MODEL", help="model.npz, or the folder that holds it"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help=f"default: {default}")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def model_path(args: Namespace) -> Path:
    return args.model / "model.npz" if args.model.is_dir() else args.model


def open_model(args: Namespace, out: Path | None) -> Blockmodel:
    """Load the model, and make sure that `out` can be written."""
    model = load(model_path(args))
    if out is not None and not is_stream(out):
        make_writable(out.parent)
        check_free(out.parent, args.overwrite, (out.name,))
    return model
