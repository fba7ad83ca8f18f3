"""Files as people download them. The project does not ship these."""

import csv
import json

import pytest

from dmmsb import DataWarning, read_network
from tests.io.helpers import quietly, sizes


def test_each_format_reads_as_expected_and_without_a_warning(shared):
    for row in csv.DictReader((shared / "formats/expected.csv").read_text().splitlines()):
        net = quietly(read_network, shared / "formats" / row["file"], **json.loads(row["options"]))
        expected = [json.loads(row[key]) for key in ("nodes", "snapshots", "edges", "directed")]
        assert [*sizes(net), net.directed] == expected, row["file"]


def test_formats_that_hold_their_own_times(shared):
    ranks = quietly(read_network, shared / "formats/NEWFRAT.DAT")
    assert sizes(ranks) == (17, 15, 15 * 17 * 16)
    with pytest.warns(DataWarning, match=r"change over time .*\(degree, strength\)"):
        contacts = read_network(shared / "formats/ht2009_15min.gexf.gz", period="day")
    assert (len(contacts.nodes), contacts.directed) == (113, False)
    monks = quietly(read_network, shared / "formats/Sampson.paj", sheet="Sampson", min_weight=0)
    assert len(monks.nodes) == 25
    with pytest.warns(DataWarning, match="negative"):
        read_network(shared / "formats/Sampson.paj", sheet="Sampson")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("colab/edges.csv", {}),
        ("disputes/edges.csv", {"presence": "presence.csv"}),
        ("drosophila/edges.csv.gz", {}),
        ("enron/edges.csv.gz", {"period": "month"}),
        ("enron/edges_2001_monthly.csv", {}),
        ("enron10/edges.csv", {}),
        ("eu_email/edges.csv.gz", {"period": "30 days"}),
        ("highschool/edges.csv.gz", {"period": "day"}),
        ("icews/edges.csv.gz", {"keep": {"layer": "verbCoop"}}),
        ("lazega/edges.csv", {"keep": {"layer": "advice"}}),
        ("sampson/edges.csv", {}),
        ("workplace/edges.csv.gz", {"period": 86400}),
    ],
)
def test_clean_data_raises_no_doubt(shared, monkeypatch, name, options):
    path = shared / "data" / name
    monkeypatch.chdir(path.parent)
    n_listed = len((path.parent / "nodes.csv").read_text().splitlines()) - 1
    assert len(quietly(read_network, path, nodes="nodes.csv", **options).nodes) == n_listed
    assert len(quietly(read_network, path, **options).nodes) <= n_listed
