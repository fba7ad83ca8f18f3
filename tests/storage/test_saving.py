import datetime
import errno
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

import dmmsb
from dmmsb import DMMSB, LNMMSB, DirichletMMSB, InputError, Network
from dmmsb._saved import Saved
from dmmsb.fit.search.starts import open_cold
from dmmsb.storage import checkpoint
from tests import cases
from tests.cases import solver_of

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
MONKS, HERE = dmmsb.load_sampson(), Path(__file__).parent
MODELS = {
    "default": DMMSB(3, random_state=np.random.default_rng(0)),
    "everything": DMMSB(
        3,
        degree_corrected=True,
        counts=True,
        dynamic_compatibility=True,
        transition=0.9 * np.eye(3),
        random_state=0,
    ),
    "diagonal": DMMSB(3, degree_corrected=True, covariance="diagonal", random_state=0),
    "laplace": DMMSB(3, solver="laplace", max_iter=60, random_state=0),
    "static": LNMMSB(3, random_state=0),
    "dirichlet": DirichletMMSB(3, max_iter=60, random_state=0),
}


def network_for(model):
    return MONKS if isinstance(model, DMMSB) else MONKS.at(3)


def results(model):
    found = [
        model.memberships_,
        model.compatibility_,
        model.history_,
        *model.membership_intervals(),
    ]
    found += [model.predict_proba(MONKS.nodes, "Peter", 3), model.summary()]
    return found + (
        [model.forecast_proba(MONKS.nodes, "Peter")] if isinstance(model, DMMSB) else []
    )


@pytest.mark.parametrize("name", MODELS)
def test_a_model_survives_saving_pickling_and_cloning(name, tmp_path):
    model = clone(MODELS[name]).fit(network_for(MODELS[name]))
    model.membership_intervals()  # without a seed, a copy would make draws of its own
    model.save(tmp_path / "fit")
    loaded = dmmsb.load(tmp_path / "fit")
    check_is_fitted(loaded)
    for copy in (loaded, pickle.loads(pickle.dumps(model))):
        assert type(copy) is type(model)
        for got, want in zip(results(copy), results(model), strict=True):
            assert_array_equal(got, want)
    again = clone(loaded)
    assert not hasattr(again, "memberships_")
    assert (
        dmmsb.analysis.membership_distance(again.fit(loaded.network_, warm_start=loaded), model)
        < 0.15
    )


labels = st.text() | st.integers() | st.dates() | st.tuples(st.integers(0, 9), st.text(max_size=2))


@given(st.lists(labels, min_size=3, max_size=8, unique=True), st.booleans(), st.integers(0, 99))
def test_any_network_comes_back_whole(tmp_path, nodes, directed, seed):
    _, edges, _ = cases.dense_network(
        np.random.default_rng(seed), len(nodes), directed, hidden=0.2, n_snapshots=2
    )
    edges[:, 0, 1] = edges[:, 1, 0] = 1
    times = np.array([datetime.date(2020, 1, 1), datetime.date(2021, 1, 1)], "M8[D]")
    network = Network.from_arrays(edges, directed, nodes=nodes, times=times)
    DMMSB(2, n_init=1, max_iter=1).fit(network).save(tmp_path / "fit.npz")
    loaded = dmmsb.load(tmp_path / "fit.npz").network_
    assert (loaded.nodes.tolist(), loaded.describe()) == (nodes, network.describe())
    for time in times:
        assert (loaded.adjacency(time) != network.adjacency(time)).nnz == 0
        assert (loaded.unobserved(time) != network.unobserved(time)).nnz == 0


@pytest.mark.parametrize("name", ["everything", "laplace", "dirichlet"])
def test_files_of_version_one_still_open(name):
    model, stored = (
        dmmsb.load(HERE / f"version_1_{name}.npz"),
        np.load(HERE / f"version_1_{name}.npz"),
    )
    assert_array_equal(model.memberships_.ravel(), stored["state.memberships"].ravel())
    assert list(model.network_.node_attributes["group"]) == list(MONKS.node_attributes["group"])
    assert all(np.isfinite(part).all() for part in results(model) if not isinstance(part, str))
    assert_allclose(model.predict_proba(MONKS.nodes[:, None], MONKS.nodes, 3).sum(), 56, rtol=0.2)


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def fill(file, **arrays):
        file.write(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "fit.npz").write_bytes(b"earlier")
    monkeypatch.setattr(np, "savez", fill)
    with pytest.raises(OSError, match=r"No space.*fit\.npz"):
        dmmsb.load(HERE / "version_1_laplace.npz").save(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"earlier", [path])


