"""The examples in the README and the manual run, and the reference is complete."""

import re
from pathlib import Path

import pytest

import dmmsb
from dmmsb.cli import build_parser
from dmmsb.network.data import NetworkData
from tests.released.surface import run_examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch, unrendered):
    pytest.importorskip("matplotlib").use("agg")
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    run_examples(text)


def test_the_reference_names_everything_public():
    pytest.importorskip("matplotlib")
    text = (ROOT / "docs/api.md").read_text("utf-8")
    names = [
        name
        for module in (dmmsb, dmmsb.analysis, dmmsb.kernels, dmmsb.plot)
        for name in module.__all__
    ]
    for kind in (dmmsb.DMMSB, dmmsb.DirichletMMSB, dmmsb.Network):
        owners = [one for one in kind.__mro__ if one is not NetworkData]
        names += [name for one in owners for name in vars(one) if not name.startswith("_")]
    assert [name for name in names if not re.search(rf"\b{name}\b", text)] == []
    commands = build_parser()._subparsers._group_actions[0].choices
    flags = {
        action.option_strings[0]
        for command in commands.values()
        for action in command._actions[1:]
        if action.option_strings
    }
    manual = (ROOT / "docs/command.md").read_text("utf-8")
    assert sorted(flag for flag in flags if f"`{flag}`" not in manual) == []
