"""The flags that choose a model."""

import re
from argparse import ArgumentParser, Namespace
from typing import Any

from ..errors import InputError
from ..models import DMMSB, DirichletMMSB
from ..models.blockmodels import Blockmodel

_OPTIONS = (
    "max_roles",
    "solver",
    "n_spans",
    "persistence",
    "tie_memory",
    "reciprocity",
    "degree_corrected",
    "counts",
    "dynamic_compatibility",
    "transition",
    "covariance",
    "role_covariates",
    "pair_covariates",
)


def _auto_or_number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def roles(text: str) -> int | tuple[int, ...] | str:
    """`3` or `auto`; or for the two sides of a two-mode network, `3x4` or `3,4`."""
    if text == "auto":
        return text
    numbers = tuple(map(int, re.split("[x,]", text)))
    return numbers if len(numbers) > 1 else numbers[0]


def add_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("model")
    either = group.add_mutually_exclusive_group()
    for switch, value, text in (
        ("--degree-corrected", True, "separate how busy a node is from its roles"),
        ("--no-degree-correction", False, "do not"),
        ("--choose-degree-correction", "auto", "do so if the degrees call for it; the default"),
    ):
        either.add_argument(
            switch, dest="degree_corrected", action="store_const", const=value, help=text
        )
    for switch, text in (
        ("--counts", "use weights and repeats, in any unit"),
        ("--dynamic-compatibility", "let the links between roles change over time"),
        ("--dirichlet", "the static Dirichlet baseline"),
    ):
        group.add_argument(switch, action="store_const", const=True, help=text)
    group.add_argument(
        "--max-roles", type=int, metavar="K", help="the most that is chosen without --roles"
    )
    group.add_argument("--solver", choices=("collapsed", "laplace"), help="laplace is the paper's")
    group.add_argument(
        "--spans",
        type=lambda text: int(text) if text.isdecimal() else text,
        dest="n_spans",
        metavar="N",
        help="runs of snapshots that share their roles; or all, for none. Chosen by default",
    )
    group.add_argument(
        "--persistence", type=_auto_or_number, metavar="RHO", help="0 to 1; learned by default"
    )
    group.add_argument(
        "--tie-memory",
        type=_auto_or_number,
        metavar="KAPPA",
        help="the chance that a pair copies its last state; by default its whole past is learned",
    )
    group.add_argument(
        "--reciprocity",
        type=_auto_or_number,
        metavar="ETA",
        help="the chance that one direction of a pair follows the other; learned by default",
    )
    group.add_argument("--transition", choices=("identity", "learn"), help="of the mean logits")
    for switch, text in (
        ("--role-covariates", "attributes of nodes that shift their roles"),
        (
            "--pair-covariates",
            "of pairs; or of nodes, as same(a), gap(a), min(a), max(a), product(a), "
            "sender(a) or receiver(a)",
        ),
    ):
        group.add_argument(switch, nargs="+", action="extend", metavar="NAME", help=text)
    group = parser.add_argument_group("fitting")
    group.add_argument(
        "--covariance",
        choices=("auto", "full", "diagonal"),
        help="of each node's Gaussian; diagonal is faster with many roles",
    )
    group.add_argument("--seed", type=int, default=0, help="of the starts (default: 0)")
    group.add_argument(
        "--starts",
        "--n-init",
        type=int,
        dest="n_init",
        metavar="N",
        help="default: 5, or 2 if they agree",
    )
    group.add_argument("--max-iter", type=int, metavar="N", help="iterations at most")
    group.add_argument("--tol", type=float, help="the change at which a fit has converged")
    group.add_argument(
        "--threads", type=int, dest="n_threads", metavar="N", help="default: all cores"
    )
    group.add_argument("--jobs", type=int, dest="n_jobs", metavar="N", help="processes across fits")


def build(args: Namespace, n_roles: Any) -> Blockmodel:
    names = (*_OPTIONS, "n_init", "max_iter", "tol", "n_threads", "n_jobs")
    given: dict[str, Any] = {
        name: getattr(args, name) for name in names if getattr(args, name) is not None
    }
    if args.dirichlet and given.get("degree_corrected") is False:
        del given["degree_corrected"]
    if args.dirichlet and (clash := [name for name in _OPTIONS if name in given]):
        flag = clash[0].removeprefix("n_").replace("_", "-")
        raise InputError(f"--dirichlet does not support --{flag}; leave one out")
    for name in {"role_covariates", "pair_covariates"} & set(given):
        # A comma parts two names, unless a space follows it as within one.
        given[name] = [part for word in given[name] for part in re.split(r",(?! )", word)]
    return (DirichletMMSB if args.dirichlet else DMMSB)(n_roles, random_state=args.seed, **given)
