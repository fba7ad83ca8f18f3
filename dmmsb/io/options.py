"""The choices that a user can make about how a file is read."""

from dataclasses import dataclass, field
from typing import Any

from ..errors import DataWarning, InputError, warn


def option(name: str, value: str = "") -> str:
    """An option as both the library and the command spell it, for a message."""
    return f"{name}={value or '...'} (--{name.replace('_', '-')})"


@dataclass
class Reading:
    """The options of `read_network`, and the notes gathered as it goes."""

    source: Any = None
    target: Any = None
    time: Any = None
    weight: Any = None
    period: Any = None
    directed: bool | None = None
    start: Any = None
    end: Any = None
    dayfirst: bool | None = None
    timezone: str | None = None
    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def caution(self, message: str) -> None:
        """For a guess that could be wrong."""
        if message not in self.notes:
            warn(message, DataWarning)
        self.note(message)

    def refuse(self, names: str, what: str) -> None:
        """Stop if any of these options was given, since it would have no effect."""
        for name in names.split():
            value = getattr(self, name)
            if value is not None and not (value is False and name in ("time", "weight")):
                raise InputError(f"{option(name)} does not apply to {what}; leave it out")
