"""What any release stored opens whole, and gives the results that it gave then."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb.inference.layout import Layout
from dmmsb.network.lookup import pair_positions
from tests.released.record import first_resumed, resume
from tests.released.results import cases, results

pytestmark = [
    pytest.mark.filterwarnings("ignore::dmmsb.FitWarning", "ignore::dmmsb.DataWarning"),
    pytest.mark.parametrize(
        ("release", "name"),
        [
            pytest.param(path.parent, path.stem, id=f"{path.stem}-{path.parent.name}")
            for path in sorted(Path(__file__).parent.glob("version_*/*.pickle"))
        ],
    ),
]


def as_version_1_blended(model):
    """Its forecasts with history were the blend alone, which today's start from."""
    network, (decay, weight) = model.network_, model.forecast_weights_
    fades = decay ** np.arange(len(network.times))[::-1, None, None]
    edges = np.array([network.adjacency(t).toarray() for t in network.times])
    seen = 1 - np.array([network.unobserved(t).toarray() for t in network.times])
    seen = seen * network.present[:, :, None] * network.present[:, None]
    links, chances = (fades * edges).sum(axis=0), (fades * seen).sum(axis=0)
    alone = model.forecast_proba(network.nodes[:, None], network.nodes, 2, history=False)
    new = model.likeliest_new_links(5, history=False)
    ends = pair_positions(network, new.source, new.target, network.times[-1])[1:]
    return {
        "forecast of links": (decay * links + weight * alone) / (decay * chances + weight),
        "forecast of new links": np.sort(weight * new.probability / (chances[ends] + weight))[::-1],
    }


def assert_results_as_recorded(model, release, name):
    found = results(model)
    assert all(np.isfinite(found[key]).all() for key in found if key.startswith("forecast"))
    # Version 1's forecasts of a rate swelled with the steps. Only their ratios stand.
    was_corrected = release.name == "version_1" and model._fitted.law.is_rate
    if release.name == "version_1" and isinstance(model, dmmsb.DMMSB):
        found |= as_version_1_blended(model)
    with np.load(release / f"{name}.results.npz") as recorded:
        for key, expected in recorded.items():
            if was_corrected and key == "forecast of links by the model alone":
                ratios = np.log1p(-found[key][expected > 0]) / np.log1p(-expected[expected > 0])
                assert_allclose(ratios, ratios[0], rtol=1e-6)
            elif was_corrected and key.startswith("forecast") and key.endswith("links"):
                assert found[key].shape == expected.shape
            elif expected.dtype.kind == "f":
                assert_allclose(found[key], expected, rtol=1e-7, atol=1e-12, err_msg=key)
            else:
                assert_array_equal(found[key], expected, err_msg=key)


def test_a_saved_model_gives_its_results_and_can_be_saved_again(release, name, tmp_path):
    model = dmmsb.load(release / f"{name}.model.npz")
    assert_results_as_recorded(model, release, name)
    model.save(tmp_path / "again.npz")
    assert_results_as_recorded(dmmsb.load(tmp_path / "again.npz"), release, name)


def test_a_pickled_model_gives_its_results(release, name):
    model = pickle.loads((release / f"{name}.pickle").read_bytes())
    assert_results_as_recorded(model, release, name)


def test_a_checkpoint_is_carried_on(release, name):
    model, network = cases()[name]
    if network.bipartite or model._renumbering(Layout(model.n_roles)) is None:
        expected = model.fit(network).memberships_
    else:  # each numbering has an optimum of its own, and the saved start chooses among them
        expected = dmmsb.load(release / f"{name}.model.npz").memberships_
        if release.name == "version_1":
            model.set_params(tie_memory=0)
    path, recorded = release / f"{name}.checkpoint.npz", (release / "resumed.json").read_text()
    assert_allclose(first_resumed(model, network, path), json.loads(recorded)[name])
    resume(model, network, path)
    assert dmmsb.analysis.membership_distance(expected, model) < 0.02
