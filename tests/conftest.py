import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from dmmsb._native import runtime
from tests import drawing

drawing.be_hasty()
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(params=runtime.supported())
def instruction_set(request):
    """Runs a test on each instruction set that this processor has."""
    before = runtime.current()
    runtime.select(request.param)
    yield request.param
    runtime.select(before)


@pytest.fixture
def enough_draws():
    with drawing.carefully():
        yield


@pytest.fixture
def no_report(monkeypatch):
    """The command writes none, as its pictures take longer than a small fit."""
    monkeypatch.setattr("dmmsb.cli.results.find_spec", lambda name: None)


@pytest.fixture
def unrendered(monkeypatch):
    """A report's pictures are drawn but not turned into pixels, which takes most of its time."""
    figures = pytest.importorskip("matplotlib.figure")

    class Unrendered(figures.Figure):
        def savefig(self, *args, **options):
            pass

    monkeypatch.setattr("dmmsb.report.pictures.Figure", Unrendered)


@pytest.fixture(scope="session")
def shared():
    """The folder of real inputs, which the project does not ship."""
    folder = Path(os.environ.get("DMMSB_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the real data sets are absent; set DMMSB_SHARED to their folder")
    return folder
