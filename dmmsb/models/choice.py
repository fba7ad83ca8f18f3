"""What a model chose for itself, and why."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._saved import Arrays, Saved
from ..errors import counted
from ..fit.search.choosing import Candidate, Tried
from ..network import Network
from ..network.limits import MAX_ROLES
from .options import Options


def settled_in(saved: Saved, options: Options, network: Network) -> dict[str, Any]:
    """What the open options of a saved fit came to, as its arrays show."""
    found: dict[str, Any] = {}
    if "n_roles" in options.left_open:
        shape = saved.array("terms.0.compatibility", (None,) * 3).shape
        found["n_roles"] = shape[1:] if network.bipartite else shape[1]
    if "degree_corrected" in options.left_open:
        found["degree_corrected"] = "features" in saved
    return found


@dataclass(frozen=True)
class Choice:
    tried: list[Tried]  # the chosen one first
    degree_spread: float

    @property
    def chosen(self) -> Candidate:
        return self.tried[0].candidate

    def with_fewer(self, n_roles: int) -> Choice:
        """The chosen model's other roles came out empty, so it stands for this one."""
        chosen = self.tried[0]._replace(candidate=self.chosen._replace(n_roles=n_roles))
        others = [one for one in self.tried[1:] if one.candidate != chosen.candidate]
        return Choice([chosen, *others], self.degree_spread)

    def columns(self) -> dict[str, np.ndarray]:
        """A row for each model that was tried, relative to the chosen one."""
        rows = sorted(self.tried)
        n_roles, corrected = zip(*(row.candidate for row in rows), strict=True)
        bound, score = np.transpose([(row.bound, row.score) for row in rows])
        return {
            "n_roles": np.array(n_roles),
            "degree_corrected": np.array(corrected),
            "bound": bound - self.tried[0].bound,
            "score": score - self.tried[0].score,
        }

    def reasons(self, options: Options) -> list[str]:
        """A sentence for each option that was left open."""
        reasons = {"n_roles": self._why_so_many, "degree_corrected": self._why_corrected}
        return [reasons[name]() for name in options.left_open]

    def _why_so_many(self) -> str:
        (K, corrected), best, parts = self.chosen, self.tried[0], []
        alike = {one.candidate.n_roles: one for one in self.tried if one.candidate[1] == corrected}
        fewer, more = sorted(k for k in alike if k < K), sorted(k for k in alike if k > K)
        for other in fewer[-1:] + more[:1]:
            gain, cost = alike[other].bound - best.bound, alike[other].cost - best.cost
            short = f"higher, short of the {cost:,.0f} that would pay for that"
            parts.append(f"with {other} it is {abs(gain):,.0f} {short if gain > 0 else 'lower'}")
        why = f", by the lower bound on the likelihood: {'; '.join(parts)}" if parts else ""
        verdict = ". So these edges show no roles" if K == 1 else ""
        return f"Chose {counted(K, 'role')}{why}{verdict}"

    def _why_corrected(self) -> str:
        corrected = self.chosen.degree_corrected
        text = (
            f"Chose {'degree correction' if corrected else 'no degree correction'}: beyond chance, "
            f"degrees vary by {self.degree_spread:.0%} of their mean"
        )
        others = [one.score for one in self.tried if one.candidate.degree_corrected != corrected]
        if not others:
            return text
        lead = self.tried[0].score - max(others)
        other = "without" if corrected else "with"
        return f"{text}, and the best fit {other} it scores {lead:,.0f} lower"

    def saved(self) -> Arrays:
        rows = [(*one.candidate, one.bound, one.cost) for one in self.tried]
        return {"tried": np.array(rows, dtype=float), "degree_spread": np.array(self.degree_spread)}

    @classmethod
    def if_saved(cls, whole: Saved) -> Choice | None:
        saved = whole.part("choice")
        if "tried" not in saved and "degree_spread" not in saved:
            return None
        rows = saved.array("tried", (None, 4))
        is_valid = np.isin(rows[:, 0], range(1, MAX_ROLES + 1)) & np.isin(rows[:, 1], (0, 1))
        saved.require(len(rows) > 0 and is_valid.all(), "tried", "does not list models")
        tried = [Tried(Candidate(int(K), bool(d)), *rest) for K, d, *rest in rows.tolist()]
        return cls(tried, saved.number("degree_spread", 0))
