import csv
import errno
import io
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmmsb
from dmmsb.cli import build_parser, console, main, reading
from dmmsb.output import folder
from tests.io.helpers import INPUTS

pytestmark = pytest.mark.usefixtures("unrendered")

NASTY = ["=1+1", "@cmd", "-2+3", "-5", 'a,"b"', "007"]


def run(*words):
    return main(list(map(str, words)))


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.fixture(scope="module")
def edges(tmp_path_factory):
    out = tmp_path_factory.mktemp("drawn")
    assert run("simulate", "--out", out, "--nodes", 60, "--snapshots", 3, "--degree", 12) == 0
    return out / "edges.csv"


@pytest.fixture(scope="module")
def fitted(edges, tmp_path_factory):
    out = tmp_path_factory.mktemp("fitted")
    assert run("fit", edges, "--roles", 3, "--out", out, "--degree-corrected", "--gexf") == 0
    return out


def test_demo_names_every_monk_and_can_run_again(tmp_path, capsys):
    assert run("demo", "--out", tmp_path) == run("demo", "--out", tmp_path) == 0
    printed = capsys.readouterr().out
    assert all(name in printed for name in dmmsb.load_sampson().nodes)


def test_info_names_the_instruction_set(capsys):
    assert run("info") == 0
    assert f"instruction set: {dmmsb.kernels.instruction_set()}" in capsys.readouterr().out


def test_fit_recovers_what_simulate_drew_and_writes_it_all(edges, fitted):
    model, table = dmmsb.load(fitted / "model.npz"), rows(fitted / "memberships.csv")
    assert list(table[0]) == ["node", "time", "role_1", "role_2", "role_3"]
    written, truth = (
        np.array([list(row.values())[2:] for row in t], float)
        for t in (table, rows(edges.with_name("true_memberships.csv")))
    )
    assert_allclose(written, model.memberships_.reshape(-1, 3), rtol=1e-9)
    assert dmmsb.analysis.membership_distance(truth, written) < 0.2
    assert list(rows(fitted / "activities.csv")[0]) == [
        "node",
        "time",
        "out_activity",
        "in_activity",
    ]
    assert len(rows(fitted / "intervals.csv")) == 180
    assert_allclose(
        float(rows(fitted / "compatibility.csv")[1]["role_3"]), model.compatibility_[1, 2]
    )
    assert json.loads((fitted / "summary.json").read_text())["converged"] is True


def test_gexf_holds_memberships_over_time(fitted):
    graph, model = (
        pytest.importorskip("networkx").read_gexf(fitted / "network.gexf"),
        dmmsb.load(fitted / "model.npz"),
    )
    assert_allclose(
        [value for value, *_ in graph.nodes["5"]["role_2"]], model.memberships_[:, 5, 1], rtol=1e-5
    )
    assert (
        sum(len(spells) for *_, spells in graph.edges(data="spells"))
        == model.network_.n_edges.sum()
    )


def test_labels_stay_text_and_the_command_says_what_it_read(tmp_path, monkeypatch, capsys):
    content = io.StringIO()
    csv.writer(content).writerows(
        [("from", "to"), *zip(NASTY, np.roll(NASTY, 1), strict=True), ("007", "007")]
    )
    monkeypatch.setattr(sys, "stdin", io.StringIO(content.getvalue()))
    assert run("fit", "-", "--roles", 2, "--out", tmp_path, "--undirected", "--timings") == 0
    assert {row["node"] for row in rows(tmp_path / "memberships.csv")} == {
        "'=1+1",
        "'@cmd",
        "'-2+3",
        *NASTY[3:],
    }
    said = capsys.readouterr().err
    assert "read 6 nodes, 1 snapshot, 6 undirected edges; dropped 1 self-loop" in said
    assert "edge terms" in said


