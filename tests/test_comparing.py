"""Any models, on the same pairs that none has seen."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import log_loss, roc_auc_score

import dmmsb
from dmmsb import DMMSB, InputError, compare
from tests.planted.lasting import lasting
from tests.planted.settings import TWO_MODE_B, confusing, dense

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
NETWORK = lasting(0.3, 0.95, 0, N=90, T=4).network
QUICK = {"degree_corrected": False, "n_init": 1, "random_state": 0}


def test_the_true_model_leads_by_many_errors_and_its_twin_by_none():
    models = {"one": DMMSB(1, **QUICK), "three": DMMSB(3, **QUICK), "twin": DMMSB(3, **QUICK)}
    found = compare(models, NETWORK, n_folds=2).set_index("model")
    assert list(found.index) == ["three", "twin", "one"]
    assert found.loc["twin", ["gap", "standard_error"]].tolist() == [0, 0]
    assert found["gap"]["one"] < -3 * found["standard_error"]["one"] < 0
    assert abs(found["auc"]["one"] - 0.5) < 0.05 < 0.15 < found["auc"]["three"] - 0.5
    assert not hasattr(models["one"], "memberships_")


def test_last_snapshots_are_scored_as_forecasts_by_hand_are():
    [row] = compare({"a": DMMSB(3, **QUICK)}, NETWORK, "snapshots", n_folds=1).itertuples()
    i, j = np.nonzero(~np.eye(90, dtype=bool))
    p, truth = (
        DMMSB(3, **QUICK).fit(NETWORK.at(range(3))).forecast_proba(i, j),
        dense(NETWORK)[3, i, j],
    )
    assert_allclose([row.score, row.auc], [-log_loss(truth, p), roc_auc_score(truth, p)])


@pytest.mark.parametrize("on", ["pairs", "snapshots"])
@pytest.mark.parametrize(("n_nodes", "B"), [((50, 40), TWO_MODE_B), (60, confusing())])
def test_two_modes_and_relations(n_nodes, B, on):
    network = dmmsb.simulate(n_nodes, B, 3, persistence=0.95, random_state=0).network
    models = {1: DMMSB(1, **QUICK), 3: DMMSB(3, counts=True, **QUICK)}
    found = compare(models, network, on, n_folds=1)
    assert found["auc"][0] > 0.6 and found["standard_error"][1] > 0


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ([DMMSB()], {}, "must map names"),
        ({"a": dmmsb.LNMMSB()}, {}, "for the model 'a', LNMMSB fits one snapshot"),
        ({"a": DMMSB()}, {"on": "snapshots"}, "lower n_folds"),
    ],
)
def test_what_cannot_be_compared_is_refused(models, options, message):
    with pytest.raises(InputError, match=message):
        compare(models, NETWORK, **options)
