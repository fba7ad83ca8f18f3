"""An update follows the fit in time, and is about the same nodes."""

import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import DMMSB, DataWarning, InputError, read_network
from dmmsb.cli import main
from tests.io.helpers import INPUTS, edges_of, quietly

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
N = 24


def rows(times, seed=0, first_id=1):
    """Two groups, with ids from 1."""
    rng, frames = np.random.default_rng(seed), []
    chance = np.where(np.arange(N)[:, None] % 2 == np.arange(N) % 2, 0.5, 0.05) * (1 - np.eye(N))
    for time in times:
        i, j = np.nonzero(rng.random((N, N)) < chance)
        frames.append(pd.DataFrame({"source": i + first_id, "target": j + first_id, "time": time}))
    return pd.concat(frames, ignore_index=True)


def fit(network, **options):
    return DMMSB(2, **{"n_init": 1, "random_state": 0} | options).fit(network)


@pytest.fixture(scope="module")
def spring():
    return fit(read_network(rows(["2024-04-10", "2024-05-10", "2024-06-30"]), period="month"))


@pytest.fixture(scope="module")
def counted():
    return fit(read_network(rows(range(5))))


@pytest.mark.parametrize(
    ("times", "period"),
    [
        (["2024-01-31"], "month"),
        (["2024-06-30", "2024-07-31"], "month"),
        (["2024-07-07"], "week"),
        (["2024-07-01"], "day"),
        (["2024-09-30"], "quarter"),
        (["2024-06-15"], None),
        ([7], None),
    ],
)
def test_earlier_overlapping_and_other_periods_are_refused(spring, times, period):
    model = copy.deepcopy(spring)
    with pytest.raises(InputError, match="--start"):
        model.partial_fit(read_network(rows(times, 1), period=period))
    assert model.network_.times.tolist() == ["2024-04", "2024-05", "2024-06"]


def test_a_saved_model_knows_its_period(spring, tmp_path):
    spring.save(tmp_path / "model.npz")
    model = dmmsb.load(tmp_path / "model.npz")
    with pytest.raises(InputError, match="another period"):
        model.partial_fit(read_network(rows(["2024-07-01"], 1), period="day"))
    model.partial_fit(read_network(rows(["2024-07-31"], 1), period="month"))
    model.partial_fit(spring.network_.adjacency("2024-04"))
    assert model.network_.times.tolist()[-2:] == ["2024-07", "2024-08"]
    assert model.network_.time_axis.ends[-1] == np.datetime64("2024-09-01")


def test_a_grown_export_is_refused_and_its_new_part_is_taken(counted):
    model, grown = copy.deepcopy(counted), rows(range(6))
    with pytest.raises(InputError, match=r"already has the time 0.*--start"):
        model.partial_fit(read_network(grown))
    as_array = [read_network(grown).adjacency(t) for t in range(6)]
    with pytest.raises(InputError, match="--start"):
        model.partial_fit(as_array)
    model.partial_fit(read_network(grown, start=5))
    assert model.network_.times.tolist() == list(range(6))


@pytest.mark.parametrize("directed", [True, False])
def test_an_array_goes_by_position(directed):
    network = read_network(rows(range(4)), directed=directed)
    model = fit(network.at([0, 1, 2]))
    of_array, of_network = map(model.transform, (network.adjacency(3), network.at([3])))
    assert_allclose(of_array, of_network, atol=0.01)
    model.partial_fit(network.adjacency(3))
    assert_array_equal(model.network_.nodes, network.nodes)
    assert edges_of(model.network_) == edges_of(network)


def test_an_array_of_another_size_needs_labels(counted):
    with pytest.raises(InputError, match="24 nodes, and this matrix has 25"):
        copy.deepcopy(counted).partial_fit(1 - np.eye(N + 1))


def test_one_more_wave_is_named_after_its_file(tmp_path):
    for wave in (1, 2, 3, 5):
        edges = rows([0], wave).drop(columns="time")
        edges.to_csv(tmp_path / f"wave{wave}.csv", index=False)
    model = fit(read_network(tmp_path / "wave[23].csv"))
    with pytest.raises(InputError, match="--start"):
        model.partial_fit(read_network(tmp_path / "wave1.csv"))
    model.partial_fit(read_network(tmp_path / "wave5.csv"))
    assert model.network_.times.tolist() == ["wave2", "wave3", "wave5"]


def test_strangers_and_lost_weights_are_warned_of(counted):
    with pytest.warns(DataWarning, match="shares no node"):
        copy.deepcopy(counted).partial_fit(read_network(rows([5], first_id=100)))
    weighted = rows(range(4)).assign(weight=lambda frame: 1 + frame.source % 3)
    network = read_network(weighted)
    model = fit(network.at([0, 1, 2]), counts=True)
    with pytest.warns(DataWarning, match="weight of one"):
        copy.deepcopy(model).partial_fit(network.adjacency(3))


@pytest.mark.parametrize("options", [{}, {"tie_memory": 0}, {"degree_corrected": True}])
def test_snapshots_with_nobody_present(options):
    model = fit(read_network(rows(range(6))), **options)
    for _ in range(3):
        model.partial_fit(np.full((N, N), np.nan))
    model.partial_fit(read_network(rows([9], 3)))
    assert not model.network_.present[6:9].any()
    assert np.isfinite(model.memberships_).all()
    roles = model.memberships_[[5, 9]].argmax(axis=2)
    assert_array_equal(roles[0], roles[1])


def test_a_signed_fit_takes_a_period_of_one_sign():
    signed = rows(range(4)).assign(weight=lambda f: np.where((f.source + f.target) % 2, -1, 1))
    model = fit(read_network(signed[signed.time < 3], signed=True))
    last = read_network(signed[(signed.time == 3) & (signed.weight > 0)], signed=True)
    assert model.partial_fit(last).network_.adjacency(3, layer="negative").nnz == 0
    with pytest.raises(InputError, match="one sign"):
        fit(last)


def test_changed_options_are_followed_or_refused(counted):
    model, later = copy.deepcopy(counted), read_network(rows([5], 1))
    assert np.abs(model.transform(later) - model.set_params(max_iter=1).transform(later)).max() > 0
    seen = []
    model.partial_fit(later, callback=seen.append)
    assert max(progress.iteration for progress in seen) <= 1
    for use in (model.set_params(counts=True).transform, model.partial_fit):
        with pytest.raises(InputError, match="counts was False at the fit"):
            use(read_network(rows([6], 2)))


@pytest.mark.usefixtures("no_report")
def test_the_command_keeps_the_scores(tmp_path):
    rows(range(3)).to_csv(tmp_path / "first.csv", index=False)
    rows([3], 1).to_csv(tmp_path / "next.csv", index=False)
    out = tmp_path / "out"
    assert main(["select", str(tmp_path / "first.csv"), "--roles", "1-2", "--out", str(out)]) == 0
    scores = (out / "scores.csv").read_bytes()
    assert main(["update", str(out), str(tmp_path / "next.csv")]) == 0
    assert (out / "scores.csv").read_bytes() == scores


def test_repeats_that_fill_every_pair_suggest_counts():
    network = quietly(read_network, INPUTS / "repeats_fill_every_pair.csv")
    with pytest.warns(DataWarning, match="counts=True"):
        fit(network, max_iter=3)
