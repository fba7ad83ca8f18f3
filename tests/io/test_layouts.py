"""Tables and arrays that are not laid out as a row for each edge under a whole header."""

import pytest

from dmmsb import DataWarning, InputError, load, read_network
from dmmsb.cli import main
from tests.io.helpers import INPUTS, arrows, quietly, read, sizes

CASTS = [f"cast_{n}.nodes.csv" for n in (1, 2, 3)]


@pytest.fixture(autouse=True)
def among_the_inputs(monkeypatch):
    monkeypatch.chdir(INPUTS)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("column_per_year.csv", {}),
        ("column_per_snapshot.csv", {"weight": ["weight_t0", "weight_t1", "weight_t2"]}),
        ("node_layer_node_layer.edges", {"source": 0, "target": 2, "time": 1}),
        ("u_i_ts.csv", {}),
    ],
)
def test_one_network_in_several_layouts(name, options):
    network = quietly(read_network, name, **options)
    assert (len(network.nodes), network.n_edges.tolist()) == (12, [24, 15, 18])


def test_a_column_for_each_relation():
    network = quietly(read_network, "column_per_relation.csv", weight="L1,L2,L3", layer=True)
    found = {layer: network.adjacency(layer=layer).nnz for layer in network.layers}
    assert found == {"L1": 24, "L2": 15, "L3": 18}


@pytest.mark.parametrize("name", ["column_per_snapshot.csv", "column_per_relation.csv"])
def test_unread_columns_of_ties_are_warned_of(name):
    with pytest.warns(DataWarning, match=r"weight=\[.*layer=True"):
        read_network(name)


def test_years_under_other_names_with_empty_cells():
    network = quietly(read, "exporter,importer,2002,2001\na,b,,2\nb,c,3,4\n")
    assert (network.times.tolist(), arrows(network)) == ([2001, 2002], "a>b b>c | b>c")
    assert network.adjacency(2001, weighted=True).sum() == 6


@pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(
    ("flags", "n_present"),
    [
        ("column_per_snapshot.csv --weight 2 --weight 3", [12, 12]),
        ("cast_?.edges.csv --presence " + " --presence ".join(CASTS), [6, 6, 6]),
    ],
)
def test_the_command_takes_several_weights_and_rosters(flags, n_present, tmp_path):
    assert main(["fit", *flags.split(), "--roles", "2", "--out", str(tmp_path)]) == 0
    assert load(tmp_path / "model.npz").network_.present.sum(axis=1).tolist() == n_present


def test_a_header_shorter_than_its_rows():
    network = quietly(read_network, "short_header.csv", period=86400, bipartite=True)
    assert (sizes(network), len(network.target_nodes)) == ((8, 3, 49), 5)
    with pytest.warns(DataWarning, match="two kinds of node"):
        read_network("short_header.csv", time=2, period=86400)
    assert arrows(read("source,target,time\na,b,1,x\na,c,2,y\n")) == "a>b | a>c"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("node_layer_node_layer.edges", {}, "source=0 .* target=2 .* time=1"),
        ("node_layer_node_layer.edges", {"time": 2}, "source=0 .* target=2 .* time=1"),
        ("sections.mpx", {"time": False}, "mpx"),
        ("time_last.npy", {}, "time were its last axis"),
        ("file_per_day.zip", {}, r"unpack it.*\*\.csv"),
    ],
)
def test_refusals_name_the_layout(name, options, message):
    with pytest.raises(InputError, match=message):
        read_network(name, **options)


@pytest.mark.parametrize("tables", [CASTS, "cast_?.nodes.csv"])
def test_a_table_of_nodes_for_each_snapshot(tables):
    network = quietly(read_network, "cast_?.edges.csv", nodes=tables)
    assert list(network.node_attributes["label"]) == [f"Name {k}" for k in range(12)]
    network = quietly(read_network, "cast_?.edges.csv", presence=tables)
    assert network.present.sum(axis=1).tolist() == [6, 6, 6]
    with pytest.raises(InputError, match="needs the columns id and time"):
        read_network("cast_?.edges.csv", presence=CASTS[:2])


def test_years_among_other_columns_and_above_a_total():
    with pytest.warns(DataWarning, match="holds totals"):
        network = read("2001,from,to,2002,note\n1,a,b,0,x\n2,b,c,3,y\n3,Total,,3,\n")
    assert (list(network.nodes), arrows(network)) == (list("abc"), "a>b b>c | b>c")


@pytest.mark.parametrize("names", ["Jan,Feb", "X2001,X2002", "w1,w2", "advice,friend"])
def test_columns_of_ties_under_any_names_are_warned_of(names):
    with pytest.warns(DataWarning, match="may each hold a network"):
        read(f"from,to,{names}\na,b,1,0\nb,c,0,2\nc,a,3,1\n")
    quietly(read, "from,to,age1,age2\na,b,30,41\nb,c,41,25\n")


def test_advice_for_a_column_for_each_wave_works():
    content = "from,to,wave1,wave2\na,b,1,0\nb,c,0,1\n"
    with pytest.raises(InputError, match=r"weight=\['wave1', 'wave2'\]"):
        read(content)
    assert arrows(read(content, weight=["wave1", "wave2"])) == "a>b | b>c"
    with pytest.raises(InputError, match="has times too"):
        read("from,to,year,x,y\na,b,2001,1,0\n", weight=["x", "y"])


@pytest.mark.parametrize(
    "content",
    [
        "source,target\na,b,2024-01-01\nb,c,2024-01-02\n",
        "source,target,time\na,b,1,0.5\nb,c,2,0.7\n",
        "source target time\na b 1 5 6 7\nb c 2 6 7 8\n",
        '"source","target","time"\n"1","a","b",1\n"2","b","c",2\n',
    ],
)
def test_a_short_header_is_told_from_the_names_of_rows(content):
    assert arrows(quietly(read, content)) == "a>b | b>c"
