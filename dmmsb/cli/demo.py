"""Fit Sampson's monks, and print each monk's roles."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..data import load_sampson
from ..errors import InputError
from ..models import DMMSB
from ..models.blockmodels import load
from ..output.folder import check_free, claimed
from . import results


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("dmmsb-demo"),
        metavar="DIR",
        help="for the results (default: dmmsb-demo)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")
    results.add_extras(parser)


def _holds_the_demo(folder: Path) -> bool:
    try:
        model = load(folder / "model.npz")
    except InputError:
        return False
    return model.network_.describe() == load_sampson().describe() and repr(model) == repr(_model())


def _model() -> DMMSB:
    return DMMSB(3, random_state=0)


def run(args: Namespace) -> None:
    results.check_flags(args)
    with claimed(args.out):
        check_free(args.out, args.overwrite or _holds_the_demo(args.out))
        model = _model().fit(load_sampson())
        _print_roles(model)
        results.write(model, args.out, args)


def _print_roles(model: DMMSB) -> None:
    network = model.network_
    print(f"Sampson's monks: {network.describe()}")
    print("Each monk's share of roles 1, 2 and 3, beside the group that Sampson saw.\n")
    print(
        f"{'monk':<13}{'group':<10}" + "".join(f"{f'wave {t}':<18}" for t in network.times).rstrip()
    )
    groups, last = network.node_attributes["group"], model.memberships_[-1]
    for i in sorted(range(len(last)), key=lambda i: (last[i].argmax(), -last[i].max())):
        waves = [" ".join(f"{share:.2f}" for share in row) for row in model.memberships_[:, i]]
        print(f"{network.nodes[i]:<13}{groups[i]:<10}{'    '.join(waves)}")
