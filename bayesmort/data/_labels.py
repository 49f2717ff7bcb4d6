"""What the labels in a table mean: ages, years, sexes and column names."""

import math
import re
import unicodedata
from collections.abc import Iterable

MAX_AGE = 130

_WHOLE = r"(\d{1,9})(?:[.,]0+)?"
_AGE_UNIT = r"(?: ?(?:years?|yrs?|y))?"
_SEXES = {
    "male": {"m", "male", "males", "man", "men"},
    "female": {"f", "female", "females", "w", "woman", "women"},
    "total": {"t", "total", "both", "bothsexes", "all", "persons"},
}
_COLUMNS = {
    "age": {"age", "ages", "x", "agegroup"},
    "year": {"year", "years", "calendaryear", "period"},
    "sex": {"sex", "gender"},
    "deaths": {"deaths", "death", "dx", "dxt"},
    "exposure": {"exposure", "exposures", "ex", "ext", "personyears", "centralexposure"},
    "initial_exposure": {"initialexposure"},
}


def tidy(label: object) -> str:
    """Fold case, dashes and the varieties of space."""
    text = unicodedata.normalize("NFKC", str(label)).lower()
    return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", text).split())


def _key(label: object) -> str:
    return re.sub(r"[\W_]", "", tidy(label))


def column_role(header: object) -> str | None:
    """Say which of our columns a header names, if any."""
    return next((role for role, names in _COLUMNS.items() if _key(header) in names), None)


def sex_name(label: object) -> str:
    """Give 'male', 'female' or 'total' for their usual spellings, and any other label as it is."""
    return next((sex for sex, names in _SEXES.items() if _key(label) in names), tidy(label))


def is_total(label: object) -> bool:
    """Tell whether an age or year label marks a row of totals."""
    return _key(label) in {"total", "totals", "grandtotal", "sum", "all", "allages"}


def parse_year(label: object) -> int | None:
    """Read a calendar year. R writes years that head columns as X1961."""
    match = re.fullmatch(f"x?{_WHOLE}", tidy(label))
    return int(match[1]) if match else None


def parse_age(label: object) -> tuple[int, float] | None:
    """Read an age label as (first age, width): infinite for '110+', NaN for a bare number, which does not say."""
    text = tidy(label)
    if match := re.fullmatch(f"x?{_WHOLE}{_AGE_UNIT}", text):
        age, width = int(match[1]), math.nan
    elif match := re.fullmatch(rf"{_WHOLE}{_AGE_UNIT} ?(?:\+|(?:and|or|&) over){_AGE_UNIT}", text):
        age, width = int(match[1]), math.inf
    elif match := re.fullmatch(f"{_WHOLE} ?(?:-|to) ?{_WHOLE}{_AGE_UNIT}", text):
        age, width = int(match[1]), int(match[2]) - int(match[1]) + 1
    elif match := re.fullmatch(f"(?:<|under) ?{_WHOLE}{_AGE_UNIT}", text):
        age, width = 0, int(match[1])
    else:
        return None
    last_age = age + width - 1 if math.isfinite(width) else age
    return None if last_age > MAX_AGE or width < 1 else (age, width)


def age_label(age: int, width: float) -> str:
    """Write an age group as '65', '1-4' or '110+'."""
    if math.isinf(width):
        return f"{age}+"
    return f"{age}-{age + int(width) - 1}" if width > 1 else str(age)


def as_ranges(values: Iterable[int]) -> str:
    """Write whole numbers compactly, as in '1914-1918, 1940'."""
    runs: list[list[int]] = []
    for value in sorted(values):
        if runs and value == runs[-1][1] + 1:
            runs[-1][1] = value
        else:
            runs.append([value, value])
    shown = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs[:6])
    return shown + (", ..." if len(runs) > 6 else "")
