"""What every solver must do."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import dmmsb
from dmmsb import DMMSB, LNMMSB, ConvergenceWarning, DataWarning, InputError
from tests.planted.scores import error, matching
from tests.planted.settings import SETTINGS, sparse_setting

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")

VARIANTS = {
    "laplace": {"solver": "laplace"},
    "collapsed": {},
    "degree-corrected": {"degree_corrected": True},
    "counts": {"counts": True},
}


@pytest.fixture(params=VARIANTS)
def variant(request):
    return VARIANTS[request.param]


@pytest.mark.parametrize("name", ["I", "II"])
def test_the_papers_solver_recovers_planted_memberships(name):
    errors = []
    for seed in range(10):
        drawn = SETTINGS[name].draw(seed)
        model = LNMMSB(3, solver="laplace", n_init=2, random_state=seed).fit(drawn.network)
        errors.append(error(model.memberships_, drawn.memberships[0]))
    assert np.mean(errors) <= 0.12


def test_the_papers_solver_recovers_memberships_over_time():
    drawn = SETTINGS["II"].draw(0, 5, drift=0.6)
    model = DMMSB(3, solver="laplace", n_init=4, tol=1e-5, random_state=0).fit(drawn.network)
    assert error(model.memberships_, drawn.memberships) < 0.14


def test_the_papers_solver_follows_a_mean_that_crosses_over():
    halves = [SETTINGS["II"].draw(k, 2, mean=mean) for k, mean in enumerate(np.eye(3)[:2] * 2.5)]
    edges = [drawn.network.adjacency(t) for drawn in halves for t in range(2)]
    model = DMMSB(3, solver="laplace", n_init=4, tol=1e-5, random_state=0).fit(edges)
    truth = np.concatenate([drawn.memberships for drawn in halves])
    mean = model.prior_mean_[:, matching(model.memberships_, truth)]
    lead = mean[:, 0] - mean[:, 1]
    assert lead[:2].min() > 0.5 and lead[2:].max() < -0.5


@pytest.mark.parametrize("directed", [True, False])
def test_a_seed_gives_the_same_bits_on_any_number_of_threads(variant, directed):
    network = sparse_setting(2500, 4).draw(0, 2, directed=directed).network
    first, *others = (
        DMMSB(4, max_iter=12, random_state=3, n_threads=n_threads, **variant).fit(network)
        for n_threads in (1, 2, 3)
    )
    for other in others:
        assert_array_equal(first.memberships_, other.memberships_)
        assert_array_equal(first.compatibility_, other.compatibility_)
        assert_array_equal(first.history_, other.history_)


def awkward(name):
    edges = (np.random.default_rng(0).random((3, 12, 12)) < 0.3).astype(float)
    if name == "empty snapshots":
        edges[[0, 2]] = 0
    elif name == "isolated nodes":
        edges[:, :5] = edges[:, :, :5] = 0
    elif name == "complete":
        edges[:] = 1
    elif name == "one snapshot":
        edges = edges[:1]
    elif name == "one edge":
        edges[:] = 0
        edges[1, 0, 1] = 1
    elif name == "nobody present":
        edges[0] = np.nan
    elif name == "only edges observed":
        edges[edges == 0] = np.nan
    elif name == "three nodes":
        edges = np.ones((2, 3, 3)) * np.tri(3)
    return edges


@pytest.mark.parametrize(("K", "directed"), [(1, True), (3, True), (3, False)])
@pytest.mark.parametrize(
    "name",
    [
        "empty snapshots", "isolated nodes", "complete", "one snapshot", "one edge",
        "nobody present", "only edges observed", "three nodes",
    ],
)  # fmt: skip
def test_awkward_networks_give_finite_results(variant, name, K, directed):
    edges = awkward(name)
    network = dmmsb.Network.from_arrays(edges if directed else np.fmax(edges, edges.mT), directed)
    model = DMMSB(K, max_iter=40, random_state=0, **variant).fit(network)
    assert model.memberships_.shape == (*edges.shape[:2], K)
    assert_allclose(model.memberships_.sum(axis=2), 1)
    assert np.isfinite(model.history_).all()
    assert (model.compatibility_ > 0).all()
    assert np.isfinite(model.compatibility_).all()
    if not directed:
        assert_allclose(model.compatibility_, model.compatibility_.T)


def test_one_role_gives_the_density():
    edges = awkward("one snapshot")[0]
    model = LNMMSB(1, solver="laplace").fit(edges)
    assert_allclose(model.compatibility_, (edges.sum() - edges.trace()) / (12 * 11))


def test_roles_go_from_largest_to_smallest(variant):
    drawn = SETTINGS["I"].draw(0, mean=[0, 2, 4])
    model = LNMMSB(3, n_init=2, random_state=0, **variant).fit(drawn.network)
    assert (np.diff(model.memberships_.sum(axis=0)) < 0).all()


def test_the_callback_sees_every_start_and_the_history_of_the_winner(variant):
    seen = []
    model = DMMSB(3, n_init=3, random_state=0, **variant)
    model.fit(dmmsb.load_sampson(), callback=seen.append)
    assert {progress.start for progress in seen} == {0, 1, 2}
    assert set(model.history_) <= {progress.objective for progress in seen}
    assert len(model.history_) == model.n_iter_


def test_a_fit_that_is_cut_short_says_so(variant):
    with pytest.warns(ConvergenceWarning, match="raise max_iter") as caught:
        model = DMMSB(3, max_iter=2, **variant).fit(dmmsb.load_sampson())
    assert (model.converged_, model.n_iter_, caught[0].filename) == (False, 2, __file__)


def test_ignored_weights_are_mentioned():
    with pytest.warns(DataWarning, match="weights"):
        LNMMSB(2, max_iter=3).fit(3 * awkward("one snapshot"))


def test_blas_is_held_to_one_thread_and_let_go():
    def blas_threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    model, during = DMMSB(2, max_iter=1, n_init=1), []
    with threadpool_limits(2, user_api="blas"):  # the environment may have set one already
        before = blas_threads()
        if not before:
            pytest.skip("threadpoolctl cannot control this BLAS")
        model.fit(dmmsb.load_sampson(), callback=lambda _: during.extend(blas_threads()))
        assert blas_threads() == before
    assert (set(before), set(during)) == ({2}, {1})


def test_numpys_own_blas_is_one_that_we_can_hold():
    """NumPy's wheels bring a BLAS under a name that an old threadpoolctl does not know."""
    bundled = list(Path(np.__file__).parents[1].glob("numpy.libs/*blas*"))
    if not bundled:
        pytest.skip("this NumPy brings no BLAS of its own")
    assert bundled[0].name in [Path(pool["filepath"]).name for pool in threadpool_info()]


