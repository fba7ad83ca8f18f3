"""When the command samples, and what it then writes."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dmmsb
from dmmsb.models import uncertainty
from tests.cli.test_commands import run

SAMPLED = {"intervals.csv", "parameters.csv"}


@pytest.fixture(scope="module")
def edges(tmp_path_factory):
    out = tmp_path_factory.mktemp("drawn")
    assert run("simulate", "--out", out, "--nodes", 40, "--snapshots", 2, "--degree", 10) == 0
    return out / "edges.csv"


def written(edges, out, *flags):
    assert run("fit", edges, "--roles", 2, "--out", out, "--no-report", "--quiet", *flags) == 0
    return SAMPLED & {path.name for path in out.iterdir()}


def test_the_tables_are_those_of_the_saved_draws(edges, tmp_path):
    assert written(edges, tmp_path, "--draws", 24) == SAMPLED
    posterior = dmmsb.load(tmp_path / "model.npz").posterior()
    assert len(posterior.role_sizes) == 24
    table = pd.read_csv(tmp_path / "parameters.csv")
    assert_allclose(table["upper"], posterior.summary()["upper"], rtol=1e-4)


def test_a_large_network_is_sampled_only_when_asked(edges, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(uncertainty, "QUICK_TO_SAMPLE", 100)
    assert not written(edges, tmp_path)
    assert "Give --intervals" in "".join(capsys.readouterr())
    assert written(edges, tmp_path, "--overwrite", "--intervals") == SAMPLED
    assert not written(edges, tmp_path, "--overwrite", "--no-intervals")


def test_intervals_that_are_too_narrow_must_be_asked_for(edges, tmp_path):
    flags = "--solver", "laplace", "--overwrite"
    assert not written(edges, tmp_path, *flags)
    assert written(edges, tmp_path, *flags, "--intervals") == {"intervals.csv"}


@pytest.mark.parametrize("flags", ["--draws 0", "--draws 40 --no-intervals"])
def test_flags_that_cannot_be_followed_are_refused_first(edges, tmp_path, flags, capsys):
    assert run("fit", edges, "--roles", 2, "--out", tmp_path / "out", *flags.split()) == 2
    assert "--draws" in capsys.readouterr().err and not (tmp_path / "out").exists()
