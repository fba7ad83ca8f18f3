"""A program written against any release keeps working. New names and options may be added."""

import json
from pathlib import Path

import pytest

from tests.released import surface

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
RELEASES = sorted(Path(__file__).parent.glob("version_*"))


def broken_calls(released, current):
    """How a call that suited the released parameters could fail, or change its meaning."""
    by_name = {parameter["name"]: parameter for parameter in current}
    for position, old in enumerate(released):
        name, new = old["name"], by_name.get(old["name"])
        if new is None:
            yield f"{name} is gone"
            continue
        if old["default"] not in (None, new["default"]):
            yield f"{name} has another default"
        if new["kind"] not in (old["kind"], "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is passed in another way"
        elif old["kind"] == "POSITIONAL_OR_KEYWORD" and current.index(new) != position:
            yield f"{name} has moved"
    known = {parameter["name"] for parameter in released}
    for name, new in by_name.items():
        if name not in known and new["default"] is None and not new["kind"].startswith("VAR_"):
            yield f"{name} is new, and has no default"


def broken_names(released, current):
    for name, old in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        new = current[name]
        if "fields" in old and old["fields"] != new.get("fields"):
            yield f"{name} unpacks differently"
        if not set(old.get("bases", [])) <= set(new.get("bases", [])):
            yield f"{name} is no longer caught as it was"
        for fault in broken_calls(old.get("parameters", []), new.get("parameters", [])):
            yield f"{name}: {fault}"


def broken_flags(released, current):
    for flag, old in released.items():
        if flag not in current:
            yield f"{flag} is gone"
            continue
        new = current[flag]
        if (old["values"], old["constant"]) != (new["values"], new["constant"]):
            yield f"{flag} takes other values"
        if not old["required"] and (new["required"] or old["default"] != new["default"]):
            yield f"{flag} means something else when it is left out"
        if new["choices"] and not (old["choices"] and set(old["choices"]) <= set(new["choices"])):
            yield f"{flag} has fewer choices"
    commands = {flag.split()[0] for flag in released}
    for flag, new in current.items():
        if flag not in released and flag.split()[0] in commands and new["required"]:
            yield f"{flag} is new, and required"


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_every_released_name_and_argument_stays(release):
    released = json.loads((release / "library.json").read_text())
    assert "dmmsb.DMMSB.forecast_proba" in released
    assert list(broken_names(released, surface.library())) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_every_released_flag_stays(release):
    released = json.loads((release / "command.json").read_text())
    assert "fit --n-init" in released
    assert list(broken_flags(released, surface.command())) == []


@pytest.mark.parametrize(
    ("later", "fault"),
    [
        (lambda a, b=1, extra=0, c=2: None, None),
        (lambda a, b=1: None, "c is gone"),
        (lambda a, b=5, *, c=2: None, "b has another default"),
        (lambda a, *, b=1, c=2: None, "b is passed in another way"),
        (lambda a, extra=0, b=1, *, c=2: None, "b has moved"),
        (lambda a, b=1, *, c=2, extra: None, "extra is new, and has no default"),
    ],
)
def test_a_break_is_told_from_an_addition(later, fault):
    released = surface.parameters(lambda a, b=1, *, c=2: None)
    assert next(broken_calls(released, surface.parameters(later)), None) == fault
