"""Fits of networks whose ties last, and of counts that vary more than Poisson's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import DMMSB, InputError, Network, analysis, simulate
from dmmsb.cli import main
from dmmsb.models.estimator import fit_of
from tests.planted.lasting import COMPATIBILITY, bonds, lasting, uneven_counts
from tests.planted.scores import coverage, error, matching
from tests.planted.settings import attended, dense, sparse_setting

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
LASTING = lasting(0.7, 0.9, 0, N=160, T=8)
OPTIONS = {
    "plain": {},
    "corrected": {"degree_corrected": True},
    "counts": {"counts": True},
    "diagonal": {"covariance": "diagonal"},
    "changing B": {"dynamic_compatibility": True},
}


def fitted(network, **options):
    return DMMSB(3, random_state=0, **options).fit(network)


@pytest.fixture(scope="module")
def model():
    return fitted(LASTING.network)


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_memory_is_learned_and_leaves_b_its_meaning(options):
    network, truth = LASTING
    model, forgetful = fitted(network, **options), fitted(network, tie_memory=0, **options)
    assert_allclose(model.tie_memory_, 0.7, atol=0.03)
    assert error(model.memberships_, truth) < 0.8 * error(forgetful.memberships_, truth)
    assert coverage(model, truth) > 0.85 > coverage(forgetful, truth)
    assert_allclose(fit_of(model).term().compatibility.diagonal(0, 1, 2).mean(), 0.206, rtol=0.12)
    expected = sum(
        model.predict_proba(network.nodes[:, None], network.nodes, t).sum() for t in range(8)
    )
    assert_allclose(expected, network.n_edges.sum(), rtol=0.08)


@pytest.mark.parametrize("options", list(OPTIONS.values())[:4], ids=list(OPTIONS)[:4])
def test_memory_reaches_across_absences_and_unobserved_pairs(options):
    drawn = simulate(200, COMPATIBILITY, 8, persistence=0.95, tie_memory=0.7, random_state=0)
    t, i, j = np.nonzero(np.random.default_rng(0).random((8, 200, 200)) < 0.1)
    network = attended(drawn, 0.6, 0).network.with_unobserved(i[i != j], j[i != j], t[i != j])
    model = fitted(network, **options)
    assert_allclose(model.tie_memory_, 0.7, atol=0.03)
    assert_allclose(model.compatibility_.diagonal().mean(), 0.206, rtol=0.12)
    forgetful = fitted(network, tie_memory=0, **options)
    assert coverage(model, drawn.memberships) > coverage(forgetful, drawn.memberships) + 0.05


def test_dense_roles_keep_their_probabilities():
    B = np.diag([0.9, 0.6, 0.3]) + 0.02
    drawn = simulate(120, B, 6, persistence=0.95, tie_memory=0.5, random_state=0)
    for network in drawn.network, attended(drawn, 0.7, 0).network:
        model = fitted(network)
        order = matching(model.memberships_, drawn.memberships)
        assert_allclose(model.compatibility_.diagonal()[order], B.diagonal(), atol=0.05)
        assert_allclose(model.tie_memory_, 0.5, atol=0.03)


def test_the_law_without_a_sweep_learns_it_too():
    drawn = sparse_setting(900, 3, 15).draw(0, 4, persistence=0.95, tie_memory=0.6)
    model = fitted(drawn.network, covariance="diagonal")
    assert fit_of(model).law.kernel == "expanded"
    assert_allclose(model.tie_memory_, 0.6, atol=0.02)
    assert_allclose(model.compatibility_.mean(), drawn.compatibility.mean(), rtol=0.05)


def test_independent_ties_have_no_memory():
    assert fitted(lasting(0, 0.9, 0, N=160, T=6).network).tie_memory_ < 0.01


def test_fixed_bonds_keep_honest_intervals():
    network, truth = bonds(0.9, 0, N=200, T=8)
    assert coverage(fitted(network), truth) > 0.85


def test_snapshots_that_never_change_count_once():
    once = lasting(0, 0.9, 0, N=120, T=1).network
    repeated, single = fitted(np.tile(dense(once), (6, 1, 1))), fitted(once)
    widths = [
        np.diff(one.membership_intervals(), axis=0)[0, 0].mean() for one in (repeated, single)
    ]
    assert repeated.tie_memory_ > 0.99
    assert_allclose(*widths, rtol=0.1)


def test_the_papers_model_has_none_unless_it_is_given():
    monks = dmmsb.load_sampson()
    assert fitted(monks).tie_memory_ > 0.3
    assert fitted(monks, persistence=0).tie_memory_ == 0
    assert fitted(monks, solver="laplace", max_iter=20).tie_memory_ == 0
    assert fitted(monks.at(3)).tie_memory_ == 0
    assert fitted(monks, persistence=0, tie_memory=0.25).tie_memory_ == 0.25


@pytest.mark.parametrize(
    ("options", "times", "message"),
    [
        ({"tie_memory": 1}, [1, 2], "tie_memory.*0.999"),
        ({"tie_memory": "learn"}, [1, 2], "tie_memory"),
        ({"tie_memory": 0.5}, [1], "tie_memory needs at least two snapshots"),
        ({"tie_memory": 0.5, "solver": "laplace"}, [1, 2], "does not support tie_memory"),
    ],
)
def test_a_memory_that_cannot_be_is_refused(options, times, message):
    with pytest.raises(InputError, match=message):
        fitted(dmmsb.load_sampson().at(times), **options)


def test_threads_do_not_change_the_bits():
    drawn = sparse_setting(1500, 3).draw(0, 3, persistence=0.9, tie_memory=0.5)
    network = attended(drawn, 0.8, 0).network
    one, two = (fitted(network, n_threads=n, n_init=1, max_iter=6) for n in (1, 2))
    assert_array_equal(one.memberships_, two.memberships_)
    assert one.tie_memory_ == two.tie_memory_ > 0.4


def test_a_warm_start_begins_with_the_memory_that_was_learned(model):
    first = DMMSB(3, max_iter=1).fit(LASTING.network, warm_start=model).history_[0]
    assert_allclose(first, model.history_[-1], rtol=0.02)


def test_the_summary_says_how_much_is_old_ties(model):
    edges = dense(LASTING.network)
    old = (edges[1:] & edges[:-1]).sum() / edges[1:].sum()
    assert f"Tie memory: {model.tie_memory_:.2f}; {old:.0%} of edges were there" in model.summary()


def test_memory_does_not_make_noise_look_like_roles():
    drawn = simulate(60, [[0.15]], 5, tie_memory=0.7, random_state=0)
    assert "may be noise" in DMMSB(2, random_state=0).fit(drawn.network).summary()


@pytest.mark.parametrize("absent", [False, True])
def test_goodness_of_fit_checks_the_ties_that_are_kept(absent):
    drawn = simulate(120, COMPATIBILITY, 5, persistence=0.9, tie_memory=0.6, random_state=0)
    network = attended(drawn, 0.7, 0).network if absent else drawn.network
    tables = (
        analysis.goodness_of_fit(fitted(network, tie_memory=memory), 10).statistics
        for memory in ("auto", 0)
    )
    with_it, without = (table.set_index("statistic") for table in tables)
    assert_allclose(with_it["mean"]["ties kept"], with_it["observed"]["ties kept"], atol=0.02)
    assert_allclose(with_it["mean"]["edges"], with_it["observed"]["edges"], rtol=0.04)
    assert without["upper"]["ties kept"] < 0.5 * without["observed"]["ties kept"]


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("counts", [False, True])
def test_simulated_pairs_copy_their_state_and_keep_their_density(directed, counts):
    options = {"directed": directed, "counts": counts, "tie_memory": 0.6, "random_state": 0}
    network = simulate(200, [[0.3]], 6, **options).network
    pairs = ~np.eye(200, dtype=bool)
    states = np.array([network.adjacency(t, weighted=counts).toarray()[pairs] for t in range(6)])
    assert_allclose(states.mean(axis=1), 0.3, rtol=0.04)
    assert_allclose(np.cov(states)[0] / states[0].var(), 0.6 ** np.arange(6), atol=0.025)


def test_the_command_draws_and_fits_lasting_ties(tmp_path):
    drawn, out = tmp_path / "drawn", tmp_path / "out"
    flags = ["--tie-memory", "0.6", "--nodes", "80", "--out", str(drawn)]
    assert main(["simulate", *flags]) == 0
    assert_allclose(fitted(dmmsb.read_network(drawn / "edges.csv")).tie_memory_, 0.6, atol=0.05)
    flags = ["--roles", "3", "--tie-memory", "0.4", "--out", str(out)]
    assert main(["fit", str(drawn / "edges.csv"), *flags]) == 0
    assert dmmsb.load(out / "model.npz").tie_memory_ == 0.4


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
@pytest.mark.parametrize("dispersion", [1, 8])
def test_the_dispersion_of_counts_is_learned(dispersion, covariance):
    options = {"persistence": 0.9, "counts": True, "dispersion": dispersion, "random_state": 0}
    drawn = simulate(150, 5 * COMPATIBILITY, 3, **options)
    model, nodes = fitted(drawn.network, counts=True, covariance=covariance), drawn.network.nodes
    counts = drawn.network.adjacency(1, weighted=True)
    assert_allclose(model.dispersion_, dispersion, rtol=0.1)
    assert_allclose(model.predict_counts(nodes[:, None], nodes, 1).sum(), counts.sum(), rtol=0.08)
    assert_allclose(model.predict_proba(nodes[:, None], nodes, 1).sum(), counts.nnz, rtol=0.05)


def test_a_dispersion_needs_counts(model):
    with pytest.raises(InputError, match="counts=True"):
        simulate(10, [[0.5]], dispersion=3)
    assert not hasattr(model, "dispersion_")


def test_intervals_cover_on_counts_of_another_law():
    network, truth = uneven_counts(0.5, 10, 0, N=120, T=4)
    assert coverage(fitted(network, counts=True), truth) > 0.85


def test_a_few_heavy_pairs_do_not_shape_the_roles():
    drawn = simulate(150, 2 * COMPATIBILITY, 3, persistence=0.9, counts=True, random_state=0)
    counts = np.array([drawn.network.adjacency(t, weighted=True).toarray() for t in range(3)])
    counts[:, np.arange(10), np.arange(10, 20)] = 500
    clean, spoilt = (
        fitted(one, counts=True) for one in (drawn.network, Network.from_arrays(counts))
    )
    assert error(spoilt.memberships_, drawn.memberships) < 1.15 * error(
        clean.memberships_, drawn.memberships
    )


def test_counts_tell_roles_apart_where_every_pair_links():
    drawn = simulate(60, 1000 * np.eye(3) + 25, 4, persistence=0.8, counts=True, random_state=0)
    model = fitted(drawn.network, counts=True, degree_corrected=True)
    assert error(model.memberships_, drawn.memberships) < 0.08


def test_shifts_allow_for_the_search_and_still_find_switches(enough_draws):
    model = fitted(lasting(0.5, 1, 0, n_switches=25).network)
    is_sure = analysis.role_shifts(model, n=None).sort_values("node")["margin"].to_numpy() > 0
    assert is_sure[:25].mean() > 0.9
    assert is_sure[25:].mean() < 0.02


def test_large_independent_counts_have_no_memory_and_one_numbering():
    options = {"persistence": 0.8, "counts": True, "dispersion": 5, "random_state": 0}
    drawn = simulate(60, 40 * np.eye(3) + 1, 4, **options)
    model = fitted(drawn.network, counts=True)
    assert model.tie_memory_ < 0.03
    assert error(model.memberships_, drawn.memberships) < 0.05
