"""What a user should know of how their attributes became numbers."""

from dataclasses import dataclass, field

from ..errors import InputError


@dataclass
class Remarks:
    warnings: list[str] = field(default_factory=list)  # such as of values that were filled in
    others: list[str] = field(default_factory=list)
    # Why coefficients cannot be learned here. Those of an earlier fit can still be applied.
    obstacles: list[InputError] = field(default_factory=list)

    def refuse_obstacles(self) -> None:
        if self.obstacles:
            raise self.obstacles[0]

    def all(self) -> list[str]:
        return list(dict.fromkeys(self.warnings + self.others))
