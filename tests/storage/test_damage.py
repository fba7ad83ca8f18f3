"""A saved file is either right, or refused with its fault named."""

import io
import json
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmmsb
from dmmsb import InputError
from dmmsb.cli import main
from dmmsb.models.estimator import fit_of
from dmmsb.storage import archive
from tests.released.record import write_checkpoint
from tests.released.results import cases

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning", "ignore::dmmsb.DataWarning")
HERE = Path(__file__).parent
RELEASES = sorted(HERE.parent.glob("released/version_*"))


def test_damaged_foreign_and_newer_files_are_named(tmp_path, monkeypatch):
    whole, path = (HERE / "version_1_laplace.npz").read_bytes(), tmp_path / "fit.npz"
    middle = whole.index(b"state.mean.npy") + 400
    for content in (
        b"",
        whole[:100],
        whole[:-30],
        whole[:middle] + b"12345678" + whole[middle + 8 :],
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match="damaged or cut short"):
            dmmsb.load(path)
    arrays = dict(np.load(HERE / "version_1_laplace.npz"))
    np.savez(path, **arrays | {"edges.node": arrays["edges.node"] + 18})
    with pytest.raises(InputError, match="edges do not fit"):
        dmmsb.load(path)
    np.savez(path, x=np.ones(3))
    with pytest.raises(InputError, match="not a dmmsb model"):
        dmmsb.load(path)
    with monkeypatch.context() as patch:
        patch.setattr(archive, "VERSION", 99)
        dmmsb.load(HERE / "version_1_laplace.npz").save(path)
    with pytest.raises(InputError, match="version 99, from a newer dmmsb"):
        dmmsb.load(path)


@pytest.mark.parametrize(
    ("name", "fault"), [("negative_B", "compatibility is not all from"), ("short_prior", "shape")]
)
def test_the_command_refuses_a_damaged_model(name, fault, capsys):
    assert main(["predict", str(HERE / f"model_{name}.npz")]) == 2
    said = capsys.readouterr().err
    assert "damaged" in said and fault in said


def test_a_model_in_single_precision_is_converted():
    model = dmmsb.load(HERE / "model_float32.npz")
    assert_allclose(model.memberships_, np.load(HERE / "model_float32.npz")["state.memberships"])
    assert (model.likeliest_new_links(3).probability > 0).all()


def spoiled(array):
    """Versions of an array that no fit could have written. None leaves it out."""
    yield array[None]
    yield array.astype(complex) if array.dtype.kind != "U" else np.array("other")
    yield None
    if array.size and array.dtype.kind == "f":
        yield np.where(np.arange(array.size).reshape(array.shape) == 0, np.nan, array)


@pytest.mark.parametrize("name", ["everything", "dirichlet", "covariates", "shapes"])
def test_any_spoiled_part_of_a_fit_is_refused(name, tmp_path):
    path = tmp_path / "fit.npz"
    dmmsb.load(RELEASES[-1] / f"{name}.model.npz").save(path)
    arrays = dict(np.load(path))
    for key in fit_of(dmmsb.load(path)).saved():
        for wrong in spoiled(arrays[key]):
            others = {other: array for other, array in arrays.items() if other != key}
            np.savez(path, **others, **({} if wrong is None else {key: wrong}))
            with pytest.raises(InputError, match=f"damaged.*{key}"):
                dmmsb.load(path)


@pytest.mark.parametrize(
    ("key", "change"),
    [
        ("memberships", lambda shares: shares / 2),
        ("terms.0.compatibility", lambda B: B + 1),
        ("prior.covariance", np.negative),
        ("prior.persistence", lambda rho: rho + 1),
        ("history", lambda history: history[:0]),
    ],
)
def test_values_out_of_range_are_refused(key, change, tmp_path):
    dmmsb.load(RELEASES[0] / "plain.model.npz").save(path := tmp_path / "fit.npz")
    arrays = dict(np.load(path))
    np.savez(path, **arrays | {key: change(arrays[key])})
    with pytest.raises(InputError, match=f"damaged.*{key}"):
        dmmsb.load(path)


@pytest.mark.parametrize("is_honest", [False, True])
def test_a_huge_member_is_refused_before_it_is_unpacked(is_honest, tmp_path):
    header, n = io.BytesIO(), 4_000_000
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (n,)}
    )
    with (
        zipfile.ZipFile(RELEASES[0] / "plain.model.npz") as good,
        zipfile.ZipFile(tmp_path / "fit.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bad,
    ):
        for name in good.namelist():
            huge = header.getvalue() + bytes(8 * n * is_honest)
            bad.writestr(name, huge if name == "state.mean.npy" else good.read(name))
    tracemalloc.start()
    with pytest.raises(InputError, match="damaged"):
        dmmsb.load(tmp_path / "fit.npz")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < n


@pytest.mark.parametrize(
    "entries", [{"stage": "finale"}, {"running": []}, {"best_start": 7}, {"seeds": "many"}]
)
def test_a_checkpoint_that_no_search_reaches_is_refused(entries, tmp_path):
    (model, network), path = cases()["plain"], tmp_path / "checkpoint.npz"
    write_checkpoint(model, network, path)
    arrays = dict(np.load(path))
    header = json.loads(arrays["dmmsb"].tobytes()) | {"stage": "realign"} | entries
    np.savez(path, **arrays | {"dmmsb": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    with pytest.raises(InputError, match="damaged"):
        model.fit(network, checkpoint=path)


@pytest.mark.parametrize("name", list(cases()))
def test_the_schema_is_that_of_the_latest_version(name, tmp_path):
    """A change of the members needs a new version, with a migration and a recorded folder."""
    recorded = RELEASES[-1] / f"{name}.model.npz"
    assert RELEASES[-1].name == f"version_{archive.VERSION}"
    dmmsb.load(recorded).save(tmp_path / "fit.npz")
    now, then = (
        {key: (array.shape, array.dtype) for key, array in np.load(path).items() if key != "dmmsb"}
        for path in (tmp_path / "fit.npz", recorded)
    )
    assert now == then


def test_an_edge_that_is_stored_twice_is_merged_in_version_1_and_refused_now(tmp_path):
    old, new = HERE / "version_1_laplace.npz", tmp_path / "new.npz"
    dmmsb.load(old).save(new)

    def loaded_with_a_repeat(path):
        arrays = dict(np.load(path))
        arrays["edges.node"] = np.insert(arrays["edges.node"], 0, arrays["edges.node"][0])
        starts = "edges.start" if path == old else "edges.bounds"
        arrays[starts] = arrays[starts] + (arrays[starts] > 0)
        np.savez(tmp_path / "twice.npz", **arrays)
        return dmmsb.load(tmp_path / "twice.npz").network_

    assert (loaded_with_a_repeat(old).n_edges == dmmsb.load(old).network_.n_edges).all()
    with pytest.raises(dmmsb.InputError, match="edges are not in order"):
        loaded_with_a_repeat(new)
