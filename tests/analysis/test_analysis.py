from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import fisher_exact

import dmmsb
from dmmsb import DMMSB, LNMMSB, DataWarning, InputError, analysis, simulate
from dmmsb.analysis import shifts
from dmmsb.analysis.goodness import count_triangles


@pytest.fixture(scope="module")
def model():
    """Three teams. Node 0 changes team at time 3, node 1 is in two, and node 2 never links."""
    rng, pi = np.random.default_rng(0), np.tile(np.eye(3)[np.arange(90) % 3], (6, 1, 1))
    pi[3:, 0], pi[:, 1] = [0, 1, 0], [0.5, 0, 0.5]
    edges = (rng.random((6, 90, 90)) < pi @ (0.5 * np.eye(3) + 0.01) @ pi.mT).astype(float)
    edges[:, 2] = edges[:, :, 2] = np.nan
    edges[:, 2, 3] = 0
    network = dmmsb.Network.from_arrays(
        edges, nodes=[f"n{i}" for i in range(90)], times=range(2000, 2006)
    )
    return DMMSB(3, random_state=0).fit(network)


def role_of(model, node):
    return f"role_{model.memberships_[0, node].argmax() + 1}"


def test_a_planted_switch_ranks_first_and_alone_is_sure(model, enough_draws):
    first, second = analysis.role_shifts(model, 2).itertuples()
    assert (first.node, first.from_role, first.to_role) == (
        "n0",
        role_of(model, 3),
        role_of(model, 4),
    )
    assert first.from_time < first.at == 2003 <= first.to_time
    assert first.size > 0.7 > 0.4 > second.margin + 0.35
    assert first.margin > 0.4


def test_a_bridge_is_found_and_an_unknown_node_is_not_one(model, enough_draws):
    found = analysis.bridges(model)
    assert (found["node"][0], found["snapshots"][0]) == ("n1", 6)
    assert set(found["roles"][0].split(", ")) == {role_of(model, 3), role_of(model, 5)}
    assert "n2" not in set(found["node"])


def test_dominant_roles_purity_and_frames_agree_with_the_memberships(model):
    table, largest = analysis.dominant_roles(model), model.memberships_.max(axis=2)
    assert table.iloc[93].tolist() == ["n3", 2001, role_of(model, 3), largest[1, 3]]
    assert_allclose(analysis.purity(model)["purity"], largest.mean(axis=1))
    tidy = model.to_frame(level=0.8)
    assert_allclose(tidy[["role_1", "role_2", "role_3"]], model.memberships_.reshape(-1, 3))
    assert_allclose(tidy["role_2_upper"], model.membership_intervals(0.8)[1][..., 1].ravel())


def test_clusters_follow_the_teams_and_keep_their_names(model):
    clusters = analysis.cluster_memberships(model)["cluster"].str[-1].to_numpy().reshape(6, 90)
    assert (clusters[:, 3:] == [role_of(model, node)[-1] for node in range(3, 90)]).all()


def test_enrichment_is_fishers_test_with_false_discoveries_held_down(model):
    rng = np.random.default_rng(0)
    terms = {
        f"n{i}": ["first"] * (i % 3 == 0 and i < 60) + [f"noise {k}" for k in rng.choice(20, 3)]
        for i in range(80)
    }
    with pytest.warns(DataWarning, match="1 node not in the network"):
        table = analysis.enrichment(model, terms | {"stranger": "first"})
    found = table[table["q_value"] < 0.01]
    assert (set(found["term"]), set(found["group"]), len(found)) == (
        {"first"},
        {role_of(model, 3)},
        6,
    )
    assert (found["score"] == 1).all()
    inside = model.memberships_[0, :80].argmax(axis=1) == model.memberships_[0, 3].argmax()
    cells = pd.crosstab(inside, np.array(["first" in terms[f"n{i}"] for i in range(80)]))
    assert_allclose(found["p_value"].iloc[0], fisher_exact(cells, "greater").pvalue)
    pairs = pd.DataFrame([(node, term) for node in terms for term in terms[node]])
    by_cluster = analysis.enrichment(model, pairs, analysis.cluster_memberships(model))
    assert set(by_cluster["term"][by_cluster["q_value"] < 0.01]) == {"first"}


