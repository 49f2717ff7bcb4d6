"""Writing files so that a failure never harms earlier ones."""

import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from bayesmort.data._errors import DataError


def write_atomically(files: Mapping[Path, str | bytes]) -> None:
    """Write every file in full beside its place, and only then move them all in, in the order given."""
    scratch = {path: path.parent / f".{path.name[:100]}.{secrets.token_hex(4)}.part" for path in files}
    written = []
    try:
        for path, content in files.items():
            with scratch[path].open("xb") as file:
                written.append(scratch[path])
                file.write(content.encode(errors="replace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path in files:
            scratch[path].replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        for leftover in written:
            leftover.unlink(missing_ok=True)


def cannot_write(path: Path, error: OSError) -> DataError:
    """Make the error for a place that cannot be written to."""
    return DataError(
        f"Cannot write {path}: {error.strerror or error}. Choose a folder that you can write to, with room."
    )
