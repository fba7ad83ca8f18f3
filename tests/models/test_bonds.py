"""Pairs that draw on their whole past and on their reverse, and weights in any unit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import DMMSB, LNMMSB, InputError, Network, analysis, simulate
from dmmsb.cli import main
from dmmsb.models.estimator import fit_of
from dmmsb.network.links import Links
from dmmsb.network.units import unit_of
from tests.planted.lasting import COMPATIBILITY, bonds, lognormal_bonds, uneven_counts, urn
from tests.planted.scores import coverage, error
from tests.planted.settings import dense, sparse_setting

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
URN = urn(0.9, 0, N=160)


def fitted(network, **options):
    return DMMSB(3, random_state=0, n_threads=1, **options).fit(network)


@pytest.mark.parametrize("options", [{}, {"degree_corrected": True, "covariance": "diagonal"}])
def test_an_urn_is_learned_and_lowers_the_error(options):
    model, last_state = (fitted(URN.network, tie_memory=one, **options) for one in ("auto", 0.32))
    assert_allclose(model.bonds_, (0.5, 0, 0.75, 0), atol=0.08)
    errors = [error(one.memberships_, URN.memberships) for one in (model, last_state)]
    assert errors[0] < 0.88 * errors[1]
    assert coverage(model, URN.memberships) > 0.88 > coverage(last_state, URN.memberships)
    assert "Bonds: c₀ = 0." in model.summary()


def test_a_factor_of_each_pair_is_told_from_copying():
    found = fitted(bonds(0.9, 0, N=200).network).bonds_
    assert found.constant < 0.05 and 2 < found.proportional < 4.5 and found.decay > 0.9


def test_a_large_sparse_network_learns_all_of_it_without_a_sweep():
    law = {"tie_memory": 1 / 3, "bond_decay": 0.75, "reciprocity": 0.4}
    drawn = sparse_setting(1500, 3, 10).draw(0, 6, persistence=0.95, **law)
    model = fitted(drawn.network)
    assert not fit_of(model).terms[0].memory.is_swept
    assert_allclose([model.bonds_.decay, model.reciprocity_], [0.75, 0.4], atol=0.08)
    assert_allclose(model.compatibility_.mean(), drawn.compatibility.mean(), rtol=0.1)


@pytest.mark.parametrize("corrected", [False, True])
def test_heavy_bonds_make_no_shifts(corrected, enough_draws):
    network, truth = lognormal_bonds(int(corrected), N=70, T=6)
    model = fitted(network, counts=True, degree_corrected=corrected)
    assert (analysis.role_shifts(model, None)["margin"] <= 0).all()
    assert error(model.memberships_, truth) < 0.2


@pytest.mark.parametrize("directed", [True, False])
def test_counts_that_vary_by_a_share_of_their_size_are_learned_as_wide(directed, tmp_path):
    planted = uneven_counts(0.7, 200, 0, directed, N=100, T=4)
    fitted(planted.network, counts=True).save(tmp_path / "model")
    model = dmmsb.load(tmp_path / "model")
    assert_allclose(fit_of(model).law.shape, 0.7, atol=0.2)
    assert model.converged_
    assert "vary by a share of their size" in model.summary()
    row = analysis.goodness_of_fit(model, 5).statistics.set_index("statistic").loc["edges"]
    assert_allclose(row["mean"], row["observed"], rtol=0.1)


@pytest.mark.parametrize("dispersion", [1, 3])
def test_counts_in_bursts_are_not(dispersion):
    B = 20 * COMPATIBILITY
    drawn = simulate(100, B, 4, counts=True, dispersion=dispersion, random_state=0)
    assert fit_of(fitted(drawn.network, counts=True)).law.shape == 0


def test_an_update_remembers_more_than_the_last_snapshot():
    model = fitted(URN.network.at(range(8)))
    for t in 8, 9:
        model.partial_fit(URN.network.at(t))
    refit = fitted(URN.network)
    errors = [error(one.memberships_[9], URN.memberships[9]) for one in (model, refit)]
    assert errors[0] < 1.05 * errors[1]


@pytest.mark.parametrize("counts", [False, True])
def test_simulated_pairs_follow_their_whole_past(counts):
    law = {"tie_memory": 1 / 3, "bond_variance": 2, "bond_decay": 0.75}
    network = simulate(300, [[0.2]], 4, counts=counts, random_state=0, **law).network
    pairs = ~np.eye(300, dtype=bool)
    states = np.array([network.adjacency(t, weighted=counts).toarray()[pairs] for t in range(4)])
    weights, c = 0.75 ** np.array([2, 1, 0]), 0.5 + 2 * 0.2
    found = np.linalg.lstsq(np.column_stack([np.ones(pairs.sum()), *states[:3]]), states[3])[0]
    assert_allclose(found, np.append(0.2, c * weights) / (1 + c * weights.sum()), atol=0.012)


@pytest.mark.parametrize("options", [{}, {"degree_corrected": True}, {"counts": True}])
def test_a_static_network_has_its_reciprocity_learned_drawn_and_reported(options):
    counts = "counts" in options
    drawn = simulate(200, COMPATIBILITY, reciprocity=0.6, counts=counts, random_state=0)
    model, without = (
        LNMMSB(3, reciprocity=one, random_state=0, **options).fit(drawn.network)
        for one in ("auto", 0)
    )
    assert_allclose(model.reciprocity_, 0.6, atol=0.06)
    assert f"Reciprocity: {model.reciprocity_:.2f}; " in model.summary()
    row = analysis.goodness_of_fit(model, 5).statistics.set_index("statistic").loc["reciprocity"]
    assert_allclose(row["mean"], row["observed"], atol=0.1)
    truth = drawn.memberships[0]
    assert coverage(model, truth) > coverage(without, truth)


@pytest.mark.parametrize(
    ("options", "directed", "words"),
    [
        ({"reciprocity": 1}, True, "reciprocity.*0.99"),
        ({"reciprocity": 0.3}, False, "needs a directed network"),
        ({"reciprocity": 0.3, "solver": "laplace"}, True, "does not support reciprocity"),
    ],
)
def test_a_reciprocity_that_cannot_be_is_refused(options, directed, words):
    with pytest.raises(InputError, match=words):
        fitted(simulate(20, [[0.3]], directed=directed, random_state=0).network, **options)


def test_the_command_draws_and_fits_reciprocity(tmp_path):
    assert main(f"simulate --reciprocity 0.5 --bond-variance 2 --out {tmp_path}/in".split()) == 0
    for flag, expected in ("", 0.5), ("--reciprocity 0.2", 0.2):
        words = f"fit {tmp_path}/in/edges.csv --roles 3 --out {tmp_path} --no-report --overwrite"
        assert main(f"{words} {flag}".split()) == 0
        assert_allclose(dmmsb.load(tmp_path / "model.npz").reciprocity_, expected, atol=0.07)


@given(st.lists(st.integers(1, 1000), min_size=2, max_size=30), st.floats(1e-9, 1e9))
def test_the_unit_of_whole_multiples_is_their_greatest_common_divisor(counts, unit):
    ends = np.zeros(len(counts)), np.zeros(len(counts)), np.arange(len(counts))
    edges = Links.build((1, 30), ends, unit * np.array(counts))
    assert_allclose(unit_of(edges), unit * np.gcd.reduce(counts), rtol=1e-9)


@pytest.mark.parametrize("are_whole", [True, False])
def test_nothing_depends_on_the_unit_but_what_is_given_in_it(are_whole, tmp_path):
    edges, rng = dense(urn(0.9, 0, N=80, T=7).network), np.random.default_rng(0)
    sizes = rng.geometric(0.3, edges.shape) if are_whole else rng.lognormal(size=edges.shape)
    weights = edges * sizes
    first, *others = (
        fitted(Network.from_arrays(unit * weights[:6]), counts=True).partial_fit(unit * weights[6])
        for unit in (1, 20, 0.001)
    )
    i, j = np.indices((80, 80))
    assert 0.6 < first.predict_counts(i, j, 0).sum() / weights[0].sum() < 1.2
    for unit, model in zip((20, 0.001), others, strict=True):
        model.save(tmp_path / "model")
        model = dmmsb.load(tmp_path / "model")
        assert_array_equal(model.memberships_, first.memberships_)
        assert_allclose(model.predict_proba(i, j, 6), first.predict_proba(i, j, 6))
        assert_allclose(model.predict_counts(i, j, 6), unit * first.predict_counts(i, j, 6))
        assert_allclose(model.compatibility_, unit * first.compatibility_)
        assert_allclose(model.dispersion_, unit * first.dispersion_)
