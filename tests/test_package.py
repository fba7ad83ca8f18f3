import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dmmsb

PACKAGE = Path(dmmsb.__file__).parent
# Data flows down this list, so imports may point only up it.
LAYERS = [
    "_version _startup errors _checks _saved _templates _native", "network sampling runtime",
    "data io inference", "covariates", "simulation kernels prediction", "storage", "models",
    "analysis selection", "plot output", "report", "cli",
]  # fmt: skip


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


def test_import_loads_neither_pandas_nor_matplotlib():
    done = python("import sys, dmmsb; print({'pandas', 'matplotlib'} & set(sys.modules))")
    assert done.stdout.strip() == "set()"


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "dmmsb", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    assert "pip install -e ." in python("import dmmsb", cwd=tmp_path).stderr


def test_without_matplotlib_fitting_works_and_plotting_names_its_extra(tmp_path):
    code = "import sys; sys.modules['matplotlib'] = None\n"
    code += "import dmmsb.cli; dmmsb.cli.main(['demo']); dmmsb.plot"
    errors = python(code, cwd=tmp_path).stderr
    assert "no report.html" in errors
    assert "plotting needs matplotlib, which comes with dmmsb's extra [plot]" in errors
    assert (tmp_path / "dmmsb-demo/memberships.csv").exists()


@pytest.mark.parametrize("layer", range(len(LAYERS)))
def test_imports_point_back_along_the_flow_of_data(layer):
    later = set(" ".join(LAYERS[layer + 1 :]).split())
    for name in LAYERS[layer].split():
        for path in [*PACKAGE.glob(f"{name}.py"), *PACKAGE.glob(f"{name}/**/*.py")]:
            dots = r"\." * len(path.relative_to(PACKAGE).parts)
            source = path.read_text("utf-8").replace("from ..io import attach_attributes", "")
            assert not later & set(re.findall(rf"from {dots}(\w+)", source)), path


def test_every_module_is_in_a_layer():
    found = {path.stem for path in PACKAGE.glob("*.py")} - {"__init__", "__main__"}
    found |= {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert found == set(" ".join(LAYERS).split())