def test_predict(fitted, tmp_path, capsys):
    def printed(*words):
        assert run("predict", fitted, *words) == 0
        return list(csv.DictReader(capsys.readouterr().out.splitlines()))

    model, pairs = dmmsb.load(fitted / "model.npz"), tmp_path / "pairs.csv"
    pairs.write_text("source,target\n1,2\n5,3\n")
    for words, expected in [
        (("--top", 4), model.likeliest_new_links(4).probability),
        (
            ("--pairs", pairs, "--steps", 2, "--model-only"),
            model.forecast_proba([1, 5], [2, 3], 2, history=False),
        ),
        (("--pairs", pairs, "--at", 1), model.predict_proba([1, 5], [2, 3], 1)),
    ]:
        assert_allclose([float(row["probability"]) for row in printed(*words)], expected)
    assert_allclose(
        [float(row["role_2_upper"]) for row in printed("--memberships")],
        model.forecast_memberships().upper[:, 1],
    )


def test_select_tries_what_is_asked(edges, tmp_path, capsys, no_report):
    assert run("select", edges, "--roles", "1-3", "--starts", 2, "--out", tmp_path) == 0
    assert "best number of roles: 3" in capsys.readouterr().out
    assert [row["n_roles"] for row in rows(tmp_path / "scores.csv")] == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit absent.csv --roles 2 --out {new}", "cannot read absent.csv"),
        ("fit {edges} --roles 2 --out {new} --source who", "no column 'who'"),
        ("fit {edges} --roles 99 --out {new}", "fewer roles"),
        ("fit {edges} --roles 2 --out {new} --solver laplace --counts", "does not support counts"),
        ("fit {edges} --roles 2 --out {new} --dirichlet --counts", "does not support --counts"),
        ("fit {edges} --roles 2 --out {edges}/below", "cannot write"),
        ("fit {edges} --roles 2 --out {fitted}", "--overwrite"),
        ("select {edges} --roles 5-2", "like 2-8"),
        ("predict {edges}", "not a dmmsb model"),
        ("predict {fitted} --at 1", "needs --pairs"),
        ("simulate --out {new} --nodes 5", "--degree"),
    ],
)
def test_bad_input_exits_with_two_and_one_message(words, message, edges, fitted, tmp_path, capsys):
    assert (
        run(*(word.format(edges=edges, fitted=fitted, new=tmp_path) for word in words.split())) == 2
    )
    errors = [line for line in capsys.readouterr().err.splitlines() if line.startswith("error: ")]
    assert len(errors) == 1
    assert message in errors[0]


def test_overwriting_removes_stale_results_but_not_the_users_files(edges, tmp_path, no_report):
    (tmp_path / "scores.csv").write_text("mine")
    words = "fit", edges, "--roles", 2, "--starts", 1, "--out", tmp_path, "--overwrite"
    assert run(*words, "--degree-corrected") == run(*words) == 0
    assert not (tmp_path / "activities.csv").exists()
    assert (tmp_path / "scores.csv").read_text() == "mine"


