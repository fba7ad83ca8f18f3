"""The command, from a drawn two-mode network with two relations to its predictions."""

import io
import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dmmsb
from tests.cli.test_commands import run

READING = "--bipartite", "--layer", "layer"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shapes")
    sizes = "--nodes", 80, "--target-nodes", 90, "--target-roles", 4, "--degree", 20
    assert run("simulate", *sizes, "--relations", 2, "--snapshots", 3, "--out", folder) == 0
    fit = "--roles", "3x4", "--gexf", "--out", folder / "out"
    assert run("fit", folder / "edges.csv", *READING, *fit) == 0
    return folder


def test_both_sides_are_recovered_and_written(folder):
    model = dmmsb.load(folder / "out/model.npz")
    for name in "memberships.csv", "target_memberships.csv":
        truth, found = (
            pd.read_csv(path).sort_values(["time", "node"]).to_numpy()[:, 2:]
            for path in (folder / f"true_{name}", folder / "out" / name)
        )
        assert dmmsb.analysis.membership_distance(truth, found) < 0.25
    table = pd.read_csv(folder / "out/compatibility.csv")
    assert table.layer.tolist() == ["relation_1"] * 3 + ["relation_2"] * 3
    assert_allclose(table.filter(like="target_role"), np.vstack(model.compatibility_))
    assert json.loads((folder / "out/summary.json").read_text())["n_roles"] == [3, 4]


def test_gephi_gets_a_node_for_each_source_and_target_and_a_kind_for_each_relation(folder):
    graph = pytest.importorskip("networkx", "3.5").read_gexf(folder / "out/network.gexf")
    assert len(graph) == 170
    edges = ElementTree.parse(folder / "out/network.gexf").findall(".//{*}edge")
    keys = [(edge.get("source"), edge.get("target"), edge.get("kind")) for edge in edges]
    assert len({key[:2] for key in keys}) < len(set(keys)) == len(keys)


def test_predictions_are_of_the_relation_and_side_that_are_named(folder, capsys):
    model = dmmsb.load(folder / "out/model.npz")
    assert run("predict", folder / "out", "--layer", "relation_2", "--top", 4) == 0
    found = pd.read_csv(io.StringIO(capsys.readouterr().out)).probability
    assert_allclose(found, model.likeliest_new_links(4, layer="relation_2").probability, 1e-5)
    assert run("predict", folder / "out", "--memberships", "--side", "target") == 0
    assert len(pd.read_csv(io.StringIO(capsys.readouterr().out)).target_role_4) == 90
    assert run("predict", folder / "out") == 2
    assert "--layer" in capsys.readouterr().err


def test_select_tries_pairs_of_numbers(folder, capsys):
    tried = "--roles", "1x1,3x3-4", "--folds", 1, "--starts", 2
    assert run("select", folder / "edges.csv", *READING, *tried) == 0
    assert "(3, 4)" in capsys.readouterr().out
