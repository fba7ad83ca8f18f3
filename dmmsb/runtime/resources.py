"""What one fit may use, and the time that each of its phases takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from time import perf_counter


class _Phase:
    """Times a block. It is a class because a generator would cost a small fit several percent."""

    def __init__(self, seconds: dict[str, float], name: str) -> None:
        self.seconds, self.name = seconds, name

    def __enter__(self) -> None:
        self.began = perf_counter()

    def __exit__(self, *error: object) -> None:
        self.seconds[self.name] = self.seconds.get(self.name, 0.0) + perf_counter() - self.began


@dataclass
class Resources:
    n_threads: int
    seconds: dict[str, float] = field(default_factory=dict)

    def phase(self, name: str) -> _Phase:
        return _Phase(self.seconds, name)

    def add(self, seconds: Mapping[str, float]) -> None:
        """Count what a worker spent in each phase."""
        for name, spent in seconds.items():
            self.seconds[name] = self.seconds.get(name, 0.0) + spent
