"""Numbers as people write them: either decimal mark, thousands separators, marks for missing values."""

import re
from collections.abc import Sequence

import numpy as np

from bayesmort.data._errors import DataError, unknown_choice
from bayesmort.data._labels import tidy

# A lone dash is left out on purpose: statistical offices use it for zero, others for missing.
_MISSING = {"", ".", "..", "...", ":", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", "none"}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _read(text: str, decimal: str) -> float | None:
    if text in _MISSING:
        return np.nan
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    return float(re.sub(rf"[^\de+\-{decimal}]", "", text).replace(",", "."))


def parse_numbers(
    cells: Sequence[str], places: Sequence[str], decimal: str | None, comma_separated: bool = False
) -> np.ndarray:
    """Read all the numbers of one table under one convention, refusing to guess where two would fit.

    `places` says where each cell stands, for messages. Missing values become NaN.
    """
    if decimal is not None and decimal not in _PATTERNS:
        raise unknown_choice("decimal mark", decimal, [repr(mark) for mark in _PATTERNS])
    texts = [tidy(cell) for cell in cells]
    if decimal is None and not any("," in text for text in texts) and comma_separated:
        decimal = "."
    readings = {mark: [_read(text, mark) for text in texts] for mark in ([decimal] if decimal else _PATTERNS)}
    complete = [np.array(values, dtype=float) for values in readings.values() if None not in values]
    if not complete:
        first = min(readings.values(), key=lambda values: values.count(None)).index(None)
        raise DataError(
            f"{places[first]}: {cells[first][:40]!r} is not a number written like the others. "
            "Correct it, or leave the cell empty if the value is unknown."
        )
    differing = np.flatnonzero(np.nan_to_num(complete[0]) != np.nan_to_num(complete[-1]))
    if differing.size:
        first = differing[0]
        raise DataError(
            f"{places[first]}: {cells[first]!r} may mean {complete[0][first]:g} or {complete[1][first]:g}. "
            "Name the decimal mark with --decimal . or --decimal , (decimal= in Python)."
        )
    return complete[0]
