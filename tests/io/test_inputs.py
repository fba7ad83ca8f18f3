"""The small files of tests/inputs, each of which is easy to read wrongly."""

import numpy as np
import pytest

from dmmsb import DataWarning, InputError, read_network
from tests.io.helpers import INPUTS, arrows, quietly, sizes

MONTHLY = {"period": "month"}
COUNTRIES = {"source": "Source Country", "target": "Target Country", **MONTHLY}


@pytest.fixture(autouse=True)
def among_the_inputs(monkeypatch):
    monkeypatch.chdir(INPUTS)


# The file, its options, and the numbers of nodes, snapshots and edges.
READ = [
    ("numbered_from_one.mtx", {"nodes": "numbered_from_one_nodes.csv"}, (5, 1, 4)),
    ("roster_wave?.csv", {}, (24, 3, 508)),
    ("gephi_timestamp_sets.csv", {}, (3, 3, 5)),
    ("gephi_timeset.csv", {}, (3, 3, 5)),
    ("gephi_timeset.csv", {"time": "timeset"}, (3, 3, 5)),
    ("gdelt_dateadded.csv", MONTHLY, (3, 12, 4)),
    ("spells_start_end_year.csv", {}, (4, 4, 9)),
    ("spells_onset_terminus.csv", {}, (4, 3, 7)),
    ("nominations_wide.csv", {"target": ["friend1", "friend2", "friend3"]}, (4, 2, 13)),
    ("nominations_square.txt", {"target": [1, 2, 3, 4, 5, 6]}, (8, 1, 42)),
    ("dyad_missing_outcome.csv", {"weight": "tie"}, (3, 2, 3)),
    ("r_matrix_rownames.csv", {}, (4, 1, 6)),
    ("events_blank_actor.tsv", {**COUNTRIES, "skip_incomplete": True}, (3, 2, 3)),
    ("isolate_blank_target.csv", {}, (4, 1, 2)),
    ("pajek_repeated_label.net", {}, (4, 1, 3)),
    ("dynamic_spells.gexf", {}, (3, 3, 4)),
    ("panel.parquet", {}, (3, 2, 4)),
    ("panel.dta", {}, (3, 2, 4)),
    ("sheet_per_wave.xlsx", {}, (3, 2, 5)),
    ("sheet_per_wave.xlsx", {"sheet": ["wave1", "wave2"]}, (3, 2, 5)),
    ("year_month_columns.csv", {"time": ["year", "month"]}, (3, 13, 4)),
    ("stacked_matrices.txt", {}, (4, 2, 11)),
    ("small_matrix_code9.dat", {"format": "matrix", "missing": [9]}, (5, 1, 8)),
    ("nx_edgelist.txt", {}, (3, 2, 3)),
    ("matrix_two_row_header.csv", {}, (4, 1, 7)),
    ("repeats.csv", {"min_weight": 2}, (3, 1, 1)),
    ("bound_offset.csv", {"period": "day", "start": "2024-01-01T00:00:00+09:00"}, (3, 2, 2)),
    ("dst_hours.csv", {"period": "hour", "timezone": "Europe/Paris"}, (3, 4, 4)),
    ("level1.csv.bz2", {}, (3, 2, 2)),
    ("konect.tar.bz2", {}, (3, 1, 2)),
    ("with_string.mat", {}, (3, 1, 3)),
    ("same_label.gml", {}, (3, 1, 2)),
    ("snap10000.csv.xz", {}, (7, 10_000, 10_000)),
]


