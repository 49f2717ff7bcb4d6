"""From a file of any format to one table of text: finding its header, and telling its rows from what surrounds them."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from bayesmort.data._bytes import ZIP, as_utf8, read_bytes
from bayesmort.data._delimited import delimited_sheets
from bayesmort.data._errors import DataError, unknown_choice
from bayesmort.data._labels import key
from bayesmort.data._limits import MAX_COLUMNS
from bayesmort.data._numbers import DASH_MEANINGS, DECIMAL_MARKS, stored_number
from bayesmort.data._parquet import parquet_sheet
from bayesmort.data._sheet import Body, Row, Sheet
from bayesmort.data._workbook import workbook_sheets

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FOOTNOTE = re.compile(
    r"(?:sources?|(?:foot)?notes?|quelle|kilde|fuente)\s*:|\u00a9|(?:\*+|\(?\d\)|\[\d\])\s*[^\W\d]", re.I
)
_PROSE = re.compile(r"[^\W\d]{2}.*\s.*[^\W\d]{2}|:$")
_FOOTER_WITHIN_ROWS = 1000


@dataclass(frozen=True)
class TableOptions:
    """What the user says about a file. The public readers take these as keywords of the same names."""

    columns: Mapping[str, str] | None = None
    where: Mapping[str, object] | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    dash: str | None = None

    def __post_init__(self) -> None:
        for name, example in (("columns", '{"deaths": "Dx"}'), ("where", '{"region": "North"}')):
            if not isinstance(getattr(self, name), Mapping | None):
                raise DataError(f"{name} must be a mapping such as {example}, but is {getattr(self, name)!r}.")
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise unknown_choice("decimal mark", self.decimal, [repr(mark) for mark in DECIMAL_MARKS])
        if self.dash not in (None, *DASH_MEANINGS):
            raise unknown_choice("meaning of a dash", self.dash, DASH_MEANINGS)


@dataclass(frozen=True)
class Table:
    """A table as text. `cells` has a column for each position in `header`, and line numbers as its index."""

    source: str
    header: list[str]
    cells: pd.DataFrame
    title: str = ""
    footer: str = ""
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    def place(self, line: object) -> str:
        """Name a line for a message."""
        return f"{self.source}, {'line' if self.delimiter else 'row'} {line}"


@dataclass(frozen=True)
class Candidate:
    """The row of a sheet that looks most like the header."""

    file_name: str
    sheet: Sheet
    row: Row
    score: float
    notes: list[str]

    @property
    def title(self) -> str:
        """What stands above the header."""
        return "\n".join(" ".join(filter(None, cells)) for line, cells in self.sheet.head if line < self.row[0])

    def load(self) -> Table:
        """Read the rows below the header."""
        source = self.file_name if self.sheet.name is None else f"{self.file_name}, sheet {self.sheet.name}"
        if len(self.row[1]) > MAX_COLUMNS:
            raise DataError(f"{source} is over the limit of {MAX_COLUMNS:,} columns. Keep only those you need.")
        empty = Table(source, self.row[1], pd.DataFrame(), self.title, "", self.sheet.delimiter, list(self.notes))
        return _assemble(empty, self.sheet.below(self.row))


def frame_table(frame: pd.DataFrame) -> Table:
    """See a DataFrame as a table of text, which gives back exactly its numbers."""
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"from_frame needs a pandas DataFrame, not {type(frame).__name__}. For a file: read_table.")
    if frame.empty:
        raise DataError("The data frame has no rows of data. Check how it was made.")
    labels = pd.Index(map(str, frame.index), dtype=object)
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    cells = {
        position: [stored_number(cell) if isinstance(cell, float) else str(cell).strip() for cell in filled]
        for position, (_, filled) in enumerate(frame.astype(object).where(frame.notna(), "").items())
    }
    return Table("The data frame", [str(name) for name in frame.columns], pd.DataFrame(cells, labels, dtype=str))


def find_headers(path: Path, score: Callable[[list[str]], float], options: TableOptions) -> list[Candidate]:
    """Give the likeliest header of each sheet, the best first. `score` says how much a row looks like the header."""
    notes: list[str] = []
    best: dict[str | None, Candidate] = {}
    for sheet in _sheets(path, options, notes):
        for row, below in zip(sheet.head, [*sheet.head[1:], (0, [])], strict=False):
            # Among equals: a row with figures below it, and then one of many cells.
            fitting = 0.5 * _heads(row[1], below[1]) + 0.01 * min(
                sum(map(bool, row[1])), 3 + 6 * (sheet.delimiter != " ")
            )
            candidate = Candidate(path.name, sheet, row, score(row[1]) + fitting, notes)
            if sheet.name not in best or candidate.score > best[sheet.name].score:
                best[sheet.name] = candidate
    if not best:
        raise DataError(f"{path.name} is empty. Check that it was saved or downloaded whole.")
    return sorted(best.values(), key=lambda candidate: -int(candidate.score))


def _heads(cells: list[str], below: list[str]) -> bool:
    return len(below) > 1 and abs(len(cells) - len(below)) <= 1 and re.search(r"\d", "".join(below)) is not None


def only_sheet(candidates: list[Candidate], option: str = "--sheet") -> Candidate:
    """Refuse to guess among several sheets that could be meant."""
    if len(candidates) > 1:
        names = ", ".join(str(candidate.sheet.name) for candidate in candidates)
        raise DataError(f"{candidates[0].file_name} has several sheets with data: {names}. Choose one with {option}.")
    return candidates[0]


def _sheets(path: Path, options: TableOptions, notes: list[str]) -> Iterable[Sheet]:
    raw = read_bytes(path)
    if raw.startswith(ZIP):
        return workbook_sheets(raw, path.name, None if options.sheet is None else str(options.sheet))
    if raw.startswith(b"PAR1"):
        return [parquet_sheet(raw, path.name)]
    if raw.startswith(_OLD_EXCEL):
        raise DataError(f"{path.name} is an old (.xls) or password-protected workbook. Save it as plain .xlsx or CSV.")
    return delimited_sheets(as_utf8(raw, path.name, options.encoding, notes), path.name)


def _assemble(table: Table, body: Body) -> Table:
    """Fill in a table's cells, without comments, repeated headers and footnotes."""
    header = table.header
    if _lacks_corner(header, body.rows, table.delimiter):
        header = ["", *header]
    width = max(position for position, name in enumerate(header) if name) + 1
    cells, lengths = _as_frame(body, width)
    ruled_off = _ruled_off(cells)
    cells = cells[_is_content(cells, header)]
    footer = _footer(cells, sum(map(bool, header)), table.delimiter, ruled_off)
    if footer:
        first = cells.index[-len(footer)]
        extent = "" if len(footer) == 1 else f" and the {len(footer) - 1} below"
        table.notes.append(f"{table.place(first)}{extent}: taken as a footnote and left out.")
        cells = cells.iloc[: -len(footer)]
    if cells.empty:
        raise DataError(f"{table.source} has no rows of data. Check that it was saved or downloaded whole.")
    if table.delimiter:
        _check_lengths(table, cells, lengths.loc[cells.index], width, len(header))
    return Table(
        table.source,
        header[:width],
        cells.iloc[:, :width],
        table.title,
        "\n".join(footer),
        table.delimiter,
        table.notes,
    )


