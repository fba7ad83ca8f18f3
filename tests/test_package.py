import shutil
import subprocess
import sys
from pathlib import Path

import dmmsb

PACKAGE = Path(dmmsb.__file__).parent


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
