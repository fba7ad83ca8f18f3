"""One node's likeliest partners, beside the chances of all its pairs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import InputError
from dmmsb.models import partners
from tests.planted.groups import groups
from tests.planted.settings import TWO_MODE_B, confusing, dense

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")


@pytest.fixture(scope="module")
def model():
    return dmmsb.DMMSB(4, random_state=0).fit(groups(500, 4, 8, 3, seed=0).network)


@pytest.mark.parametrize("when", [{"time": 1}, {"steps": 2}, {}])
@pytest.mark.parametrize("n_by_roles", [2000, 100])
def test_they_are_the_best_of_those_it_never_links_to(model, when, n_by_roles, monkeypatch):
    monkeypatch.setattr(partners, "_BY_ROLES", n_by_roles)
    for node in 3, 200:
        is_new = ~dense(model.network_)[:, node].any(axis=0) & (np.arange(500) != node)
        if "time" in when:
            p = model.predict_proba(node, np.arange(500), 1, history=True)
        else:
            p = model.forecast_proba(node, np.arange(500), **when)
        found = model.likeliest_partners(node, **when)
        assert_array_equal(found["target"], np.argsort(-p * is_new)[:10])
        assert_allclose(found["probability"], p[found["target"]])
        assert len(model.likeliest_partners(node, None, **when)) == is_new.sum()


@pytest.mark.parametrize("kind", [dmmsb.LNMMSB, dmmsb.DMMSB, dmmsb.DirichletMMSB])
def test_a_static_network_needs_no_time(kind):
    monks = dmmsb.load_sampson().at(3)
    model = kind(3, random_state=0).fit(
        monks.with_attributes({"label": np.char.upper(monks.nodes.astype(str))})
    )
    found = model.likeliest_partners("Peter", 3)
    assert found["target_label"].tolist() == found["target"].str.upper().tolist()
    p = model.predict_proba("Peter", found["target"], history=kind is not dmmsb.DirichletMMSB)
    assert_allclose(found["probability"], p)


@pytest.mark.parametrize(("n_nodes", "B"), [((40, 30), TWO_MODE_B), (40, confusing())])
def test_two_modes_and_relations(n_nodes, B):
    network = dmmsb.simulate(n_nodes, B, random_state=0).network
    layer = {} if network.layers is None else {"layer": network.layers[1]}
    found = dmmsb.LNMMSB(3, random_state=0).fit(network).likeliest_partners(0, None, **layer)
    is_new = network.adjacency(0, **layer).toarray()[0] == 0
    assert sorted(found["target"]) == list(np.flatnonzero(is_new)[0 if network.bipartite else 1 :])


@pytest.mark.parametrize(
    ("node", "options", "message"),
    [([1, 2], {}, "one node"), (-1, {}, "unknown node"), (1, {"time": 1, "steps": 1}, "not both")],
)
def test_what_is_unclear_is_refused(model, node, options, message):
    with pytest.raises(InputError, match=message):
        model.likeliest_partners(node, **options)
