import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmmsb
from tests.planted.attributed import Recipe, attributed

figure = pytest.importorskip("matplotlib.figure")


@pytest.fixture(scope="module")
def model():
    options = {"role_covariates": ["score", "levels(floor)"], "pair_covariates": "same(office)"}
    return dmmsb.DMMSB(3, random_state=0, **options).fit(attributed(Recipe(), 0).network)


def axes():
    return figure.Figure().add_subplot()


def test_the_dots_are_the_coefficients(model):
    ax = dmmsb.plot.coefficients(model, ax=axes())
    assert_allclose([dot.get_xdata()[0] for dot in ax.lines[:-1]], model.coefficients()["estimate"])
    assert ax.get_yticklabels()[-1].get_text() == "same(office) → ties"


def test_the_curves_follow_the_memberships_of_nodes_with_each_value(model):
    curves = dmmsb.plot.attribute_effect(model, "score", ax=axes()).lines
    score = model.network_.node_attributes["score"].astype(float)
    expected = np.transpose([np.interp(score, *curve.get_data()) for curve in curves])
    for half in (score < 0, score > 0):
        assert_allclose(
            expected[half].mean(axis=0), model.memberships_[0, half].mean(axis=0), atol=0.05
        )
    bars = dmmsb.plot.attribute_effect(model, "floor", ax=axes()).patches
    assert_allclose(sum(bar.get_height() for bar in bars), 3)
    with pytest.raises(dmmsb.InputError, match="role_covariates"):
        dmmsb.plot.attribute_effect(model, "office", ax=axes())


def test_an_attribute_with_two_values_gets_bars():
    network = attributed(Recipe(100, within=0.4), 0).network
    network = network.with_attributes({"high": 1 * (network.node_attributes["score"] > 0)})
    model = dmmsb.DMMSB(3, role_covariates="high", random_state=0).fit(network)
    ax = dmmsb.plot.attribute_effect(model, ax=axes())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "1"]
    assert_allclose(sum(bar.get_height() for bar in ax.patches), 2)
