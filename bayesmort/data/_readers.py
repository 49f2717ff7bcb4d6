"""The public readers."""

import re
from dataclasses import replace
from importlib import resources
from os import PathLike
from pathlib import Path

import pandas as pd

from bayesmort.data import _records
from bayesmort.data._container import MortalityData, check_exposure_type
from bayesmort.data._errors import DataError, unknown_choice
from bayesmort.data._labels import as_ranges, sex_name
from bayesmort.data._layouts import FileOptions, FileRecords, load_table, read_records
from bayesmort.data._records import Span
from bayesmort.data._text import TextTable

EXAMPLES = {"denmark": ("Denmark", "Statistics Denmark, as tabulated in M.dk of the R package Epi 2.47")}

_HMD_TITLE = re.compile(
    r"(?P<country>.*?)[ ,]+(?P<content>Deaths|Exposure to risk|Death rates|Population size|Life tables)"
    r" \((?P<basis>period|cohort|abridged|1-year)"
)
_HMD_CONTENT = {"deaths": "Deaths", "exposure": "Exposure to risk"}
_IMPOSSIBLE_OVERALL_RATE = 3.0


def read_table(
    path: str | PathLike[str],
    exposure_path: str | PathLike[str] | None = None,
    *,
    sex: str | None = None,
    ages: Span | None = None,
    years: Span | None = None,
    exposure_type: str | None = None,
    decimal: str | None = None,
    name: str | None = None,
) -> MortalityData:
    """Read deaths and exposures from delimited text.

    Parameters
    ----------
    path : path
        A long table with the columns age, year, deaths and exposure; or, with `exposure_path`, the deaths alone.
    exposure_path : path, optional
        The exposures. Each of two files may be long, wide (age by year, either way round) or in the layout of the
        Human Mortality Database. They are aligned by label.
    sex : str, optional
        The sex to keep; needed if there are several.
    ages, years : tuple of int, optional
        (first, last) to keep, both included. Counts outside them are not checked.
    exposure_type : {"central", "initial"}, optional
        Central, unless the only exposure column is named initial_exposure.
    decimal : {".", ","}, optional
        The decimal mark; needed only where the numbers could be read both ways.
    name : str, optional
        The population's name in outputs; by default taken from the file.

    Returns
    -------
    MortalityData

    Raises
    ------
    DataError
        If a file cannot be read without guessing, or holds impossible values.
    """
    check_exposure_type(exposure_type)
    options = FileOptions(sex, ages, years, exposure_type, decimal)
    first = Path(path)
    if exposure_path is None:
        found = read_records(load_table(first), first.name, ("deaths", "exposure"), options)
        population, source = first.stem, first.name
    else:
        found, population, source = _read_pair(first, Path(exposure_path), options)
    notes = found.notes
    if sex is not None and found.sex is None:
        notes = [*notes, f"The data do not name a sex; all rows were taken to be {sex_name(sex)}."]
    if name is None:
        name = f"{population}, {found.sex}" if found.sex else population
    return MortalityData._from_records(found.records, found.exposure_type or "central", name, source, notes)


def read_hmd(
    deaths_path: str | PathLike[str],
    exposure_path: str | PathLike[str],
    *,
    sex: str | None = None,
    ages: Span | None = None,
    years: Span | None = None,
    name: str | None = None,
) -> MortalityData:
    """Read period deaths and exposures as downloaded from the Human Mortality Database.

    Parameters
    ----------
    deaths_path, exposure_path : path
        Such as Deaths_1x1.txt and Exposures_1x1.txt. Five-year age groups (5x1) are read too.
    sex : {"female", "male", "total"}
        The column to take. Without it, the error lists the choices.
    ages, years : tuple of int, optional
        (first, last) to keep, both included.
    name : str, optional
        The population's name in outputs; by default the country in the title line, and the sex.

    Returns
    -------
    MortalityData

    Raises
    ------
    DataError
        If the files are swapped, of different countries, or hold something else than period deaths and exposures.
    """
    return read_table(
        deaths_path, exposure_path, sex=sex, ages=ages, years=years, exposure_type="central", decimal=".", name=name
    )