def stop_after(n):
    remaining = iter(range(n - 1))

    def callback(progress):
        if next(remaining, None) is None:
            raise KeyboardInterrupt

    return callback


@pytest.mark.parametrize("name", MODELS)
def test_a_resumed_fit_equals_an_unbroken_one(name, tmp_path, monkeypatch):
    network, path, steps = network_for(MODELS[name]), tmp_path / "checkpoint.npz", []
    unbroken = clone(MODELS[name]).set_params(n_init=2).fit(network, callback=steps.append)
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    for n in (5, len(steps) - 9):
        with pytest.raises(KeyboardInterrupt):
            clone(MODELS[name]).set_params(n_init=2).fit(
                network, callback=stop_after(n), checkpoint=path
            )
    resumed = (
        clone(MODELS[name])
        .set_params(n_init=2)
        .fit(network, callback=(last := []).append, checkpoint=path)
    )
    assert last == steps[-4:]
    assert_array_equal(resumed.memberships_, unbroken.memberships_)
    assert_array_equal(resumed.compatibility_, unbroken.compatibility_)


@pytest.mark.parametrize(
    "model", [*MODELS.values(), DMMSB(4, transition="learn", dynamic_compatibility=True)]
)
def test_a_state_that_was_saved_at_any_iteration_steps_to_the_same_bits(model):
    """Some builds of BLAS round differently when an array's order in memory differs."""
    solver = solver_of(model, network_for(model))
    for position in (2, 4):
        state = open_cold(solver, position, 0)
        solver.step(state, 0)
        for _ in range(14):
            assert [name for name, a in state.saved().items() if not a.flags.c_contiguous] == []
            copy = solver.restore(Saved({name: a.copy() for name, a in state.saved().items()}))
            solver.step(state, 0)
            solver.step(copy, 0)
            np.testing.assert_equal(copy.saved(), state.saved())


def test_a_checkpoint_of_other_data_or_options_is_refused(tmp_path):
    path = tmp_path / "checkpoint.npz"
    DMMSB(3, random_state=0).fit(MONKS, checkpoint=path)
    for model, network, cause in [
        (DMMSB(3, random_state=0), MONKS.with_unobserved("Peter", "Basil", 1), "data"),
        (DMMSB(3, random_state=1), MONKS, "random_state"),
        (DMMSB(3, random_state=0, counts=True), MONKS, "counts"),
    ]:
        with pytest.raises(InputError, match=f"made with other {cause}"):
            model.fit(network, checkpoint=path)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("inference.driver", "Progress"),
        ("inference.search.runs", "Progress"),
        ("inference.history", "Blend"),
        ("prediction.history", "Blend"),
        ("inference.marginal", "MarginalLikelihood"),
        ("models.base", "EdgeRoles"),
        ("models.forecasting", "Forecast"),
        ("models.logistic_normal", "RankedLinks"),
        ("models.logistic_normal", "CompatibilityDynamics"),
    ],
)
def test_a_result_that_was_pickled_before_its_class_moved_opens_as_that_class(module, name):
    found = pickle.loads(f"cdmmsb.{module}\n{name}\n.".encode())
    assert found.__name__ == name and issubclass(found, tuple) and found._fields


def test_a_model_that_was_pickled_unfitted_gains_the_options_that_it_lacked():
    model, lacked = (
        dmmsb.DMMSB.__new__(dmmsb.DMMSB),
        ("tie_memory", "covariance", "role_covariates", "pair_covariates"),
    )
    options = dmmsb.DMMSB(2, random_state=0).get_params()
    model.__setstate__({name: value for name, value in options.items() if name not in lacked})
    assert model.get_params() == options
