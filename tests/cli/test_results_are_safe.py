"""A folder holds one whole set of results, whatever befalls the command."""

import csv
import errno
import io
import os
import signal
import stat
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest

import dmmsb
from dmmsb.cli import main
from dmmsb.storage import atomic
from dmmsb.storage.atomic import sole_writer, write_together
from tests.io.helpers import INPUTS

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX's signals and permissions")
OLD, NEW = {"a": "old", "b": "old", "stale": "old"}, {"a": "new", "b": "new", "c": "new"}
N_RENAMES = 7  # the journal, three files moved aside, and three put in place


def command(*words):
    return [sys.executable, "-m", "dmmsb", *map(str, words)]


QUICKLY = "--no-report", "--no-intervals"


def fit_words(out, name="pipe_head.csv"):
    return ["fit", str(INPUTS / name), "--roles", "2", "--starts", "1", "--out", str(out)]


def with_default_sigint():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def contents(folder, pattern="*"):
    return {path.name: path.read_text() for path in folder.glob(pattern)}


def write_new(folder):
    write_together(folder, {name: lambda path: path.write_text("new") for name in NEW}, ["stale"])


@pytest.fixture
def folder(tmp_path):
    for name, content in OLD.items():
        (tmp_path / name).write_text(content)
    return tmp_path


def before_rename(monkeypatch, number, act):
    rename, calls = Path.replace, iter(range(1000))

    def replace(self, target):
        if next(calls) == number:
            act()
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", replace)


@pytest.mark.parametrize("number", range(N_RENAMES))
def test_a_failed_rename_leaves_the_old_set(folder, monkeypatch, number):
    def fail():
        raise OSError(errno.EIO, "Input/output error")

    before_rename(monkeypatch, number, fail)
    with pytest.raises(OSError, match="Input/output"):
        write_new(folder)
    assert contents(folder) == OLD


@pytest.mark.parametrize("number", range(N_RENAMES))
def test_ctrl_c_among_the_renames_waits_for_the_new_set(folder, monkeypatch, number):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    before_rename(monkeypatch, number, lambda: signal.raise_signal(signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt):
            write_new(folder)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert contents(folder) == NEW


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("number", range(N_RENAMES))
def test_a_kill_mixes_nothing_and_the_next_writer_undoes_it(folder, monkeypatch, number):
    if not (child := os.fork()):
        before_rename(monkeypatch, number, lambda: os._exit(9))
        write_new(folder)
        os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
    assert len(set(contents(folder, "[!.]*").values())) <= 1
    with sole_writer(folder):
        assert contents(folder, "[!.]*") == OLD


def test_a_second_writer_is_refused_while_the_first_still_reads(tmp_path, capsys):
    words = fit_words(tmp_path)
    with subprocess.Popen(
        command("fit", "-", *words[2:], *QUICKLY), stdin=subprocess.PIPE, stderr=subprocess.PIPE
    ) as first:
        assert first.stderr.read(1)  # its clock has begun
        assert main([*words, "--roles", "3", "--overwrite"]) == 2
        first.communicate((INPUTS / "pipe_head.csv").read_bytes())
    assert "another dmmsb command is writing" in capsys.readouterr().err
    assert (first.returncode, dmmsb.load(tmp_path / "model.npz").n_roles) == (0, 2)
    assert not list(tmp_path.glob(".*"))


def test_a_closed_pipe_does_not_stop_the_fit(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command(*fit_words(tmp_path), *QUICKLY), stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == 0
    assert (tmp_path / "summary.json").exists()


def test_ctrl_c_during_the_imports_ends_quietly(tmp_path):
    (tmp_path / "joblib.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\n")
    (tmp_path / "scipy.py").write_text("import joblib\n")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        command("info"), env=environment, capture_output=True, preexec_fn=with_default_sigint
    )
    assert (done.returncode, done.stderr) == (130, b"interrupted\n")


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_saving_keeps_permissions_and_syncs_the_folder(folder, monkeypatch, mode):
    synced, sync = [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: synced.append(os.fstat(file)) or sync(file))
    for name in "ab":
        (folder / name).chmod(mode)
    with atomic.replacing(folder / "a") as draft:
        draft.write_text("newer")
    assert os.path.samestat(synced[-1], folder.stat())
    write_new(folder)
    assert os.path.samestat(synced[-1], folder.stat())
    assert {stat.S_IMODE((folder / name).stat().st_mode) for name in "ab"} == {mode}


def test_predict_reads_its_own_output_and_redirects_utf8(tmp_path):
    assert main(fit_words(tmp_path, "labels.csv")) == 0
    top = tmp_path / "top.csv"
    assert main(["predict", str(tmp_path), "--out", str(top)]) == 0
    done = subprocess.run(
        command("predict", tmp_path, "--pairs", top),
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        check=True,
    )
    first, again = (
        list(csv.reader(io.StringIO(b.decode()))) for b in (top.read_bytes(), done.stdout)
    )
    assert [row[:2] for row in again] == [row[:2] for row in first]
    assert {row[0] for row in again[1:]} == {"王伟", "'@bob", "'+441234567890", "ann"}


@pytest.mark.parametrize("kind", ["pipe", "file"])
def test_standard_output_may_be_named_as_the_file(tmp_path, kind, no_report):
    assert main(fit_words(tmp_path)) == 0
    words = command("predict", tmp_path, "--top", 2, "--out", "/dev/stdout")
    with (tmp_path / "redirected").open("w+b") as file:
        done = subprocess.run(words, stdout=subprocess.PIPE if kind == "pipe" else file, check=True)
        lines = (done.stdout or file.read()).splitlines()
    assert (lines[0], len(lines)) == (b"source,target,probability", 3)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EINVAL, errno.EPERM])
def test_a_lock_that_fails_is_not_another_writer(folder, monkeypatch, number):
    def fail(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", fail)
    with sole_writer(folder):
        write_new(folder)
    assert contents(folder) == NEW


def test_labels_cannot_command_the_terminal(tmp_path, capsys, monkeypatch, no_report):
    ids = [f"\x1b]0;{k}\x07" for k in range(4)]
    rows = [f"{a},{b},\x1b[{t}J,x\n" for t in (1, 2) for a, b in pairwise(ids)]
    (edges := tmp_path / "edges.csv").write_text("".join(["from,to,time,\x9b2J\n", *rows]))
    words = ["fit", str(edges), "--roles", "2", "--out", str(tmp_path), "--overwrite"]
    assert (main([*words, "--weight", "none of them"]), main(words)) == (2, 0)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert main(["predict", str(tmp_path), "--memberships"]) == 0
    shown = "".join(capsys.readouterr())
    assert not set(shown) & set("\x1b\x07\x9b") and r"\x1b]0;3\x07" in shown
    assert ids[3] in (tmp_path / "memberships.csv").read_text()