@pytest.mark.parametrize(("name", "options", "expected"), READ)
def test_sizes(name, options, expected):
    assert sizes(quietly(read_network, name, **options)) == expected


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("star.mtx", {"nodes": "star_nodes.csv"}, "1>2 1>3"),
        ("igraph_t*.graphml", {}, "Ann>Bob Bob>Cy | Cy>Dee Dee>Ann"),
        ("konect_dynamic.tsv", MONTHLY, "1>2 2>3 | 1>2 2>3 3>1 3>4"),
        ("konect_dynamic.tsv", {"period": "day", "start": "2005-02-03"}, "2>3 3>1 3>4"),
        ("pajek_matrix.net", {}, "a>b b>c c>a"),
        ("pajek_time_sets.net", {}, "a>b | a>b b>c | b>c"),
        ("ucinet_two_waves.dl", {}, "0>1 1>2 2>0 | 0>1 0>2 2>0"),
        ("slices11.gexf", MONTHLY, "a>b |  | b>c"),
        ("edge_type.gexf", {}, "a>b b>c"),
        ("v13.gexf", {}, "a>b"),
        ("mixed.graphml", {"directed": True}, "a>b b>c c>b"),
        ("apostrophe.net", {}, "O'Brien>Lee"),
        ("declared_latin2.graphml", {}, "Dvořák>Černý"),
        ("decimal_ids.xlsx", {}, "1.1>1.2 1.2>2.1"),
    ],
)
def test_edges(name, options, expected):
    assert arrows(quietly(read_network, name, **options)) == expected


@pytest.mark.parametrize(
    ("name", "options", "first", "last", "number"),
    [
        ("week_labels.csv", {}, "W51 2020", "W2 2021", 4),
        ("slice_?.gexf", {}, 2001, 2003, 2),
        ("gdelt_dateadded.csv", MONTHLY, "2015-02", "2016-01", 12),
        ("packed_datetime.csv", MONTHLY, "2024-01", "2024-03", 3),
        ("year_month_columns.csv", {}, "2020-11", "2021-11", 13),
        ("clock_nanos.csv", {"time": "timeinterval", "period": "5 min"}, "09:55", "10:05", 3),
        ("iso_weeks.csv", {}, "2024-W51", "2025-W04", 6),
        ("rfc2822_zone_names.csv", MONTHLY, "2001-01", "2001-05", 5),
    ],
)
def test_times(name, options, first, last, number):
    times = quietly(read_network, name, **options).times
    assert (times[0], times[-1], len(times)) == (first, last, number)


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("weight_default.graphml", [5, 2]),
        ("exponent.gml", [0.00005]),
        ("konect_ragged.tsv", [1, 1, 4, 1, 1]),
    ],
)
def test_weights(name, weights):
    assert quietly(read_network, name).adjacency(weighted=True).data.tolist() == weights


def test_a_node_table_names_the_right_rows():
    star = read_network("star.mtx", nodes="star_nodes.csv")
    assert list(star.node_attributes["label"]) == ["Hub", "Bea", "Cy"]
    network = read_network("numbered_from_one.mtx", nodes="numbered_from_one_nodes.csv")
    assert network.node_attributes["label"][network.adjacency().sum(axis=1) == 4] == ["hub"]
    network = quietly(read_network, "nodes_edges.csv", nodes="nodes_two_row_header.csv")
    assert [label.split()[0] for label in network.node_attributes["label"]] == [
        "Alice", "Bob", "Carol", "Dan", "Eve"
    ]  # fmt: skip


def test_who_is_absent_and_what_is_unobserved():
    assert read_network("roster_wave?.csv").present.sum(axis=1).tolist() == [12, 24, 24]
    network = read_network("dyad_missing_outcome.csv", weight="tie")
    assert [network.unobserved(year).nnz for year in (2001, 2002)] == [1, 1]
    network = read_network("siena_wave?.dat", missing=[9, 10])
    assert network.unobserved("siena_wave1").nnz == 7
    assert np.argwhere(~network.present).tolist() == [[1, 7]]


@pytest.mark.parametrize("encoding", ["cp1251", "cp932"])
def test_a_declared_encoding_is_obeyed(encoding):
    name = f"declared_{encoding}.graphml"
    label = quietly(read_network, name).node_attributes["label"][0]
    assert not label.isascii()
    assert f">{label}<" in (INPUTS / name).read_text(encoding)


