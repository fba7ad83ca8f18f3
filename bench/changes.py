"""Change points on Urn networks, in which one thing changes at once, or nothing does."""

from argparse import Namespace
from collections import Counter
from typing import Any

from dmmsb.analysis import change_points
from tests.planted.changes import KINDS, changing

from .harness import Table, fitted, main


def of_kind(kind: str, seeds: range, **size: int) -> dict[str, Any]:
    n_exact, n_others, what = 0, 0, Counter[str]()
    for seed in seeds:
        at = 3 + seed % 4
        network, truth = changing(kind, seed, at, **size)
        model = fitted(network, truth.shape[2], seed, degree_corrected="auto")
        sure = change_points(model).query("margin > 0")
        is_planted = (sure["time"] == at) & (kind != "nothing")
        n_exact, n_others = n_exact + is_planted.any(), n_others + (~is_planted).any()
        what.update(", ".join(sure["what"][is_planted]).split(", ") if is_planted.any() else [])
    return {
        "change": kind,
        "found at its time": None if kind == "nothing" else n_exact,
        "runs with another time": n_others,
        "reported as": ", ".join(f"{name} ({n})" for name, n in what.most_common()),
    }


def run(args: Namespace) -> list[Table]:
    seeds, size = (range(1), {"N": 30, "T": 5}) if args.quick else (range(10), {})
    kinds = KINDS[: 1 if args.quick else None]
    return [Table.of("Change points", (of_kind(kind, seeds, **size) for kind in kinds))]


if __name__ == "__main__":
    main(run)
