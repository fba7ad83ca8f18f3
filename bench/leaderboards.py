"""Two public leaderboards: a model takes in a week at a time, and ranks the next one's edges."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from dmmsb import DMMSB, Network

from .harness import Table, main

Scorer = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of sources and targets
_WEEK, _N_RIVALS, _N_ROLES = 7 * 86_400, 1000, 5


class Question(NamedTuple):
    """For one source in one week."""

    source: int
    targets: np.ndarray
    rivals: np.ndarray


class Contest(NamedTuple):
    network: Network  # what may be learned from, once its week has passed
    questions: dict[int, list[Question]]  # by week
    takes_best: (
        bool  # of a source's targets, and then the mean of weeks; or else the mean of all rows
    )


def _rows(name: str, folder: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sources, targets and weeks, in order of time."""
    file, gap = (
        ("CollegeMsg.txt.gz", " ") if name == "CollegeMsg" else ("soc-sign-bitcoinotc.csv.gz", ",")
    )
    rows = pd.read_csv(folder / "formats" / file, sep=gap, header=None).to_numpy()
    rows = rows[np.argsort(rows[:, -1], kind="stable")]
    i, j = np.unique(rows[:, :2], return_inverse=True)[1].reshape(-1, 2).T
    return i, j, ((rows[:, -1] - rows[0, -1]) // _WEEK).astype(int)


def _questions(
    i: np.ndarray, j: np.ndarray, known: sparse.csr_array, rng: np.random.Generator
) -> list[Question]:
    """Up to half of the rivals are among a source's `known` partners."""
    found = []
    for source in np.unique(i):
        targets = j[i == source]
        partners = rng.permutation(np.setdiff1d(known[[source]].indices, targets))[: _N_RIVALS // 2]
        others = np.setdiff1d(np.arange(known.shape[0]), [source, *targets, *partners])
        found.append(
            Question(
                source,
                targets,
                np.append(partners, rng.choice(others, _N_RIVALS - len(partners), replace=False)),
            )
        )
    return found


def roland(name: str, folder: Path, every: int) -> Contest:
    (i, j, week), rng = _rows(name, folder), np.random.default_rng(0)
    N, lots = max(i.max(), j.max()) + 1, rng.random(len(i))
    is_taught, is_asked = lots < 0.8, lots >= 0.9
    network = Network.from_edges(
        i[is_taught], j[is_taught], week[is_taught], np.arange(N), times=np.arange(week[-1] + 1)
    )
    asked = {t: is_asked & (week == t) for t in range(2, week[-1] + 1, every)}
    nobody = sparse.csr_array((N, N))
    return Contest(
        network,
        {t: _questions(i[own], j[own], nobody, rng) for t, own in asked.items() if own.any()},
        True,
    )


def utg(folder: Path) -> Contest:
    (i, j, week), rng = _rows("CollegeMsg", folder), np.random.default_rng(0)
    N, place = max(i.max(), j.max()) + 1, np.arange(len(i)) / len(i)
    known = sparse.csr_array(
        (np.ones(len(i))[place < 0.7], (i[place < 0.7], j[place < 0.7])), (N, N)
    )
    weeks = np.setdiff1d(week, week[place < 0.85])
    network = Network.from_edges(i, j, week, np.arange(N), times=np.arange(week[-1] + 1))
    return Contest(
        network,
        {t: _questions(i[week == t], j[week == t], known, rng) for t in weeks.tolist()},
        False,
    )


def reciprocal_ranks(score: Scorer, questions: list[Question], takes_best: bool) -> np.ndarray:
    """A tie counts as half a place."""
    sizes = [len(one.targets) + _N_RIVALS for one in questions]
    sources = np.repeat([one.source for one in questions], sizes)
    scores = score(
        sources, np.concatenate([np.append(one.rivals, one.targets) for one in questions])
    )
    found = []
    for own in np.split(scores, np.cumsum(sizes)[:-1]):
        rivals, targets = own[:_N_RIVALS], own[_N_RIVALS:, None]
        ranks = 1 + (rivals > targets).sum(axis=1) + (rivals == targets).sum(axis=1) / 2
        found.append(1 / (ranks.min(keepdims=True) if takes_best else ranks))
    return np.concatenate(found)


def heuristic(network: Network, week: int) -> Scorer:
    """History, the reverse tie, common neighbours, and the target's recent degree."""
    t, i, j = network.graph().outgoing.between(0, week).triples()
    past = sparse.csr_array((0.7 ** (week - 1.0 - t), (i, j)), (len(network.nodes),) * 2)
    ties = 0.3 * (past + past.T)
    weighted = ties @ sparse.diags_array((ties.sum(axis=0) + 0.3) ** -0.5)
    pairs, degrees = (past + 0.5 * past.T + 0.3 * weighted @ weighted.T).tocsr(), past.sum(axis=0)
    return lambda i, j: pairs[i, j] + 0.01 * degrees[j] / degrees.max()


def scores(contest: Contest) -> dict[str, float]:
    network, first = contest.network, min(contest.questions)
    model = DMMSB(_N_ROLES, random_state=0, n_threads=1).fit(network.at(range(first)))
    found: dict[str, list[np.ndarray]] = {"heuristic": [], "dmmsb": []}
    for week, questions in contest.questions.items():
        if week > first:
            model.partial_fit(network.at(range(first, week)))
            first = week
        for name, score in zip(
            found, (heuristic(network, week), model.forecast_proba), strict=True
        ):
            ranks = reciprocal_ranks(score, questions, contest.takes_best)
            found[name].append(ranks.mean(keepdims=True) if contest.takes_best else ranks)
    return {name: np.concatenate(own).mean() for name, own in found.items()}


def run(args: Namespace) -> list[Table]:
    table = Table("Mean reciprocal rank")
    contests = {
        "ROLAND, CollegeMsg": (
            0.112,
            lambda: roland("CollegeMsg", args.data, 20 if args.quick else 1),
        ),
        "ROLAND, Bitcoin OTC": (0.207, lambda: roland("Bitcoin", args.data, 16)),
        "UTG, CollegeMsg": (0.356, lambda: utg(args.data)),
    }
    for name, (best, contest) in (
        list(contests.items())[: 1 if args.quick else None] if args.data else ()
    ):
        table.add({"leaderboard": name, "best published": best} | scores(contest()))
    return [table]


if __name__ == "__main__":
    main(run)
