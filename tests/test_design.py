"""The package's shape: which way imports point, and what modules may know of each other."""

import ast
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import dmmsb

PACKAGE = Path(dmmsb.__file__).parent
# Each of these may import only from those before it, and from itself.
ORDER = """
_version _startup errors _checks _saved _templates _native runtime network data io model fit predict
covariates simulation kernels storage models analysis selection comparing plot output report cli
""".split()  # noqa: SIM905


def modules_in(folder):
    """By dotted name: its syntax tree, and the package that its relative imports start from."""
    found = {}
    for path in sorted(folder.rglob("*.py")):
        parts = path.relative_to(folder.parent).with_suffix("").parts
        name = ".".join(parts[:-1] if path.stem == "__init__" else parts)
        found[name] = ast.parse(path.read_text("utf-8")), ".".join(parts[:-1])
    return found


def named_by(node, package):
    """What this piece of syntax imports, wherever it stands: in a function, or for types alone."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        source = resolve_name("." * node.level + (node.module or ""), package)
        return [f"{source}.{alias.name}" for alias in node.names]
    is_call = isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant)
    if is_call and ast.unparse(node.func).endswith(("import_module", "__import__")):
        return [resolve_name(node.args[0].value, package)]
    return []


def imports_among(modules):
    """An import also runs the packages above its target, but for those around the importer."""
    graph = {}
    for name, (tree, package) in modules.items():
        graph[name] = set()
        for target in (one for node in ast.walk(tree) for one in named_by(node, package)):
            parts = target.split(".")
            path = [one for k in range(len(parts)) if (one := ".".join(parts[: k + 1])) in modules]
            above = [one for one in path[:-1] if not f"{name}.".startswith(f"{one}.")]
            graph[name] |= {*above, *path[-1:]} - {name}
    return graph


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


MODULES = modules_in(PACKAGE)
IMPORTS = imports_among(MODULES)


def test_no_imports_form_a_circle():
    assert circle_in(IMPORTS) is None


def test_no_folders_import_each_other():
    """Folders within one package, such as fit.search and fit.variational."""
    graph = {package: set() for _, package in MODULES.values()}
    for name, targets in IMPORTS.items():
        own, others = MODULES[name][1], {MODULES[target][1] for target in targets}
        graph[own] |= {one for one in others if one.rpartition(".")[0] == own.rpartition(".")[0]}
        graph[own].discard(own)
    assert circle_in(graph) is None


@pytest.mark.parametrize(
    "line",
    [
        "from .a import x",
        "from . import a",
        "import toy.a",
        "from toy.a import x as y",
        "if TYPE_CHECKING:\n    from .a import x",
        "def f():\n    from .a import x",
        "importlib.import_module('.a', __package__)",
        "__import__('toy.a')",
        "from .inner.leaf import x",
    ],
)
def test_a_circle_is_seen_in_every_form_of_import(line, tmp_path):
    files = {"__init__": "", "a": "from . import b", "b": "", "inner/leaf": ""}
    (tmp_path / "toy/inner").mkdir(parents=True)
    for name, text in (files | {"inner/__init__": "from .. import a"}).items():
        (tmp_path / f"toy/{name}.py").write_text(text)
    assert circle_in(imports_among(modules_in(tmp_path / "toy"))) is None
    (tmp_path / "toy/b.py").write_text(line)
    assert circle_in(imports_among(modules_in(tmp_path / "toy"))) is not None


def test_imports_point_back_along_the_order():
    inside = {
        name: name.split(".")[1] for name in MODULES if name not in ("dmmsb", "dmmsb.__main__")
    }
    assert set(inside.values()) == set(ORDER)
    forwards = [
        (name, target)
        for name, part in inside.items()
        for target in IMPORTS[name]
        if target not in inside or ORDER.index(inside[target]) > ORDER.index(part)
    ]
    assert forwards == []


def test_the_manual_gives_that_order():
    page = (PACKAGE.parent / "docs/architecture.md").read_text("utf-8")
    drawn = re.findall(r"\w+", re.search(r"^    runtime .*?\n\n", page, re.S | re.M)[0])
    assert drawn == ORDER[ORDER.index("runtime") :]


def test_private_names_stay_in_their_module():
    of_other_libraries = {"_replace", "_asdict", "_fields", "_get_source", "_getframe", "_exit"}
    crossing = []
    for name, (tree, package) in MODULES.items():
        nodes = list(ast.walk(tree))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {
            node.target.id
            for node in nodes
            if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name)
        }
        for node in nodes:
            used = [one for one in named_by(node, package) if one not in MODULES]
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in (
                "self",
                "cls",
                "super()",
            ):
                used = [] if node.attr in own | of_other_libraries else [ast.unparse(node)]
            crossing += [(name, one) for one in used if re.search(r"\._[a-zA-Z]\w*$", one)]
    assert crossing == []


def test_a_class_name_has_one_meaning():
    nodes = (node for tree, _ in MODULES.values() for node in tree.body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, n in names.items() if n > 1] == []
