"""What users of scikit-learn, pandas, networkx and igraph expect."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import dmmsb
from dmmsb import DMMSB, analysis
from tests.planted.settings import dense

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning", "ignore::dmmsb.DataWarning")
MONKS = dmmsb.load_sampson()
ROWS = pd.read_csv(dmmsb.data.__path__[0] + "/sampson_edges.csv")


@pytest.mark.parametrize(("kind", "network"), [(DMMSB, MONKS), (dmmsb.LNMMSB, MONKS.at(3))])
def test_labels_are_the_main_roles(kind, network):
    model = kind(3, random_state=0)
    assert_array_equal(model.fit_predict(network), model.memberships_.argmax(axis=-1))


def test_a_fit_and_an_update_take_a_frame_of_edges():
    model = (
        DMMSB(3, random_state=0).fit(ROWS[ROWS["time"] < 3]).partial_fit(ROWS[ROWS["time"] == 3])
    )
    assert_array_equal(dense(model.network_), dense(dmmsb.read_network(ROWS)))


def test_a_square_frame_of_numbers_is_still_a_matrix():
    matrix = pd.DataFrame(dense(MONKS)[0] * 1, MONKS.nodes, MONKS.nodes)
    assert_array_equal(dense(DMMSB(2).fit(matrix).network_)[0], matrix)


@pytest.mark.parametrize("directed", [True, False])
def test_graphs_of_igraph_and_networkx_are_the_same_network(directed):
    igraph, waves = (
        pytest.importorskip("igraph"),
        [own[["source", "target"]] for _, own in ROWS.groupby("time")],
    )
    kind = nx.MultiDiGraph if directed else nx.MultiGraph
    theirs = [igraph.Graph.TupleList(own.to_numpy().tolist(), directed) for own in waves]
    graphs = [nx.from_pandas_edgelist(own, create_using=kind) for own in waves]
    a, b = (DMMSB(2, max_iter=1).fit(one).network_ for one in (theirs, graphs))
    assert a.directed == b.directed == directed and a.n_edges.sum() > 100
    order = b.node_sets[0].labels.find(a.nodes)
    assert_array_equal(dense(a), dense(b)[:, order][:, :, order])
    assert len(DMMSB(2, max_iter=1).fit(dict(zip("abc", theirs, strict=True))).network_.layers) == 3


def test_igraph_s_numbers_weights_attributes_and_isolated_vertices_are_kept():
    graph = pytest.importorskip("igraph").Graph(4, [(0, 1), (1, 2)], edge_attrs={"weight": [2, 5]})
    graph.vs[0]["age"], graph.vs["name"] = 30, ["a", "a", "b", "c"]
    network = dmmsb.read_network(graph)
    assert network.nodes.tolist() == [0, 1, 2, 3]
    assert network.adjacency(0, weighted=True).toarray()[1].tolist() == [2, 0, 5, 0]
    assert network.node_attributes["age"][0] == 30 and network.node_attributes["label"][3] == "c"


def test_tables_have_labels_beside_ids():
    labels = np.char.upper(MONKS.nodes.astype(str))
    model = DMMSB(3, random_state=0).fit(MONKS.with_attributes({"label": labels}))
    for table in model.to_frame(), analysis.dominant_roles(model), analysis.role_shifts(model):
        assert table.columns[1] == "label" and (table["label"] == table["node"].str.upper()).all()
    assert analysis.bridges(model).columns[1] == "label"
    groups = analysis.cluster_memberships(model, 3)
    assert analysis.enrichment(model, "group3", groups)["group"].nunique() == 3
