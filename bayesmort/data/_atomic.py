"""Writing files so that a failure never harms an earlier one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bayesmort.data._errors import DataError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch file beside `path`, which takes its place only if the block ends well."""
    scratch = path.parent / f".{path.name[:100]}.{secrets.token_hex(4)}.part"
    try:
        scratch.touch(exist_ok=False)
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None


def cannot_write(path: Path, error: OSError) -> DataError:
    """Make the error for a place that cannot be written to."""
    return DataError(f"Cannot write {path}: {error.strerror or error}. Choose a folder that exists and has room.")