# The file and its options; what the warning says; the options that it names, and what they give.
DOUBTED = [
    ("mail_several_recipients.csv", MONTHLY, "several ids", {"split": [";", ","]}, (4, 2, 9)),
    ("mail_display_names.csv", MONTHLY, "share an address", {"ids": "addresses"}, (3, 2, 3)),
    ("siena_wave?.dat", {}, "9, 10 stand out", {"missing": [9, 10]}, (8, 2, 20)),
    ("two_mode_overlap.csv", MONTHLY, "two kinds of node", {"bipartite": True}, (3, 2, 6)),
    ("pandas_float_ids.csv", {}, "look the same", {"ids": "numbers"}, (3, 2, 5)),
    ("float_ids.csv", {}, "look the same", {"ids": "numbers"}, (3, 2, 3)),
    ("r_na_target.csv", {}, "3 rows without a target", {"skip_incomplete": True}, (3, 2, 3)),
    ("relation_in_type.csv", {}, "'type' .* 2 relations", {"keep": {"type": "friend"}}, (3, 2, 2)),
    ("dyad_year_outcome.csv", {}, "every pair", {"weight": "tie"}, (4, 2, 5)),
    ("quadruples.tsv", MONTHLY, "column 2 does", {"target": 2}, (4, 2, 5)),
    (
        "spells_date_and_end.csv",
        {"period": "year"},
        "'end'",
        {"spells": ("date", "end")},
        (4, 3, 6),
    ),
]


@pytest.mark.parametrize(("name", "options", "message", "advice", "expected"), DOUBTED)
def test_a_doubts_advice_gives_the_right_network(name, options, message, advice, expected):
    with pytest.warns(DataWarning, match=message) as caught:
        read_network(name, **options)
    (warning,) = caught
    assert all(f"{key}={value!r}" in str(warning.message) for key, value in advice.items())
    assert sizes(quietly(read_network, name, **options, **advice)) == expected


@pytest.mark.parametrize(
    ("name", "options", "message", "expected"),
    [
        ("unlabelled_wave?.txt", {}, "differ in size", (4, 2, 8)),
        ("spells_start_end_year.csv", {"time": "start_year"}, "may close an interval", (4, 3, 4)),
        ("spells_start_minute.tsv", {}, "'start_minute' .* looks like a time", (3, 1, 3)),
        ("matrix_totals.csv", {}, r"margins .*\(Total\)", (3, 1, 4)),
        ("matrix_total_row.csv", {}, r"margins .*\(Total\)", (4, 1, 7)),
        ("matrix_remarks.csv", {}, r"margins .*\(Remarks\)", (4, 1, 7)),
        ("gbk_names.csv", {}, "as gb18030, which gives '王伟'", (4, 2, 3)),
        ("nodes_edges.csv", {"nodes": "nodes_stray_byte.csv"}, "not UTF-8 .* read as", (5, 2, 4)),
        ("stray2004.csv", {"period": "day"}, "stray", (3, 7307, 4)),
    ],
)
def test_warnings(name, options, message, expected):
    with pytest.warns(DataWarning, match=message):
        assert sizes(read_network(name, **options)) == expected


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("nominations_square.txt", {}, "nominations.*format='matrix'"),
        ("r_na_time.csv", {}, "line 3 .* has no time"),
        ("events_blank_actor.tsv", COUNTRIES, "line 3 .* no source.*skip_incomplete"),
        ("two_mode_incidence.csv", {}, "two-mode matrix"),
        ("two_mode_incidence_two_columns.csv", {}, "two-mode matrix"),
        ("size_line_in_comment.mtx", {}, "size line .* missing or commented out"),
        ("size_line_no_banner.mtx", {}, "line 2 .* size line .* without its banner"),
        ("small_matrix_code9.dat", {}, "format='matrix'"),
        ("empty_source.csv", MONTHLY, "'sender' .* is empty"),
        ("day_month_no_year.csv", {}, "no year"),
        ("formula_time.xlsx", {}, "no stored values"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(InputError, match=message):
        read_network(name, **options)