def test_a_node_attribute_serves_as_annotations():
    monks = DMMSB(3, random_state=0).fit(dmmsb.load_sampson())
    best = analysis.enrichment(monks, "group").nsmallest(1, "p_value")
    assert best["term"].item() in ("Turks", "Loyal")
    with pytest.raises(InputError, match="they have: group"):
        analysis.enrichment(monks, "height")


def test_role_correlations_show_roles_that_go_together():
    covariance = 6 * np.array([[1, 0.8, 0, 0], [0.8, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    drawn = simulate(400, 0.7 * np.eye(4) + 0.01, spread=covariance, random_state=0)
    fitted = LNMMSB(4, random_state=0).fit(drawn.network)
    order, centre = analysis.align_roles(drawn.memberships, fitted), np.eye(4) - 0.25
    truth = centre @ covariance @ centre
    truth /= np.sqrt(np.outer(np.diag(truth), np.diag(truth)))
    assert_allclose(analysis.role_correlations(fitted)[order][:, order], truth, atol=0.3)
    assert analysis.role_correlations(fitted)[order[0], order[1]] > 0.2  # unrelated: -1/3


def test_alignment_is_the_best_order_and_distances_are_means():
    a, b = np.random.default_rng(0).dirichlet(np.ones(4), (2, 3, 30))
    best = min(permutations(range(4)), key=lambda order: ((a - b[..., order]) ** 2).sum())
    assert tuple(analysis.align_roles(a, b)) == best
    assert_allclose(
        analysis.membership_distance(a, b, "l1"), np.abs(a - b[..., best]).sum(axis=2).mean()
    )
    assert_allclose(
        analysis.membership_distance(a, b), np.sqrt(((a - b[..., best]) ** 2).sum(axis=2)).mean()
    )
    with pytest.raises(InputError, match="cannot be compared"):
        analysis.align_roles(a, b[..., :3])


def test_two_fits_are_compared_where_they_overlap(model):
    assert (
        analysis.membership_distance(model, LNMMSB(3, random_state=0).fit(model.network_.at(2004)))
        < 0.1
    )


def test_triangles_match_the_trace_of_the_cube():
    edges = (np.random.default_rng(0).random((40, 40)) < 0.2) & ~np.eye(40, dtype=bool)
    assert (
        count_triangles(*np.nonzero(edges), 40)
        == np.trace(np.linalg.matrix_power(1 * (edges | edges.T), 3)) / 6
    )


@pytest.mark.parametrize("directed", [True, False])
def test_a_true_model_passes_its_checks(directed):
    ratios = []
    for seed in range(8):
        B = 0.3 * np.eye(3) + 0.02
        network = simulate(120, B, 2, directed=directed, random_state=seed).network
        found = analysis.goodness_of_fit(DMMSB(3, random_state=0).fit(network), 25)
        table = found.statistics.set_index("statistic").loc[["edges", "triangles"]]
        assert table["observed"]["edges"] == network.n_edges.sum()
        assert (found.degrees["observed"][found.degrees["degree"] == 0] == 240).all()
        ratios.append(table["mean"] / table["observed"])
    assert_allclose(np.mean(ratios, axis=0), 1, atol=0.12)


def test_reciprocity_that_the_model_lacks_is_exposed():
    edges = simulate(
        120, 0.3 * np.eye(3) + 0.02, directed=False, random_state=0
    ).network.adjacency()
    table = analysis.goodness_of_fit(
        LNMMSB(3, reciprocity=0, random_state=0).fit(dmmsb.Network.from_arrays(edges, True))
    ).statistics
    row = table.set_index("statistic").loc["reciprocity"]
    assert row["observed"] == 1 > 0.5 > row["upper"] > row["p_value"]


def test_a_trace_of_change_is_no_sure_shift_where_the_moments_cancel():
    shares, alike = np.array([[[0.3, 0.7]], [[0.3001, 0.6999]]]), np.ones((2, 1, 2))
    changes = shifts._Changes(shares, 0.2 * alike, alike, has_edges=np.ones((2, 1), dtype=bool))
    assert shifts._margins(changes, 0.9)[0] < 0