def test_a_full_disk_leaves_earlier_results_whole(edges, fitted, monkeypatch, capsys):
    def fill(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = {path.name: path.read_bytes() for path in fitted.iterdir()}
    monkeypatch.setattr(folder, "summary", fill)
    assert run("fit", edges, "--roles", 2, "--out", fitted, "--overwrite") == 1
    assert "--resume" in capsys.readouterr().err
    (fitted / "checkpoint.npz").unlink()
    assert {path.name: path.read_bytes() for path in fitted.iterdir()} == before


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_resume_after_a_signal_gives_the_same_files(edges, tmp_path, stop, no_report):
    words = [
        "fit",
        edges,
        "--roles",
        3,
        "--starts",
        1,
        "--tol",
        0,
        "--max-iter",
        400,
        "--quiet",
        "--out",
    ]
    command = [sys.executable, "-m", "dmmsb", *map(str, words), tmp_path / "broken"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not (tmp_path / "broken/checkpoint.npz").exists() and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0  # or it had finished, and there is nothing to resume
    assert run(*words, tmp_path / "broken") == 2
    assert run(*words, tmp_path / "broken", "--resume") == run(*words, tmp_path / "whole") == 0
    assert rows(tmp_path / "broken/memberships.csv") == rows(tmp_path / "whole/memberships.csv")
    assert not (tmp_path / "broken/checkpoint.npz").exists()


def test_the_clock_runs_during_a_long_step(capsys, monkeypatch):
    monkeypatch.setattr(console, "_TICK", 0.01)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown, deadline = "", time.monotonic() + 20
    with console.progress_bar(quiet=False):
        while shown.count("finding starts") < 4 and time.monotonic() < deadline:
            time.sleep(0.01)
            shown += capsys.readouterr().err
    assert shown.count("finding starts") >= 4


def test_a_log_gets_plain_lines_that_name_each_model(edges, tmp_path, capsys):
    assert run("fit", edges, "--out", tmp_path, "--no-report") == 0
    said = capsys.readouterr().err
    assert "\r" not in said and "fitting 1 role" in said and "fitting 3 roles" in said
    assert not (tmp_path / "report.html").exists()


def test_the_results_are_whole_before_the_report_is_begun(edges, tmp_path, monkeypatch):
    def interrupt(model, path, intervals):
        raise KeyboardInterrupt

    monkeypatch.setattr("dmmsb.cli.results.write_report", interrupt)
    assert run("fit", edges, "--roles", 3, "--out", tmp_path, "--quiet") == 130
    listed = json.loads((tmp_path / "summary.json").read_text())["files"]
    assert "memberships.csv" in listed and all((tmp_path / name).exists() for name in listed)
    assert dmmsb.load(tmp_path / "model.npz").n_roles_ == 3


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("nominations_wide.csv --target friend1 --target friend2,friend3", "13 directed edges"),
        ("mail_several_recipients.csv --split ; --split , --period month", "9 directed edges"),
        ("siena_wave?.dat --missing 9 10", "20 directed edges"),
        ("spells_date_and_end.csv --spells date end --period year", "6 directed edges"),
        ("spells_onset_terminus.csv --spell-ends included", "11 directed edges"),
        ("year_month_columns.csv --time year --time month", "13 snapshots"),
        ("relation_in_type.csv --keep type=friend", "2 directed edges"),
        ("float_ids.csv --ids numbers", "3 nodes"),
        ("r_na_time.csv --skip-incomplete", "left out 1 row"),
        ("sheet_per_wave.xlsx --sheet wave2 --sheet wave1", "(wave2 to wave1)"),
    ],
)
def test_reading_flags(words, said, monkeypatch, capsys):
    monkeypatch.chdir(INPUTS)
    reading.read(build_parser().parse_args(["select", *words.split(), "--roles", "2"]))
    assert said in capsys.readouterr().err


def test_covariates_from_simulate_to_the_results(tmp_path, capsys, request):
    effects = "--score-effect", 1.5, "--office-effect", 1
    assert run("simulate", "--out", tmp_path, "--nodes", 120, "--snapshots", 2, *effects) == 0
    (tmp_path / "pairs.csv").write_text(
        "source,target,=kin\n" + "".join(f"{k},{k + 1},1\n" for k in range(119))
    )
    words = "fit", tmp_path / "edges.csv", "--roles", 3, "--out", tmp_path / "out", "--overwrite"
    tables = "--nodes", tmp_path / "nodes.csv", "--pairs", tmp_path / "pairs.csv"
    assert (
        run(*words, *tables, "--role-covariates", "score", "--pair-covariates", "same(office),=kin")
        == 0
    )
    found = rows(tmp_path / "out/coefficients.csv")
    assert [(row["term"], row["role"]) for row in found[2:]] == [
        ("score", "role_3"),
        ("same(office)", ""),
        ("'=kin", ""),
    ]
    assert 0.85 < float(found[3]["estimate"]) < 1.15
    assert "Pair coefficients" in capsys.readouterr().out
    assert "same(office)" in (tmp_path / "out/report.html").read_text("utf-8")
    request.getfixturevalue("no_report")
    assert run(*words) == 0
    assert not (tmp_path / "out/coefficients.csv").exists()
