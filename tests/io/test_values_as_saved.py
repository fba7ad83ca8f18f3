"""Labels, types and the rules of each format reach the network unchanged."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from dmmsb import DataWarning, InputError, Network, read_network
from tests.io.helpers import INPUTS, quietly, read, sizes


@pytest.fixture(autouse=True)
def among_the_inputs(monkeypatch):
    monkeypatch.chdir(INPUTS)


def spelled(network):
    """Such as `[1] a>b*5 b>c [2] b>c`."""
    words = []
    for time in network.times:
        cells = network.adjacency(time, weighted=True).tocoo()
        ends = network.nodes[cells.row], network.nodes[cells.col]
        edges = (f"{i}>{j}*{w:g}" for i, j, w in zip(*ends, cells.data, strict=True))
        words += [f"[{time}]", *sorted(edge.removesuffix("*1") for edge in edges)]
    return " ".join(words)


LONG = [1234567890123456789 + k for k in range(3)]
CYCLE = f"[0] {LONG[0]}>{LONG[1]} {LONG[1]}>{LONG[2]} {LONG[2]}>{LONG[0]}"
NOMINATIONS = {"source": "ego", "target": ["f1", "f2"]}
RIGHT = [
    ("pq_bigint_null.parquet", {}, CYCLE),
    ("pq_index.parquet", {}, "[1] a>b [2] b>c c>a"),
    ("pq_fiscal.parquet", {"period": "year"}, "[2023] a>b b>c [2024] c>a"),
    ("pq_bin.parquet", {}, "[0] a>b b>c c>a"),
    ("st_lab_missing.dta", NOMINATIONS | {"missing": [99]}, "[0] 1>2 1>3 2>3 3>1"),
    ("st_lab_missing.dta", NOMINATIONS | {"missing": ["nobody"]}, "[0] 1>2 1>3 2>3 3>1"),
    ("st_lab_one_side.dta", {}, "[0] 1>2 2>3 3>1"),
    ("st_lab_weight2.dta", {}, "[0] a>b b>c*2 c>a*3"),
    ("st_tm_spell.dta", {}, "[2024-01] a>b [2024-02] a>b b>c [2024-03] b>c c>a"),
    (
        "st_ty_spell.dta",
        {"period": "6 months"},
        "[2020-01] a>b b>c [2020-07] a>b b>c [2021-01] b>c c>a [2021-07] b>c c>a",
    ),
    ("x_merged_target.xlsx", {}, "[0] a>c b>c c>a"),
    ("x_merged_source.xlsx", {}, "[0] a>b a>c b>c"),
    ("x_escape.xlsx", {}, "[0] Ann Lee>q a_x0041_b>q"),
    ("x_hidden.xlsx", {}, "[wave1] a>b [wave2] b>c"),
    ("x_hidden.xlsx", {"sheet": "wave3"}, "[0] x>y"),
    ("x_veryhidden.xlsx", {}, "[0] a>b"),
    ("gexf_weight_outside_spell.gexf", {}, "[1] a>b*5 b>c [2] a>b*5 b>c [3] b>c [4] b>c"),
    ("gexf_weight_shorter.gexf", {}, "[1] a>b*5 b>c [2] a>b*5 b>c [3] a>b b>c [4] a>b b>c"),
    ("gexf_weight_starts_earlier.gexf", {}, "[1] b>c [2] a>b*5 b>c [3] a>b*5 b>c [4] a>b*5 b>c"),
    ("gexf_weight_static_vs_untimed.gexf", {}, "[1] a>b*5 b>c [2] a>b*5 b>c [3] b>c [4] b>c"),
    ("gexf_overlap.gexf", {}, "[1] a>b b>c [2] a>b b>c [3] a>b b>c [4] a>b b>c"),
    ("gexf_graph_scope.gexf", {}, "[1] a>b [2] a>b b>c [3] b>c [4] b>c"),
    (
        "gexf_timezone.gexf",
        {"period": "day", "timezone": "UTC"},
        "[2024-03-02] a>b [2024-03-03] b>c",
    ),
    ("gexf_timezone.gexf", {"period": "day"}, "[2024-03-01] a>b [2024-03-02] [2024-03-03] b>c"),
    ("graphml_default_all.graphml", {}, "[0] a>b*2 b>c*5"),
    ("graphml_key.graphml", {}, "[1] a>b [2] a>b"),
    ("pj_period.net", {"period": 10}, "[0] a>b b>c"),
    ("k_mixed_ws2", {}, "[0] 1>2 2>3*4 3>1*2"),
    ("dl_nl_embedded_numbers.dl", {}, "[0] 0>5 0>7 5>0"),
    ("dl_labels_first.dl", {}, "[0] a>b b>c"),
    ("dl_eq_sep.dl", {}, "[0] a>b b>c"),
]


@pytest.mark.parametrize(("name", "options", "expected"), RIGHT)
def test_edges(name, options, expected):
    assert spelled(quietly(read_network, name, **options)) == expected


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("k_rating0b", "1 row .* weight of zero"),
        ("k_count", "counts 5 nodes, and its edges name 3"),
        ("siena_6.dat", "6, 9, 10, 11 stand out"),
        ("gexf_dyn_attr.gexf", r"change over time .*\(dept\)"),
    ],
)
def test_what_is_left_out_is_warned_of(name, message):
    with pytest.warns(DataWarning, match=message):
        assert not read_network(name).node_attributes


def test_repeats_in_a_sparse_stack_do_not_overflow():
    pytest.importorskip("scipy", "1.15")  # the first with three dimensions
    assert spelled(read_network("sparse_3d_uint8.npz", missing=[])) == "[0] 0>1*300 [1] 1>2"


def test_kinds_and_types_of_gexf():
    assert list(read_network("gexf_kind.gexf", layer=True).layers) == ["friend", "advice"]
    assert read_network("gexf_bigdecimal.gexf").node_attributes["pay"].tolist() == [1.5, 2.5, 10.5]


def test_overlapping_intervals_of_gephi_count_once():
    network = read('source,target,timeset\na,b,"<[1, 3]; [2, 3]>"\na,b,"<[3, 3]>"\n')
    assert spelled(network) == "[1] a>b [2] a>b [3] a>b*2"


def test_long_ids_are_exact_or_refused():
    cells = {"source": [*LONG, 5], "target": [*LONG[1:], LONG[0], None]}
    for frame in (pl.DataFrame(cells), pd.DataFrame(cells, dtype="Int64")):
        assert spelled(read_network(frame)) == CYCLE
    with pytest.raises(InputError, match="lost their last digits"):
        read_network(pd.DataFrame(cells))
    with pytest.warns(DataWarning, match="lost their last digits"):
        read("source,target\n1.23457E+18,7\n7,8\n")


def test_an_index_is_read_as_columns():
    frame = pd.DataFrame({"source": list("abc"), "target": list("bca"), "time": [1, 2, 2]})
    for index in ("time", ["source", "target"], ["time", "source", "target"]):
        assert spelled(quietly(read_network, frame.set_index(index))) == "[1] a>b [2] b>c c>a"
    unusual = frame.set_axis(["who", "whom", "time"], axis=1).rename_axis("id")
    assert spelled(read_network(unusual)) == "[1] a>b [2] b>c c>a"
    ages = pd.DataFrame({"age": [3, 1, 2]}, index=list("cab"))
    for nodes in (ages, ages.rename_axis("person"), io.StringIO(ages.to_csv())):
        network = read_network(frame, nodes=nodes)
        assert list(network.nodes) == list("cab")
        assert network.node_attributes["age"].astype(int).tolist() == [3, 1, 2]


def test_a_series_goes_by_its_labels():
    network = read_network("ties.csv")
    ages = pd.read_csv("age_other_order.nodes.csv", index_col=0).age
    expected = ages[network.nodes].to_numpy()
    for given in (ages, ages.to_dict(), pd.Series(expected)):
        assert_array_equal(network.with_attributes({"age": given}).node_attributes["age"], expected)
    over_time = pd.DataFrame([ages + t for t in (3, 1, 2)], index=[3, 1, 2])
    found = network.with_attributes({"age": over_time}).node_sets[0].changing["age"].values
    assert_array_equal(found, expected + np.array([[1], [2], [3]]))


def test_frames_go_by_their_labels():
    frames = [pd.read_csv(f"reordered_wave{n}.csv", index_col=0) for n in (1, 2)]
    expected = read_network("reordered_wave?.csv")
    for nodes in (None, expected.nodes[::-1]):
        network = Network.from_arrays(frames, nodes=nodes, times=expected.times)
        assert spelled(network) == spelled(expected)
    with pytest.raises(InputError, match="read_network"):
        Network.from_arrays([frames[0], frames[1].iloc[1:, 1:]])
    present = pd.DataFrame({"c": [True], "b": [True], "a": [False]})
    alone = Network.from_arrays(np.zeros((3, 3)), nodes=list("abc"), present=present)
    assert alone.present.tolist() == [[False, True, True]]


def test_a_graph_lists_who_is_present():
    network = quietly(read_network, "leavers_?.graphml")
    assert network.present.sum() == 117
    graphs = [nx.read_graphml(f"leavers_{n}.graphml") for n in range(1, 7)]
    assert_array_equal(read_network(graphs).present, network.present)


def test_rounding_is_no_asymmetry():
    network = quietly(read_network, "correlation_?.csv", directed=False, signed=True)
    assert sizes(network) == (24, 3, 3 * 276)


def test_a_series_with_labels_is_a_table():
    frame = pd.DataFrame({"source": list("aab"), "target": list("bbc")})
    counts = frame.groupby(["source", "target"]).size()
    assert spelled(read_network(counts)) == "[0] a>b*2 b>c"
    ages = pd.Series([3, 1, 2], index=list("cab"), name="age")
    for nodes in (ages, {"age": ages}):
        network = quietly(read_network, frame, nodes=nodes)
        assert dict(zip(network.nodes, network.node_attributes["age"], strict=True)) == dict(ages)
    calls = network.with_attributes(pairs={"calls": counts[::-1]}).pair_attributes["calls"]
    assert calls.values.values((np.zeros(2, int), np.array([0, 1]), np.array([1, 2]))).tolist() == [
        2,
        1,
    ]


@pytest.mark.parametrize(
    ("unit", "times"), [("tq", "2024-Q1 2024-Q2"), ("tw", "2024-W13 2024-W14")]
)
def test_spells_in_the_units_of_stata(unit, times):
    first, last = pd.to_datetime(["2024-03-25", "2024-04-01"])
    frame = pd.DataFrame(
        {"source": "a", "target": ["b", "c"], "start": first, "stop": [first, last]}
    )
    frame.to_stata(
        saved := io.BytesIO(), write_index=False, convert_dates={"start": unit, "stop": unit}
    )
    assert spelled(read(saved.getvalue())) == "[{}] a>b a>c [{}] a>c".format(*times.split())


def test_any_attribute_of_gexf_may_be_the_changing_weight():
    content = (INPUTS / "gexf_weight_shorter.gexf").read_text().replace('"weight"', '"calls"')
    content = content.replace('type="double"/>', 'type="double"><default>2</default></attribute>')
    assert (
        spelled(read(content, weight="calls", start=2, end=3)) == "[2] a>b*5 b>c*2 [3] a>b*2 b>c*2"
    )


def test_labels_of_stata_in_a_table_with_a_column_for_each_wave():
    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], "w1": [1, 0], "w2": [2, 1]})
    scale = {0: "never", 1: "rarely", 2: "often"}
    labels = {"source": {1: "A", 2: "B"}, "w1": scale, "w2": scale}
    frame.to_stata(saved := io.BytesIO(), write_index=False, value_labels=labels)
    assert spelled(read(saved.getvalue(), weight=["w1", "w2"])) == "[w1] 1>2 [w2] 1>2*2 2>3"
