"""One small network, saved in the many ways that people save it."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dmmsb import DataWarning, InputError
from dmmsb.io.options import Reading
from dmmsb.io.parsing import Expected
from dmmsb.io.parsing.delimited import read_delimited
from tests.io.helpers import EXPECTED, HEADER, ROWS, edges_of, read, text


def zipped(content):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("edges.csv", content)
    return out.getvalue()


SAVED = {
    "comma": text(),
    "semicolon": text(delimiter=";"),
    "tab": text(delimiter="\t"),
    "pipe": text(delimiter="|"),
    "spaces": text(delimiter=" "),
    "quoted": text(quoting=csv.QUOTE_ALL),
    "padded": text().replace(",", " , "),
    "no header": text(ROWS),
    "CRLF": text(lineterminator="\r\n"),
    "CR": text(lineterminator="\r"),
    "no last newline": text().strip(),
    "empty rows": "\n" + text().replace("\n", "\n\n,,\n"),
    "comments": "# mail, 2024\n" + text().replace("Na", "% half way\nNa") + "# end\n",
    "header in a comment": "# " + text(),
    "title": "Mail, spring 2024\nExported today\n\n" + text(),
    "padded title": "Mail,,\n,,\n" + text(),
    "fenced": f"```csv\n{text()}```\n",
    "sep line": "sep=;\n" + text(delimiter=";"),
    "trailing delimiters": text().replace("\n", ",\n"),
    "other names and order": text([("Sent Date", "To", "From"), *(row[::-1] for row in ROWS)]),
    "unusual names": text([("boss", "worker", "observed"), *ROWS]),
    "index column": text([("", *HEADER), *((k, *row) for k, row in enumerate(ROWS))]),
    "R row names": text([HEADER, *((k, *row) for k, row in enumerate(ROWS))], " "),
    "joined files": text([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
    **{name: text().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{codec.__name__: codec.compress(text().encode()) for codec in (gzip, bz2, lzma)},
    "zip": zipped(text()),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED)
def test_every_form_reads_the_same(form):
    network = read(SAVED[form], period="month")
    assert edges_of(network) == EXPECTED
    assert (list(network.times), len(network.nodes)) == (["2024-01", "2024-02", "2024-03"], 5)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1252", ["Zoë", "José"]), ("cp1251", ["Наталья Иванова", "Сергей Петров"])],
)
def test_a_code_page_is_guessed_aloud(encoding, names):
    content = text([HEADER[:2], names]).encode(encoding)
    with pytest.warns(DataWarning, match=f"read as {encoding}"):
        assert set(read(content).nodes) == set(names)
    assert set(read(content, encoding=encoding).nodes) == set(names)


def test_a_workbook_reads_as_it_is_shown():
    openpyxl, out = pytest.importorskip("openpyxl"), io.BytesIO()
    book = openpyxl.Workbook()
    for row in [["Mail"], [], HEADER, *((a, b, datetime.fromisoformat(day)) for a, b, day in ROWS)]:
        book.active.append(row)
    book.active["A5"], book.active["B5"], book.active["A5"].number_format = 7, 7.0, "000"
    book.save(out)
    assert edges_of(read(out.getvalue(), period="month")) == EXPECTED
    book.copy_worksheet(book.active)
    book.save(out := io.BytesIO())
    with pytest.raises(InputError, match="choose a sheet"):
        read(out.getvalue())
    assert edges_of(read(out.getvalue(), period="month", sheet="Sheet")) == EXPECTED


ids = st.text("ab0 7,;\"'é-+.\t", min_size=1, max_size=5).map(str.strip).filter(bool)


@given(
    st.lists(
        st.tuples(ids, ids, st.integers(0, 3)).filter(lambda row: row[0] != row[1]), min_size=1
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_ids_come_back_as_typed(rows, delimiter, ending, encoding):
    content = text([("source", "target", "time"), *rows], delimiter, lineterminator=ending)
    assert edges_of(read(content.encode(encoding), ids="text")) == set(rows)


@pytest.mark.filterwarnings("ignore::dmmsb.DataWarning")
@given(st.binary(max_size=60) | st.text('ab01,;\t \n"#-:./', max_size=80).map(str.encode))
def test_any_bytes_give_a_network_or_a_clear_error(content):
    try:
        assert len(read(content).nodes) > 0
    except InputError as error:
        assert ";" in str(error) or ". " in str(error)


@pytest.mark.parametrize("odd", ["007", "+7", "7.0", "1e3", "-0", "99999999999999999999", "x"])
def test_an_odd_id_far_down_a_numeric_file_keeps_its_spelling(odd):
    network = read("".join(f"{k} {k + 1}\n" for k in range(1000)) + f"{odd} 7\n", ids="text")
    assert (odd in list(network.nodes), len(network.nodes)) == (True, 1002)


@pytest.mark.parametrize("twin", ["Zoe\u0308 Lee", "Zoë\xa0Lee"])
def test_ids_that_only_look_alike_are_pointed_out(twin):
    with pytest.warns(DataWarning, match="look the same"):
        assert len(read(f"source,target\nZoë Lee,a\n{twin},a\n").nodes) == 3


def test_hashtags_are_ids_and_not_comments():
    assert edges_of(read("source,target\n# note\n#a,#b\nc,#a\n")) == {
        ("#a", "#b", 0),
        ("c", "#a", 0),
    }


def test_conventions_of_collections():
    konect = read("% sym weighted\n% 2 3 3\n1 2\t5 100\n2 3\t1 200\n")
    assert (konect.directed, list(konect.times), konect.adjacency(100, weighted=True).max()) == (
        False,
        [100, 200],
        5,
    )
    snap = read("# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n1\t2\n2\t1\n")
    assert (snap.directed, snap.n_edges) == (False, 1)
    contacts = read("28840 574 1362\n28840 164 779\n28860 447 763\n116000 447 763\n", period=86400)
    assert (contacts.directed, contacts.n_edges.tolist()) == (False, [3, 1])
    gephi = "Source,Target,Type,Id,Label,timeset,Weight\na,b,Undirected,0,,,2\nb,c,{},1,,,1\n"
    assert not read(gephi.format("Undirected")).directed
    assert read(gephi.format("Directed"), directed=True).n_edges == 3


def test_a_bare_third_column_is_what_the_user_says():
    content = "1 2 3\n2 3 1\n3 1 1\n1 3 2\n"
    with pytest.raises(InputError, match="could be a time or a weight"):
        read(content)
    assert list(read(content, time=2).times) == [1, 2, 3]
    assert read(content, weight=2).adjacency(weighted=True).sum() == 7
    assert "columns not used: 2" in read(content, time=False).describe()


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["1,5", "2"], ";", [1.5, 2]),
        (["1.234,5", "2"], ";", [1234.5, 2]),
        (["1,234.5", "1e2"], ",", [1234.5, 100]),
        (["1 234", "TRUE"], ",", [1234, 1]),
        (["1.234", "2"], ",", [1.234, 2]),
    ],
)
def test_weights_in_any_spelling(cells, delimiter, expected):
    network = read(
        text([("from", "to", "weight"), ("a", "b", cells[0]), ("b", "c", cells[1])], delimiter)
    )
    assert network.adjacency(weighted=True).data.tolist() == expected


def test_side_tables_range_and_threshold(tmp_path):
    (tmp_path / "nodes.csv").write_text("id;Label;team\nb;Bea;x\na;Al;y\nz;;x\n")
    (tmp_path / "presence.csv").write_text("id,year\na,1\nb,1\na,2\nb,2\nz,2\nz,4\n")
    content = "source,target,time\na,b,0\na,b,1\na,b,1\nb,a,2\n"
    network = read(
        content,
        nodes=tmp_path / "nodes.csv",
        presence=tmp_path / "presence.csv",
        start=1,
        min_weight=2,
    )
    assert (list(network.nodes), list(network.times)) == (["b", "a", "z"], [1, 2, 4])
    assert {key: list(column) for key, column in network.node_attributes.items()} == {
        "label": ["Bea", "Al", "z"],
        "team": ["x", "y", "x"],
    }
    assert network.present.sum(axis=1).tolist() == [2, 3, 1]
    assert edges_of(network, weighted=True) == {("a", "b", 1, 2)}
    assert "left out 1 row outside the range of time; left out 1 edge" in network.describe()
    with pytest.warns(DataWarning, match="lacks 1 node"):
        read(content, nodes=["a"])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no rows"),
        ("source,target\n", {}, "no edges"),
        ("a\nb\n", {}, "one column"),
        (",V1,V2,V3\n1,0,1,0\n,0,0,1\n3,1,0,0\n", {}, "node 2 .* has no label"),
        ("source,colour\na,b\n", {}, "no column 'target'"),
        ("source,target\na,b\n", {"time": "day"}, "no column 'day'"),
        ("source,target\na,b\n", {"period": "day"}, "no time column"),
        ("source,target\na,b\n", {"sheet": "x"}, "does not apply"),
        ("source,target\na,b\n\n# c\n,d\n", {}, "line 5 .* has no source"),
        ("source,target\na,b\nb,c\nSmith, J,d\n", {}, "line 4 .* has 3 cells"),
        ('source,target\na,"b\nc,d\n', {}, "quote"),
        ("source,target,weight\na,b,1\nb,c,much\n", {}, "line 3 .* 'much'"),
        ('source,target,weight\na,b,"1,234"\n', {}, "decimal"),
        ("source,target,year,month\na,b,1,1\n", {}, "could each be the time"),
        ("source,target,start\na,b,1\n", {}, "interval"),
        ("source,target,type\na,b,directed\nb,c,undirected\n", {}, "some edges"),
        ("% bip unweighted\n1 1\n", {"bipartite": False}, "bipartite"),
        ("DL\nN=3\nDATA:\n0 1 0\n", {}, "UCINET DL"),
        ('{"nodes": []}', {}, "JSON"),
        (b"\xd0\xcf\x11\xe0\0\0", {}, r"\.xls"),
        (gzip.compress(b"a,b\n" * 100, mtime=0)[:-9], {}, "cut short"),
    ],
)
def test_what_cannot_be_read_is_named(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


CELLS = st.sampled_from(
    ["7", "-3", "007", "a b", '"x"', '"1,2"', ' "q; r"', " 5", "", "é", '"a  ""b"']
)


@given(st.lists(st.lists(CELLS, max_size=3)), st.sampled_from(",;\t "))
def test_ragged_padded_and_quoted_rows_are_split_as_the_csv_module_does(rows, delimiter):
    rows = [["0", *(cell for cell in row if cell != "a b" or delimiter != " ")] for row in rows]
    lines = [delimiter.join(row) for row in [list("abcd"), list("1234"), *rows]]
    reading, expected = (
        Reading(delimiter=delimiter, header=True),
        Expected(lambda *_: True, None, 4),
    )
    table = read_delimited("it", "\n".join(lines).encode(), reading, expected)
    found = zip(*(map(str, column.rows()) for column in table.columns), strict=True)
    by_csv = csv.reader(lines[1:], delimiter=delimiter, skipinitialspace=True)
    assert list(map(list, found)) == [[*row, "", "", ""][:4] for row in by_csv]


def test_a_quote_left_open_in_the_last_column_swallows_no_rows():
    with pytest.raises(InputError, match="never closed"):
        read('source,target,note\na,b,"fine\nc,d,also\n')
    assert read('source,target,note\na,b,x\nc,d,"two\nlines"\n').n_edges == 2


@pytest.mark.parametrize("top", ["% ASYM Dynamic", "Saved today\n\n% asym dynamic"])
def test_konects_banner_need_not_be_as_konect_wrote_it(top):
    assert read(f"{top}\n1 2 +1 1\n2 3 +1 2\n1 2 -1 3\n3 1 +1 3\n").n_edges.tolist() == [1, 2, 2]


def test_networkxs_lines_are_a_plain_table_to_those_who_name_its_columns():
    assert read("a b {}\nb c {}\n", source=0, target=1, time=False).n_edges == 2


def test_networkxs_lines_may_end_in_spaces():
    assert read("a b {'weight': 2}  \nb c {}  \n").adjacency(weighted=True).sum() == 3


@pytest.mark.parametrize("table", ["nodes", "presence"])
def test_a_side_table_with_only_a_header_is_refused(table):
    with pytest.raises(InputError, match="lists no nodes"):
        read("source,target,time\na,b,1\n", **{table: io.StringIO("id,time\n")})
