"""Timing a whole process."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple


class Usage(NamedTuple):
    """What a process took and said. Memory is the peak of it or of its largest child."""

    seconds: float
    gigabytes: float
    last_line: list[str]


def measure(*command: object, environment: dict[str, str] | None = None, accepted: tuple[int, ...] = (0,)) -> Usage:
    """Run a command to its end. Needs Linux or macOS."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), env=environment, stdout=out, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        out.seek(0), errors.seek(0)
        if process.returncode not in accepted:
            raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{errors.read()[-3000:]}")
        last_line = out.read().strip().rpartition("\n")[2].split()
    return Usage(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, last_line)