def example(name: str = "denmark", *, sex: str | None = None) -> MortalityData:
    """Load a data set that ships with the package.

    Parameters
    ----------
    name : {"denmark"}
        Denmark, ages 0-99+, 1974-2012, from Statistics Denmark as tabulated in the R package Epi.
    sex : {"female", "male"}
        Without it, the error lists the choices.

    Returns
    -------
    MortalityData
    """
    if name not in EXAMPLES:
        raise unknown_choice("example", name, EXAMPLES)
    population, credit = EXAMPLES[name]
    with resources.as_file(resources.files("bayesmort.data") / "examples" / f"{name}.csv") as path:
        data = read_table(path, sex=sex)
    return replace(data, name=f"{population}, {sex_name(sex)}", source=credit)


def _read_pair(deaths_path: Path, exposure_path: Path, options: FileOptions) -> tuple[FileRecords, str, str]:
    files, countries = [], []
    for quantity, path in (("deaths", deaths_path), ("exposure", exposure_path)):
        table = load_table(path)
        if country := _hmd_country(table, quantity, path.name, options):
            countries.append(country)
        files.append(read_records(table, path.name, (quantity,), options))
    deaths, exposure = files
    names = f"{deaths_path.name} and {exposure_path.name}"
    for labels in (countries, [file.sex for file in files if file.sex]):
        if len(set(labels)) > 1:
            raise DataError(f"{names} are for {labels[0]} and for {labels[1]}. Give two files of one population.")
    notes = deaths.notes + exposure.notes
    records = _align(deaths.records, exposure.records, names, notes)
    found = FileRecords(records, deaths.sex or exposure.sex, exposure.exposure_type, notes)
    if countries:
        return found, countries[0], f"Human Mortality Database ({names})"
    return found, deaths_path.stem, names


def _hmd_country(table: TextTable, quantity: str, source: str, options: FileOptions) -> str | None:
    """Check a Human Mortality Database title against what the file is used for, and give its country."""
    title = _HMD_TITLE.match(table.title)
    if title is None:
        return None
    if title["content"] != _HMD_CONTENT[quantity] or title["basis"] != "period":
        raise DataError(
            f"{source} holds {title['content']!r} ({title['basis']}), but was given as the period {quantity}. "
            "Give Deaths_1x1.txt first and Exposures_1x1.txt second."
        )
    if options.exposure_type == "initial":
        raise DataError(f"{source}: Human Mortality Database exposures are central. Leave out the exposure type.")
    return title["country"]


def _align(deaths: pd.DataFrame, exposure: pd.DataFrame, names: str, notes: list[str]) -> pd.DataFrame:
    _records.age_groups(pd.concat([deaths, exposure]))
    records = deaths.merge(exposure, on=["age", "width", "year"], how="outer", suffixes=("", "_of_exposure"))
    both = records.dropna(subset=["place", "place_of_exposure"])
    if both.empty:
        raise DataError(f"{names} have no age and year in common. Give two files of one population.")
    for axis in ("age", "year"):
        shared = records[axis].between(both[axis].min(), both[axis].max())
        if not shared.all():
            notes.append(f"Left out, as only one file has them: {axis}s {as_ranges(set(records[axis][~shared]))}.")
        records = records[shared]
    complete = both.dropna(subset=["deaths", "exposure"])
    if complete["deaths"].sum() > _IMPOSSIBLE_OVERALL_RATE * complete["exposure"].sum():
        raise DataError(f"{names}: deaths far exceed exposure. Give the deaths first and the exposure second.")
    if complete["deaths"].any() and complete["deaths"].equals(complete["exposure"]):
        raise DataError(f"{names} hold the same numbers. Give the deaths first and the exposure second.")
    return records.assign(place=records["place"].fillna("") + " and " + records["place_of_exposure"].fillna(""))
