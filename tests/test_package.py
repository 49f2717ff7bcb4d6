import re
import subprocess
import sys
from importlib import import_module

import pytest

from tests.support import FILES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_reading_loading_valuing_and_help_do_not_import_pymc():
    script = f"""
import sys, warnings
import bayesmort as bm, bayesmort.cli
warnings.simplefilter("ignore")
bm.example(sex="male"), repr(bm.LeeCarter())
bm.load({str(FILES / "format_1" / "cbd.nc")!r}).forecast(5).annuity(80, 2013, 0.03)
print(sorted({{"pymc", "pytensor", "numba", "matplotlib"}} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "[]"


@pytest.mark.parametrize("package", ["", ".reporting", ".classical", ".graduation", ".experience"])
def test_every_public_name_is_documented(package):
    manual = "".join(page.read_text() for page in PAGES)
    module = import_module(f"bayesmort{package}")
    for name in module.__all__:
        assert getattr(module, name).__doc__, name
        assert f"`{name}" in manual, name


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_python_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})
