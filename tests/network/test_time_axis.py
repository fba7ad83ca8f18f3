"""When each snapshot begins and ends."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import dmmsb
from dmmsb import DMMSB, DataWarning, Network, read_network
from tests.io.helpers import INPUTS, quietly


def log(times, **options):
    frame = pd.DataFrame({"source": "a", "target": "b", "time": times})
    return read_network(frame, **options).time_axis


def moments(*texts):
    return np.array(texts, dtype="datetime64[ms]")


@pytest.mark.filterwarnings("ignore:.*empty snapshots in a row")
@given(
    st.lists(st.integers(0, 900 * 86400), min_size=1, max_size=8),
    st.sampled_from([("day", "D"), ("week", "W"), ("month", "M"), ("quarter", "Q"), ("year", "Y")]),
)
def test_periods_are_those_of_pandas(seconds, period):
    times = pd.Timestamp("2019-12-25") + pd.to_timedelta(seconds, "s")
    axis = log(times, period=period[0])
    expected = pd.period_range(times.min(), times.max(), freq=period[1])
    assert axis.kind == "dates"
    assert_array_equal(axis.starts, expected.start_time.to_numpy())
    assert_array_equal(axis.ends, (expected + 1).start_time.to_numpy())


@pytest.mark.parametrize(
    ("times", "options", "kind", "starts", "ends"),
    [
        ([2001, 2002, 2015], {}, "numbers", [2001, 2002, 2015], [2002, 2003, 2016]),
        ([3, 14, 27], {"period": 10}, "numbers", [0, 10, 20], [10, 20, 30]),
        ([0.5, 2.25], {}, "numbers", [0.5, 2.25], [0.5, 2.25]),
        (["wave 1", "wave 2"], {}, "names", [0, 1], [1, 2]),
        (
            ["2024-Q1", "2024-Q3"],
            {},
            "dates",
            moments("2024-01", "2024-07"),
            moments("2024-04", "2024-10"),
        ),
    ],
)
def test_labels_say_how_long_they_are(times, options, kind, starts, ends):
    axis = log(times, **options)
    assert axis.kind == kind
    assert_array_equal(axis.starts, starts)
    assert_array_equal(axis.ends, ends)


def test_arrays_have_an_axis_and_a_choice_of_snapshots_keeps_it():
    months = ["2024-01", "2024-02", "2024-03"]
    network = Network.from_arrays(np.ones((3, 2, 2)), times=months).at(months[1:])
    assert_array_equal(network.time_axis.ends, moments("2024-03", "2024-04"))


@pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
def test_a_short_last_period_is_known_and_saved(tmp_path):
    network = quietly(read_network, INPUTS / "last_month_cut_short.csv", period="month")
    assert network.time_axis.covered[-1] == pytest.approx(2 / 30, abs=1e-6)
    assert (network.time_axis.covered[1:-1] == 1).all()
    assert "7% of the last period" in network.describe()
    with pytest.warns(DataWarning, match="only 7% of the last period, 2024-06.*--end"):
        model = DMMSB(2, n_init=1, max_iter=5, random_state=0).fit(network)
    model.save(tmp_path / "model.npz")
    loaded = dmmsb.load(tmp_path / "model.npz").network_.time_axis
    for name in ("starts", "ends", "covered"):
        assert_array_equal(getattr(loaded, name), getattr(network.time_axis, name))
    whole = read_network(INPUTS / "last_month_cut_short.csv", period="month", end="2024-05")
    assert whole.time_axis.shortfall() is None
