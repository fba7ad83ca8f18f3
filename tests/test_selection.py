import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import DMMSB, LNMMSB, DirichletMMSB, InputError, select_roles
from dmmsb.network.holdout import folds
from tests import cases
from tests.planted.lasting import bonds, lasting
from tests.planted.settings import SETTINGS, sparse_setting

LAST_WAVE = dmmsb.load_sampson().at(3)


@pytest.mark.parametrize(("name", "tried"), [("II", [5, 2, 3, 4]), ("six roles", [5, 6, 7])])
def test_held_out_likelihood_finds_the_planted_number(name, tried):
    drawn = SETTINGS[name].draw(0)
    choice = select_roles(LNMMSB(random_state=0), drawn.network, tried)
    assert (
        choice.best_n_roles == len(drawn.compatibility) == choice.best_model.memberships_.shape[1]
    )
    assert choice.scores["n_roles"].tolist() == tried
    assert choice.best_model.network_.unobserved().nnz == 0


@pytest.mark.parametrize("model", [LNMMSB(random_state=0), DirichletMMSB(random_state=0)])
def test_bic_finds_sampsons_three_groups(model):
    choice = select_roles(model, LAST_WAVE, n_roles=range(1, 6), criterion="bic")
    assert choice.best_n_roles == 3
    assert_allclose(
        choice.scores["score"][2], 2 * choice.best_model.log_likelihood() - 9 * np.log(56)
    )
    roles, groups = (
        choice.best_model.memberships_.argmax(axis=1),
        LAST_WAVE.node_attributes["group3"],
    )
    assert sum(np.bincount(roles[groups == group]).max() for group in set(groups)) >= 17
    assert not hasattr(model, "memberships_")


def test_workers_do_not_change_the_scores():
    tables = [
        select_roles(
            DMMSB(random_state=np.random.default_rng(1)),
            dmmsb.load_sampson(),
            [2, 3],
            n_jobs=n_jobs,
        ).scores
        for n_jobs in (1, 2)
    ]
    assert_array_equal(*tables)


@pytest.mark.parametrize("directed", [True, False])
def test_ten_folds_hold_each_observed_pair_once(directed):
    rng = np.random.default_rng(0)
    network, edges, present = cases.dense_network(
        rng, 20, directed, hidden=0.1, absent=0.1, n_snapshots=2
    )
    seen = np.zeros(edges.shape)
    for fold in folds(network, 10, 0.1, rng):
        np.add.at(seen, fold.triples, 1)
        assert_array_equal(fold.values, edges[fold.triples])
    pairs = ~np.eye(20, dtype=bool) if directed else ~np.tri(20, dtype=bool)
    assert_array_equal(seen, ~np.isnan(edges) & pairs & present[:, :, None] & present[:, None])


def test_sampled_non_edges_give_an_unbiased_score():
    network = sparse_setting(6000, 2).draw(0).network
    density = network.n_edges[0] / 6000 / 5999
    score = select_roles(LNMMSB(n_init=1, random_state=0), network, [1], n_folds=1).scores["score"][
        0
    ]
    assert_allclose(
        score, density * np.log(density) + (1 - density) * np.log1p(-density), rtol=0.03
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_roles": []}, "list the numbers"),
        ({"n_roles": 3}, "list the numbers"),
        ({"n_roles": [2, 19]}, "fewer roles"),
        ({"criterion": "aic"}, "one of"),
        ({"criterion": "bic", "n_folds": 5}, "leave it out"),
    ],
)
def test_bad_requests_are_named(options, message):
    with pytest.raises(InputError, match=message):
        select_roles(LNMMSB(), LAST_WAVE, **options)


@pytest.mark.parametrize("directed", [True, False])
def test_a_fold_holds_its_pairs_in_both_directions_and_at_all_times(directed):
    network = lasting(0.5, 0.9, 0, directed, N=40, T=4).network
    for fold in folds(network, 3, 0.1, np.random.default_rng(0)):
        n_cells = np.unique(fold.pairs, return_counts=True)[1]
        assert set(n_cells) == {4 * (1 + directed)}
        assert 0.06 < len(n_cells) / (40 * 39 / 2) < 0.14


def test_a_large_network_hides_every_edge_of_a_pair():
    network = sparse_setting(3000, 2).draw(0, 3, tie_memory=0.7).network
    _, i, j = network.all_ties.edges.triples()
    edge_pairs = np.minimum(i, j) * 3000 + np.maximum(i, j)
    for fold in folds(network, 2, 0.1, np.random.default_rng(0)):
        n_hidden = np.count_nonzero(fold.values)
        assert fold.non_edge_weight > 1
        assert np.isin(edge_pairs, fold.pairs).sum() == n_hidden
        assert_allclose(n_hidden / len(i), 0.1, atol=0.01)


@pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
@pytest.mark.parametrize(
    "drawn",
    [lasting(0.8, 0.9, 0, directed=False), bonds(1, 0, N=150, T=6)],
    ids=["copies", "bonds"],
)
def test_lasting_ties_do_not_call_for_more_roles_or_fewer(drawn):
    choice = select_roles(DMMSB(n_init=1, random_state=0), drawn.network, [2, 3, 5])
    assert choice.best_n_roles == 3
