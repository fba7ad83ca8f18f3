"""Memberships for nodes and networks that a fit has not seen."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import DMMSB, LNMMSB, DataWarning, InputError, Network, simulate
from dmmsb.models.estimator import fit_of
from dmmsb.runtime import memory
from tests.planted.scores import matching
from tests.planted.settings import SETTINGS, TWO_MODES
from tests.shapes.planted import bills

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
B = SETTINGS["II"].compatibility / 2


def arrays(network):
    return np.array([network.adjacency(t).toarray() for t in network.times])


def error(found, roles, truth):
    return np.linalg.norm(found[..., roles] - truth, axis=-1).mean()


@pytest.mark.parametrize(
    ("planted", "options"),
    [
        ({}, {}),
        ({"tie_memory": 0.5}, {"covariance": "diagonal"}),
        ({"activity_spread": 0.7}, {"degree_corrected": True}),
    ],
)
def test_nodes_that_were_left_out_are_placed_as_well_as_in_a_fit(planted, options):
    network, truth = simulate(200, B, 3, persistence=0.8, random_state=0, **planted)[:2]
    model = DMMSB(3, random_state=0, **options).fit(arrays(network)[:, :180, :180])
    before, whole = model.memberships_.copy(), DMMSB(3, random_state=0, **options).fit(network)
    found = model.transform(network)[:, 180:]
    ours = error(found, matching(before, truth[:, :180]), truth[:, 180:])
    assert ours < 1.1 * error(
        whole.memberships_[:, 180:], matching(whole.memberships_, truth), truth[:, 180:]
    )
    assert_array_equal(model.memberships_, before)


@pytest.fixture(scope="module")
def seen():
    drawn = simulate(200, B, 2, persistence=0.8, random_state=0)
    model = DMMSB(3, random_state=0).fit(drawn.network)
    return model, matching(model.memberships_, drawn.memberships)


def test_the_fitted_network_gives_the_fitted_memberships(seen):
    model, _ = seen
    assert np.abs(model.transform(model.network_) - model.memberships_).mean() < 0.003


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("first_label", [0, 1000])
def test_strangers_get_the_fits_roles_even_under_familiar_labels(seen, seed, first_label):
    (model, roles), drawn = seen, simulate(150, B, seed, persistence=0.8, random_state=seed)
    network = Network.from_arrays(arrays(drawn.network), nodes=first_label + np.arange(150))
    assert error(model.transform(network), roles, drawn.memberships) < 0.17


def test_a_few_known_nodes_tell_apart_roles_that_are_alike():
    network, truth = simulate(400, 0.15 * np.eye(4) + 0.003, random_state=0)[:2]
    edges = arrays(network)
    model = LNMMSB(4, random_state=0).fit(edges[:, :200, :200])
    found = model.transform(Network.from_arrays(edges[:, 170:, 170:], nodes=range(170, 400)))
    roles = matching(model.memberships_[None], truth[:, :200])
    assert_array_equal(matching(found[None], truth[:, 170:]), roles)


def test_strangers_of_two_modes():
    drawn, other = (
        simulate((150, 160), TWO_MODES["band"][:, :3] * [1, 0.7, 1.4], random_state=k)
        for k in (0, 1)
    )
    model = LNMMSB(3, random_state=0).fit(drawn.network)
    for side, name in ("source", "memberships"), ("target", "target_memberships"):
        roles = matching(getattr(model, f"{name}_")[None], getattr(drawn, name))
        found = model.transform(other.network, side=side)
        assert_array_equal(matching(found[None], getattr(other, name)), roles)


def test_later_bills_are_placed():
    network, _, truth = bills(5)
    model = DMMSB((3, 4), random_state=0).fit(network.at(range(3)))
    t, j = np.divmod(np.arange(300), 60)
    roles = matching(
        model.target_memberships_[t[:180], np.arange(180)][None], truth[t, j][None, :180]
    )
    found = model.transform(network, side="target")[t, np.arange(300)]
    assert error(found[180:], roles, truth[t, j][180:]) < 1.15 * error(
        found[:180], roles, truth[t, j][:180]
    )


def test_a_node_without_edges_takes_what_its_attributes_predict():
    """The other network has another commonest level, and other centres and scales."""
    rng = np.random.default_rng(0)
    table = {
        "team": rng.choice(["a", "b", "c"], 200, p=[0.5, 0.3, 0.2]),
        "age": rng.normal(size=200),
    }
    drawn = simulate(200, B, nodes=table, role_coefficients={"age": [2, 0, -2]}, random_state=0)
    model = LNMMSB(3, role_covariates=["team", "age"], random_state=0).fit(drawn.network)
    chosen = np.flatnonzero((table["team"] != "a") | (table["age"] > 0.5))
    unknown = np.full((len(chosen),) * 2, np.nan)
    unknown[0, 1] = 0  # one pair is observed, which says next to nothing
    network = Network.from_arrays(np.zeros_like(unknown), nodes=chosen)
    network = network.with_unobserved(*chosen[np.argwhere(np.isnan(unknown))].T)
    found = model.transform(
        network.with_attributes({name: own[chosen] for name, own in table.items()})
    )
    prior, layout = fit_of(model).solved.prior, fit_of(model).solved.layout
    noise = rng.multivariate_normal(np.zeros(2), prior.covariance[0], (4000, 1))
    expected = layout.memberships_of(prior.node_means()[:, chosen] + noise, 1).mean(axis=0)
    assert_allclose(found[2:], expected[2:], atol=0.12)
    assert np.abs(found - expected).mean() < 0.03


def test_what_cannot_be_transformed_is_refused(seen):
    monks = dmmsb.load_sampson()
    for ask, named in [
        (lambda: DMMSB(3).transform(monks), "not fitted"),
        (lambda: seen[0].transform(monks, side="target"), "two-mode"),
        (lambda: seen[0].transform(Network.from_edges([0], [1], directed=False)), "directed"),
        (lambda: LNMMSB(2).fit(monks.at(1)).transform(monks), "one snapshot"),
        (lambda: DMMSB(2, solver="laplace", tol=0.01).fit(monks).transform(monks), "collapsed"),
    ]:
        with pytest.raises(InputError, match=named):
            ask()


@pytest.mark.parametrize("options", [{}, {"degree_corrected": True}])
def test_one_snapshot_settles(options):
    network = simulate(150, 0.25 * np.eye(3) + 0.01, 5, persistence=0.9, random_state=0).network
    model, last = DMMSB(3, random_state=0, **options).fit(network), network.at([4])
    odd, even = (model.set_params(max_iter=n).transform(last) for n in (201, 202))
    assert_array_equal(odd, even)
    assert np.abs(odd - model.set_params(max_iter=2).transform(last)).max() > 1e-3


def test_memory_is_checked(monkeypatch):
    network = simulate(100, B, 8, persistence=0.9, random_state=0).network
    model = DMMSB(3, n_init=1, random_state=0).fit(network.at(range(7)))
    monkeypatch.setattr(memory, "available_bytes", lambda: 1000)
    monkeypatch.setattr(memory, "_WORTH_CHECKING", 0)
    for use, times in ((model.transform, range(7)), (model.partial_fit, 7)):
        with pytest.raises(InputError, match="memory"):
            use(network.at(times))


@pytest.mark.parametrize(
    "options", [{"role_covariates": ["site"]}, {"pair_covariates": ["sender(site)", "same(site)"]}]
)
def test_nodes_may_share_one_level_of_a_covariate(options):
    network = simulate(120, B, 2, persistence=0.9, random_state=0).network
    site, stack = np.array(["east", "west"])[np.arange(120) % 2], arrays(network)
    model = DMMSB(3, random_state=0, **options).fit(network.with_attributes({"site": site}))
    west = Network.from_arrays(stack[:, 1::2, 1::2], nodes=network.nodes[1::2])
    found = model.transform(west.with_attributes({"site": site[1::2]}))
    assert np.abs(found - model.memberships_[:, 1::2]).mean() < 0.12
    with pytest.warns(DataWarning, match="no fitted node had 'north'"):
        model.transform(west.with_attributes({"site": ["north"] * 60}))
