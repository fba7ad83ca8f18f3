"""A program that follows the manual of any release keeps working."""

import json
from pathlib import Path

import pytest

from tests.released import surface
from tests.test_docs import PAGES

pytest.importorskip("matplotlib").use("agg")
pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
RELEASES = sorted(Path(__file__).parent.glob("version_*"))
# Each different page once. Those that are still in the manual are run there.
EXAMPLES = {
    page.read_text("utf-8"): f"{release.name}-{page.stem}"
    for release in RELEASES
    for page in sorted(release.glob("examples/*.md"))
}
for page in PAGES:
    EXAMPLES.pop(surface.examples_in(page.read_text("utf-8")), None)


@pytest.mark.parametrize("page", EXAMPLES, ids=EXAMPLES.get)
def test_the_examples_of_each_release_run(page, tmp_path, monkeypatch, unrendered):
    monkeypatch.chdir(tmp_path)
    surface.run_examples(page)


def lost_arguments(released, current):
    """One that went by position must keep its place."""
    for position, name in enumerate(released):
        if name.startswith("*"):
            if name not in current and name[1:] not in current:
                yield name
        elif current[position : position + 1] != [name]:
            yield name


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_every_documented_name_argument_and_flag_stays(release):
    released, current = json.loads((release / "names.json").read_text()), surface.offered()
    assert {"dmmsb.DMMSB.forecast_proba", "fit --starts"} <= released.keys() <= current.keys()
    lost = {name: list(lost_arguments(own, current[name])) for name, own in released.items()}
    assert {name: own for name, own in lost.items() if own} == {}


@pytest.mark.parametrize(
    ("current", "lost"),
    [
        (["a", "b", "extra", "c"], []),
        (["a", "b"], ["*c"]),
        (["a", "*b", "*c"], ["b"]),
        (["a", "extra", "b", "*c"], ["b"]),
    ],
)
def test_a_break_is_told_from_an_addition(current, lost):
    assert list(lost_arguments(["a", "b", "*c"], current)) == lost
