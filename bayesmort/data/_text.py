"""From the bytes of a text file to a header and numbered rows."""

import codecs
import csv
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from bayesmort.data._errors import DataError

MAX_FILE_BYTES = 200 * 2**20
_HEADER_WITHIN_ROWS = 50
_DELIMITERS = (",", ";", "\t", "|", " ")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

type Row = tuple[int, list[str]]


@dataclass(frozen=True)
class TextTable:
    """A table as text: what stood above it, its header, and each row with its line number."""

    title: str
    header: list[str]
    rows: list[Row]
    delimiter: str


def read_text(path: Path) -> str:
    """Read a file in whichever usual encoding it has, with its line ends made uniform."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(raw) > MAX_FILE_BYTES:
        raise DataError(f"{path.name} is over the limit of {MAX_FILE_BYTES >> 20} MB. Keep only the rows you need.")
    text = _decode(raw)
    if "\0" in text or raw.startswith(b"PK\x03\x04"):
        raise DataError(f"{path.name} is not a text file. If it is a workbook, save the sheet as CSV.")
    if not text.strip():
        raise DataError(f"{path.name} is empty. Check that it was saved or downloaded whole.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw[:200].count(0) > len(raw[:200]) / 3:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on digits and English headers, so a wrong guess can only misspell a title.
        return raw.decode("cp1252", errors="replace")


def find_table(text: str, source: str, is_header: Callable[[list[str]], bool]) -> TextTable | None:
    """Find the delimiter under which one of the first rows is a header, and split the rows below it."""
    for delimiter in _DELIMITERS:
        rows = _split(text, delimiter, source)
        title: list[str] = []
        for _, (_, cells) in zip(range(_HEADER_WITHIN_ROWS), rows, strict=False):
            if is_header(cells):
                return TextTable(" ".join(title), cells, list(rows), delimiter)
            title += filter(None, cells)
    return None


def _split(text: str, delimiter: str, source: str) -> Iterator[Row]:
    if delimiter == " ":
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not cells[0].startswith("#"):
                yield reader.line_num, cells
    except csv.Error as error:
        raise DataError(f"{source}, line {reader.line_num}: {error}. Look for an unclosed quotation mark.") from None
