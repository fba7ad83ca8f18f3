import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from dmmsb._native import runtime
from dmmsb.fit.sampler import run
from dmmsb.models import uncertainty

# Most tests only need some intervals. Those that judge them ask for a number, or `enough_draws`.
WARM_UP = run._LEAST_WARM_UP
uncertainty.N_DRAWS, run._LEAST_WARM_UP = 16, 6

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
def enough_draws(monkeypatch):
    monkeypatch.setattr(uncertainty, "N_DRAWS", 100)
    monkeypatch.setattr(run, "_LEAST_WARM_UP", WARM_UP)


@pytest.fixture
def no_report(monkeypatch):
    """The command writes none, as its pictures take longer than a small fit."""
    monkeypatch.setattr("dmmsb.cli.results.find_spec", lambda name: None)


@pytest.fixture(scope="session")
def shared():
    """The folder of real inputs, which the project does not ship."""
    folder = Path(os.environ.get("DMMSB_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the real data sets are absent; set DMMSB_SHARED to their folder")
    return folder
