"""The layouts that a file of counts can have: long, long with a column for each sex, and wide."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayesmort.data import _records
from bayesmort.data._container import locate_columns
from bayesmort.data._errors import DataError
from bayesmort.data._labels import column_role, is_total, parse_age, parse_year, sex_name
from bayesmort.data._old_numbers import parse_numbers
from bayesmort.data._text import Row, TextTable, find_table, read_text

_EARLIEST_YEAR_IN_HEADER = 1000


@dataclass(frozen=True)
class FileOptions:
    """What the user said about the files."""

    sex: str | None
    ages: _records.Span | None
    years: _records.Span | None
    exposure_type: str | None
    decimal: str | None


@dataclass(frozen=True)
class FileRecords:
    """The checked records of one file, and what it said about itself."""

    records: pd.DataFrame
    sex: str | None
    exposure_type: str | None
    notes: list[str]


def load_table(path: Path) -> TextTable:
    """Read a file as far as its header and rows."""
    text = read_text(path)
    table = find_table(text, path.name, lambda cells: _is_long(cells) or _wide_axis(cells) is not None)
    if table is None:
        raise DataError(
            f"{path.name} has no header that names both age and year; it begins {text.lstrip().splitlines()[0][:60]!r}."
            " Give the columns age, year, deaths and exposure, or two age-by-year tables: deaths, then exposure."
        )
    return table


def read_records(table: TextTable, source: str, values: tuple[str, ...], options: FileOptions) -> FileRecords:
    """Take `values` (deaths, exposure or both) from a table, whatever its layout."""
    notes: list[str] = []
    sex, exposure_type = None, options.exposure_type
    if _is_long(table.header):
        header, sex = _name_value_column(table.header, values, options.sex, source)
        positions, exposure_type = locate_columns(header, values, exposure_type, source)
        rows = _regular_rows(table, header, source, notes)
        cells = pd.DataFrame({role: [row[position] for _, row in rows] for role, position in positions.items()})
        cells["place"] = [f"{source}, line {line}" for line, _ in rows]
    elif len(values) == 1:
        cells = _melt(table, source, values[0], notes)
    else:
        raise DataError(f"{source} is one age-by-year table. Give two files: deaths, then exposure.")
    cells = _records.drop_totals(cells, source, notes)
    if "sex" in cells:
        cells, sex = _records.keep_sex(cells, options.sex, source)
    records = _records.keep_span(_records.parse_labels(cells, notes), options.ages, options.years)
    # The whole file is evidence for its decimal mark, but only the part chosen has to be sound.
    numbers = _parse_values(cells, records, values, options.decimal, table.delimiter)
    records = records.assign(**dict(zip(values, numbers, strict=True)))
    _records.check_values(records)
    return FileRecords(records, sex, exposure_type, notes)


def _parse_values(
    cells: pd.DataFrame, chosen: pd.DataFrame, values: tuple[str, ...], decimal: str | None, delimiter: str
) -> np.ndarray:
    def parse(rows: pd.DataFrame) -> np.ndarray:
        texts = [text for column in values for text in rows[column]]
        numbers = parse_numbers(texts, list(rows["place"]) * len(values), decimal, delimiter == ",")
        return numbers.reshape(len(values), -1)

    try:
        return parse(chosen)
    except DataError as fault:
        try:
            return parse(cells)[:, cells.index.isin(chosen.index)]
        except DataError:
            raise fault from None


def _is_long(cells: list[str]) -> bool:
    roles = [column_role(cell) for cell in cells]
    return "age" in roles and "year" in roles


def _wide_axis(cells: list[str]) -> str | None:
    """Say whether a row heads the columns of a wide table with years or with ages."""
    roles = [column_role(cell) for cell in cells]
    # With its row labels named, a table may have them anywhere, and columns of remarks too.
    named = "age" in roles or "year" in roles
    labels = [cell for cell in cells if _has_digit(cell)] if named else [cell for cell in cells[1:] if cell]
    labels = [label for label in labels if not is_total(label)]
    if len(labels) < 2:
        return None
    if all(map(_is_year, labels)) and (named or parse_age(cells[0]) is None):
        return "year"
    if all(map(parse_age, labels)) and (named or parse_year(cells[0]) is None):
        return "age"
    return None


def _has_digit(cell: str) -> bool:
    return any(letter.isdigit() for letter in cell)


def _is_year(cell: str) -> bool:
    return (parse_year(cell) or 0) >= _EARLIEST_YEAR_IN_HEADER


def _name_value_column(
    header: list[str], values: tuple[str, ...], sex: str | None, source: str
) -> tuple[list[str], str | None]:
    """In a file of one quantity, find its column when that is headed by a sex or by 'value'."""
    if any(column_role(name) in ("deaths", "exposure", "initial_exposure") for name in header):
        return header, None
    names = [sex_name(name) for name in header]
    sexes = [name for name in names if name in ("female", "male", "total")]
    if len(values) > 1:
        if sexes:
            raise DataError(f"{source} holds one quantity, by sex. Give two files: deaths, then exposure.")
        return header, None
    chosen = _records.choose_sex(sexes, sex, source) if sexes else None
    wanted = (chosen,) if chosen else ("value", "count")
    return [values[0] if name in wanted else given for name, given in zip(names, header, strict=True)], chosen


def _regular_rows(table: TextTable, header: list[str], source: str, notes: list[str]) -> list[Row]:
    """Give the rows of data, each as wide as the header, without the remarks below them."""
    rows = [row for row in table.rows if row[1] != table.header]
    while rows and _is_remark(rows[-1][1], table.delimiter):
        notes.append(f"{source}, line {rows.pop()[0]}: taken as a footnote and left out.")
    width = max(position for position, name in enumerate(header) if name) + 1
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise DataError(
                f"{source}, line {line}: {len(cells)} fields, but the header has {width}. Complete the row, "
                "and put quotation marks around any number that holds the separator."
            )
    return rows


def _is_remark(cells: list[str], delimiter: str) -> bool:
    """Tell a line of prose from a row of data, even a damaged one."""
    filled = [cell for cell in cells if cell]
    numeric = [parse_age(cell) is not None or not any(letter.isalpha() for letter in cell) for cell in filled]
    if numeric[0] and filled[0][0].isdigit():
        return False
    return sum(numeric) < (len(filled) - 1 if delimiter == " " and len(filled) > 2 else 2)


def _melt(table: TextTable, source: str, value: str, notes: list[str]) -> pd.DataFrame:
    across = _wide_axis(table.header)
    down = "age" if across == "year" else "year"
    roles = [column_role(name) for name in table.header]
    # R's write.table leaves out the corner cell.
    header = ["", *table.header] if down not in roles and _is_year(table.header[0]) else table.header
    labels = {down: roles.index(down) if down in roles else 0} | ({"sex": roles.index("sex")} if "sex" in roles else {})
    columns = [position for position in range(len(header)) if position not in labels.values()]
    if remarks := [header[position] for position in columns if header[position] and not _has_digit(header[position])]:
        notes.append(f"{source}: the column(s) {', '.join(remarks)} were left out.")
    return pd.DataFrame(
        [
            (*(cells[at] for at in labels.values()), header[position], cells[position], f"{source}, line {line}")
            for line, cells in _regular_rows(table, header, source, notes)
            for position in columns
            if position < len(cells) and header[position] not in remarks and (header[position] or cells[position])
        ],
        columns=[*labels, across, value, "place"],
    )
