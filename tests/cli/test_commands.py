import csv

import dmmsb
from dmmsb.cli import main


def test_demo_names_every_monk(capsys):
    assert main(["demo"]) == 0
    printed = capsys.readouterr().out
    assert all(name in printed for name in dmmsb.load_sampson().nodes)


def test_info_names_the_instruction_set(capsys):
    assert main(["info"]) == 0
    assert f"instruction set: {dmmsb.kernels.instruction_set()}" in capsys.readouterr().out


def test_fit_writes_memberships(tmp_path):
    (tmp_path / "e.csv").write_text("source,target,time\na,b,1\nb,c,1\nc,a,2\n")
    assert main(["fit", str(tmp_path / "e.csv"), "--roles", "2", "--out", str(tmp_path / "o")]) == 0
    rows = list(csv.reader((tmp_path / "o" / "memberships.csv").read_text().splitlines()))
    assert (rows[0], len(rows)) == (["node", "time", "role_1", "role_2"], 7)


def test_a_missing_column_exits_with_one_message(tmp_path, capsys):
    (tmp_path / "e.csv").write_text("source,colour\na,b\n")
    assert main(["fit", str(tmp_path / "e.csv"), "--roles", "2", "--out", str(tmp_path / "o")]) == 2
    assert "no column 'target'" in capsys.readouterr().err
