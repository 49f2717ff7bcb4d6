"""Measure time and peak memory of the whole job: Lee-Carter at ages 0-100, a 50-year forecast and the report.

    python benchmarks/peak_memory.py DATA.csv

The first run starts with empty caches and so includes compiling. Each is set beside a process that only imports
PyMC and nutpie. Needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

LIMIT_GB = 1.5


def run(arguments: list[str], environment: dict[str, str]) -> tuple[float, float]:
    """Give a Python process's seconds and peak resident gigabytes."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(arguments)} failed")
    return time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", help="a long table of one population, with ages 0-100")
    data = parser.parse_args().data

    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={scratch}", "NUMBA_CACHE_DIR": scratch}
        job = ["-m", "bayesmort", "forecast", data, "--ages", "0-100", "--horizon", "50", "--seed", "1", "--quiet"]
        job += ["--out", f"{scratch}/out"]
        runs = {
            "import pymc, nutpie": ["-c", "import pymc, nutpie"],
            "first run": job,
            "later run": job,
            "later run, no report": [*job, "--no-report"],
        }
        results = {name: run(arguments, environment) for name, arguments in runs.items()}
    base_seconds, base_memory = results["import pymc, nutpie"]
    for name, (seconds, memory) in results.items():
        print(
            f"{name:22}{seconds:6.1f} s ({seconds / base_seconds:4.1f}x){memory:7.2f} GB ({memory / base_memory:.1f}x)"
        )
    print(f"Limit: {LIMIT_GB} GB")


if __name__ == "__main__":
    main()