def _lacks_corner(header: list[str], rows: list[Row], delimiter: str) -> bool:
    """Tell whether the first column has no header at all, as from R's write.table."""
    # With other delimiters, one field too many is more likely an unquoted decimal mark.
    plausible = delimiter in (" ", "\t") or (bool(delimiter) and key(header[0]).lstrip("x").isdigit())
    return plausible and bool(rows) and all(len(cells) == len(header) + 1 and cells[-1] for _, cells in rows[:20])


def _as_frame(body: Body, width: int) -> tuple[pd.DataFrame, pd.Series]:
    """Give the cells, with all that lies past the header in one further column, and the length of each row."""
    lines = [line for line, _ in body.rows]
    padded = [[*cells[:width], *[""] * (width - len(cells)), " ".join(cells[width:]).strip()] for _, cells in body.rows]
    frame = pd.DataFrame(padded, index=pd.Index(lines, dtype="int64"), columns=range(width + 1), dtype=str)
    lengths = pd.Series([len(cells) for _, cells in body.rows], frame.index, dtype="int32")
    if body.bulk is None:
        return frame, lengths
    bulk = body.bulk.copy(deep=False)
    for position in range(bulk.shape[1], width + 1):
        bulk[position] = ""
    for position in range(width + 1, bulk.shape[1]):
        bulk[width] += bulk.pop(position)
    bulk_lengths = pd.Series(body.bulk.shape[1], bulk.index, dtype="int32")
    if not lines:
        return bulk, bulk_lengths
    return pd.concat([bulk, frame]).sort_index(), pd.concat([bulk_lengths, lengths]).sort_index()


