"""What any release stored opens whole. What is worked out from it is free to improve."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import dmmsb
from dmmsb.fit.search.judging import tie_margin
from dmmsb.storage.archive import open_archive
from tests.released.results import cases, stored, worked_out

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


def assert_is_whole(model, release, name):
    found = stored(model)
    with np.load(release / f"{name}.results.npz") as recorded:
        assert {"memberships_", "compatibility_", "history_"} <= found.keys() & recorded.keys()
        for key in found.keys() & recorded.keys():
            if found[key].dtype.kind == "f":
                assert_allclose(found[key], recorded[key], rtol=1e-9, atol=1e-12, err_msg=key)
            else:
                assert_array_equal(found[key], recorded[key], err_msg=key)
    with np.load(release / f"{name}.model.npz") as members:
        given = json.loads(members["dmmsb"].tobytes())["options"]
    assert all(np.array_equal(model.get_params()[option], given[option]) for option in given)


def assert_saves_all_that_was_stored(model, release, name, path):
    """Array by array, with q and the attributes, which no result shows as they are."""
    model.save(path)
    with (
        open_archive(release / f"{name}.model.npz", "model") as (old_header, old),
        open_archive(path, "model") as (header, new),
        np.load(path) as members,
    ):
        kept = [key for key in members if key in old and key != "dmmsb"]
        assert {"q.mean", "q.concentration"} & set(kept)
        for key in kept:
            was, now = (one.unpacked(key, one.shape(key), "biufUM") for one in (old, new))
            is_one_row = key.endswith("present") and len(now) == 1
            assert_array_equal(was, now.repeat(len(was), axis=0) if is_one_row else now, key)
        for key, entry in old_header.get("network", dict).items():
            assert key == "axis" or header.get("network", dict)[key] == entry


def test_a_saved_model_is_whole_and_can_be_used_and_saved_again(release, name, tmp_path):
    model = dmmsb.load(release / f"{name}.model.npz")
    assert_is_whole(model, release, name)
    shares, numbers = worked_out(model)
    assert all(((one >= 0) & (one <= 1)).all() for one in shares)
    assert all(np.isfinite(np.asarray(one)).all() for one in numbers)
    assert_saves_all_that_was_stored(model, release, name, tmp_path / "again.npz")
    assert_is_whole(dmmsb.load(tmp_path / "again.npz"), release, name)


def test_a_pickled_model_is_whole(release, name, tmp_path):
    model = pickle.loads((release / f"{name}.pickle").read_bytes())
    assert_is_whole(model, release, name)
    assert_saves_all_that_was_stored(model, release, name, tmp_path / "again.npz")
    assert_is_whole(pickle.loads(pickle.dumps(model)), release, name)


def test_a_checkpoint_is_carried_on(release, name, tmp_path):
    (model, network), afresh, resumed = cases()[name], [], []
    expected = clone(model).fit(network, callback=afresh.append)
    if str(getattr(model, "transition", "identity")) != "identity":
        # Each numbering has an optimum of its own, and the saved start chooses among them.
        if release.name == "version_1":
            model.set_params(tie_memory=0)
        saved = dmmsb.load(release / f"{name}.model.npz")
        expected = clone(model).set_params(n_init="auto").fit(network, warm_start=saved)
    path = shutil.copy(release / f"{name}.checkpoint.npz", tmp_path)
    model.fit(network, callback=resumed.append, checkpoint=path)
    assert resumed[:1] != afresh[:1]
    if name == "shapes":  # its edges are noise, so many sets of roles are as good; "tables" has one
        assert abs(model.history_[-1] - expected.history_[-1]) < tie_margin(network.graph())
        return
    if name == "counts":  # its ridge is so flat that two runs stop apart on it
        to_the_end = clone(model).set_params(n_init="auto", tol=1e-5, max_iter=None)
        expected, model = (clone(to_the_end).fit(network, warm_start=a) for a in (expected, model))
    assert dmmsb.analysis.membership_distance(expected, model) < 0.02
