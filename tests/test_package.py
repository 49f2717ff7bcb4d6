import subprocess
import sys

from tests.support import FILES


def test_reading_loading_valuing_and_help_do_not_import_pymc():
    script = f"""
import contextlib, sys, warnings
import bayesmort as bm, bayesmort.cli
warnings.simplefilter("ignore")
bm.example(sex="male"), repr(bm.LeeCarter())
for command in (["--help"], ["forecast", "--help"]):
    with contextlib.redirect_stdout(None):
        assert bayesmort.cli.app(command, standalone_mode=False) == 0
bm.load({str(FILES / "format_1" / "cbd.nc")!r}).forecast(5).annuity(80, 2013, 0.03)
print(sorted({{"pymc", "pytensor", "numba", "matplotlib"}} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "[]"