@pytest.mark.parametrize(
    ("model", "edges", "message"),
    [
        (LNMMSB(2), np.ones((3, 4)), "square"),
        (LNMMSB(5), np.ones((3, 3)), "fewer roles"),
        (LNMMSB(2), np.eye(3), "no edges"),
        (LNMMSB(2), np.ones((2, 3, 3)), "use DMMSB"),
        (DMMSB(0), np.ones((3, 3)), "n_roles"),
        (DMMSB(2.5), np.ones((3, 3)), "n_roles"),
        (DMMSB(2, solver="gibbs"), np.ones((3, 3)), "solver must be one of"),
        (DMMSB(2, n_init=0), np.ones((3, 3)), "n_init"),
        (DMMSB(2, tol=-1), np.ones((3, 3)), "tol"),
        (DMMSB(2, n_threads=0), np.ones((3, 3)), "n_threads"),
        (DMMSB(2, random_state="x"), np.ones((3, 3)), "random_state"),
    ],
)
def test_bad_input_names_its_cause(model, edges, message):
    with pytest.raises(InputError, match=message):
        model.fit(edges)


def test_results_before_a_fit_are_refused():
    assert not hasattr(DMMSB(), "memberships_")
    with pytest.raises(InputError, match="call fit first"):
        _ = DMMSB().compatibility_