def _is_content(cells: pd.DataFrame, header: list[str]) -> np.ndarray:
    """Mark the rows that are not empty, comments, rules or the header again."""
    first = cells[0]
    doubtful = ((first == "") | (first == header[0]) | first.str.match("#|--|==")).to_numpy(bool)
    some = cells[doubtful]
    alone = (some.iloc[:, 1:] == "").all(axis=1)
    comment = some[0].str.match(r"#(?:\s|#|$)") | (some[0].str.startswith("#") & alone)
    repeated = (some.iloc[:, :-1] == header[: cells.shape[1] - 1]).all(axis=1)
    rule = some.apply(lambda column: column.str.fullmatch("[-=+]{2,}|")).all(axis=1)
    content = np.ones(len(cells), dtype=bool)
    content[doubtful] = ~(comment | repeated | rule).to_numpy(bool)
    return content


def _ruled_off(cells: pd.DataFrame) -> float:
    """Give the line of a rule (---) below which there is only text in the first column, as in CDC WONDER."""
    tail = cells.iloc[-_FOOTER_WITHIN_ROWS:]
    alone = (tail.iloc[:, 1:] == "").all(axis=1).iloc[::-1].cummin().iloc[::-1]
    return min(tail.index[alone & (tail[0] == "---")], default=np.inf)


def _footer(cells: pd.DataFrame, named: int, delimiter: str, ruled_off: float) -> list[str]:
    lines: list[str] = []
    for line, *row in cells.iloc[: -_FOOTER_WITHIN_ROWS - 1 : -1].itertuples(name=None):
        filled = [cell for cell in row if cell]
        if line < ruled_off and not _is_remark(filled, named, delimiter):
            break
        lines.append(" ".join(filled))
    return lines[::-1]


def _is_remark(filled: list[str], named: int, delimiter: str) -> bool:
    """Tell a line of prose from a row of data, even a damaged one."""
    if _FOOTNOTE.match(" ".join(filled)):
        return True
    figures = sum(bool(re.search(r"\d", cell)) and not _PROSE.search(cell) for cell in filled)
    if delimiter == " ":
        return not filled[0][0].isdigit() and figures < max(len(filled) / 2, 1)
    if len(filled) >= named > 1:
        return figures == 0 and bool(_PROSE.search(filled[0])) and not re.search(r"\d", "".join(filled))
    return figures == 0 or (figures == 1 and not filled[0][0].isdigit() and bool(_PROSE.search(filled[0])))


def _check_lengths(table: Table, cells: pd.DataFrame, lengths: pd.Series, width: int, header_length: int) -> None:
    """Refuse rows whose fields may have slipped into the wrong columns."""
    short, last = (lengths < width).to_numpy(), cells[width - 1]
    # Some programs drop the empty fields at the end of each row, and then no complete row ends in one.
    if short.any() and not (last[~short] == "").any() and table.delimiter != " ":
        absent = cells.iloc[:, lengths.min() : width]
        remarks = not any(column.str.fullmatch(r"[\d\s.,/:+-]+").any() for _, column in absent.items())
        if (remarks and lengths.min() > 1) or short.sum() > 2:
            table.notes.append(
                f"{table.source}: {short.sum():,} row(s) end early; their last cells are taken as empty."
            )
            short = np.zeros_like(short)
    # Under a header that ends in a delimiter, cells without a name are remarks if every row has room for them.
    spare = header_length > width and (lengths == header_length).all()
    faulty = short | ((cells[width] != "").to_numpy(bool) & (not spare))
    if faulty.any():
        line = cells.index[faulty.argmax()]
        raise DataError(
            f"{table.place(line)}: {lengths[line]} fields, but the header has {width}. Complete the row, "
            "and put quotation marks around any number that holds the separator."
        )
