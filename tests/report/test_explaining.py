"""What the report says of a fit, apart from the page."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import average_precision_score, roc_auc_score

import dmmsb
from dmmsb.analysis.hidden_pairs import hidden_pairs, ranking
from dmmsb.models.estimator import fit_of
from dmmsb.report.descriptions import describe_roles
from dmmsb.report.explorer import drawing
from tests.planted.settings import SETTINGS

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")


@pytest.fixture(scope="module")
def model():
    return dmmsb.DMMSB(3, random_state=0).fit(
        SETTINGS["cyclic"].draw(0, 2, persistence=0.99).network
    )


def described(model, **attributes):
    [side] = fit_of(model).sides
    pooling = replace(side.pooling, network=model.network_.with_attributes(attributes))
    return describe_roles(replace(side, pooling=pooling))


def test_roles_are_named_by_text_and_codes_and_described_by_numbers(model):
    main, rng = model.memberships_[0].argmax(axis=1), np.random.default_rng(0)
    team = np.where(main == 0, "sales", rng.choice(["legal", "ops", ""], 150))
    age = np.where(main == 2, 60, 30) + rng.integers(10, size=150)
    found = described(
        model, team=team, floor=np.where(main == 1, 7, rng.integers(3, size=150)), age=age
    )
    assert [one.name for one in found] == ["sales", "floor 7", None]
    assert any(text.startswith("age: 6") for text in found[2].traits)


def test_attributes_that_mean_nothing_describe_nothing(model):
    rng = np.random.default_rng(0)
    noise = {f"a{k}": rng.choice(list("abcdef"), 150) for k in range(10)}
    noise |= {f"x{k}": rng.normal(size=150) for k in range(10)}
    noise |= {"id": [f"u{k}" for k in range(150)], "same": np.ones(150), "empty": [""] * 150}
    assert described(model, **noise) == [([], None)] * 3


@pytest.mark.parametrize("seed", range(3))
def test_rankings_are_scored_as_scikit_learn_does(seed):
    rng = np.random.default_rng(seed)
    scores, weights = rng.integers(20, size=500), rng.integers(1, 5, size=500)
    is_edge = rng.random(500) < scores / 40
    expected = [
        score(is_edge, scores, sample_weight=weights)
        for score in (roc_auc_score, average_precision_score)
    ]
    assert_allclose(ranking(scores, is_edge, weights), expected)


def test_hidden_pairs_reward_roles_that_are_real_and_no_others(model):
    found = hidden_pairs(model).rankings
    assert found["model"].auc > 0.7 and found["model"].auc > found["neighbours"].auc + 0.1
    noise = dmmsb.simulate(80, [[0.2]], 3, tie_memory=0.9, random_state=0).network
    memoriser = dmmsb.DMMSB(6, tie_memory=0, max_iter=30, random_state=0).fit(noise)
    assert hidden_pairs(memoriser).rankings["model"].auc < 0.58


def test_linked_nodes_are_drawn_together():
    drawn = dmmsb.simulate(600, 0.08 * np.eye(3) + 0.001, spread=10, random_state=0)
    fit = fit_of(dmmsb.DMMSB(3, random_state=0).fit(drawn.network))
    found = drawing(fit, [np.arange(600)], np.array([0]))
    nodes, places = np.array(found["nodes"])[:, 1], np.array(found["places"])
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    linked = drawn.network.adjacency().toarray()[np.ix_(nodes, nodes)] > 0
    assert len(set(nodes)) == 400 and distances[linked].mean() < 0.6 * distances.mean()
    assert found["allPairs"] == [np.count_nonzero(linked | linked.T) // 2]


def test_a_notebook_shows_a_fit_with_its_labels_as_text():
    monks, model = dmmsb.load_sampson(), dmmsb.DMMSB(3, random_state=0)
    assert model._repr_html_() is None
    labels = np.array([f"<b>{name}" for name in monks.nodes], dtype=object)
    page = model.fit(monks.with_attributes({"label": labels}))._repr_html_()
    assert "DMMSB with 3 roles" in page and page.count("<tr>") == 4
    assert "&lt;b&gt;Elias" in page and page.count("<b>") == 1
