"""The publishers' own layouts: what each says about itself, and its labels in ordinary terms."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from bayesmort.data._choices import listed, positions_of
from bayesmort.data._errors import DataError
from bayesmort.data._labels import key, parse_age, parse_year, tidy
from bayesmort.data._table import Table

HMD = "Human Mortality Database"
_HMD_CONTENT = {
    "Deaths": "deaths",
    "Exposure to risk": "exposure",
    "Death rates": "rate",
    "Life tables": "rate",
    "Population size": "population",
}
_HMD_TITLE = re.compile(
    rf"\"?(?P<country>.*?)[ ,]+(?P<content>{'|'.join(_HMD_CONTENT)}) \((?P<basis>period|cohort|abridged|\d-year|Lexis)"
)
_WONDER_AGE = re.compile(r"\bages?\b")
_EUROSTAT_CONTENT = {"pjan": "population", "magec": "deaths"}
_EUROSTAT_OPEN = {"yopen", "openendedageclass"}
_EUROSTAT_FLAGS = {"b": "break in series", "c": "confidential", "e": "estimated", "p": "provisional"}


@dataclass(frozen=True)
class Origin:
    """What a publisher's file is known to be. `whole` says that its values are whole numbers."""

    publisher: str | None = None
    population: str | None = None
    quantity: str | None = None
    population_date: str | None = None
    whole: bool = False


def plain_header(header: list[str]) -> list[str]:
    """Give a header as it would be in an ordinary table."""
    if _is_eurostat_tsv(header):
        return [*header[0].split("\\")[0].split(","), *header[1:]]
    if _is_wonder(header):
        return [_wonder_name(name, header) for name in header]
    return header


def recognise(table: Table) -> tuple[Table, Origin]:
    """Rewrite a publisher's table as an ordinary one, and say what it is."""
    if title := _HMD_TITLE.match(table.title):
        return table, _hmd(title, table)
    if _is_wonder(table.header):
        return _wonder(table), Origin("CDC WONDER", population_date="mid-year", whole=True)
    keys = {key(name) for name in table.header}
    if _is_eurostat_tsv(table.header) or ("geo" in keys and ({"time", "value"} <= keys or "obsvalue" in keys)):
        about = " ".join([table.source, *table.cells.iloc[0]]).lower()
        quantity = next((quantity for code, quantity in _EUROSTAT_CONTENT.items() if code in about), None)
        origin = Origin("Eurostat", quantity=quantity, population_date="january-1", whole=quantity is not None)
        return _split_dimensions(table) if _is_eurostat_tsv(table.header) else table, origin
    return table, Origin("Office for National Statistics" if "Office for National Statistics" in table.title else None)


def _hmd(title: re.Match[str], table: Table) -> Origin:
    if title["basis"] in ("cohort", "Lexis"):
        raise DataError(
            f"{table.source} holds {title['content']!r} by {title['basis']}, not by calendar year and age. "
            "Give the period files, such as Deaths_1x1.txt and Exposures_1x1.txt."
        )
    if title["content"] == "Life tables":
        table.notes.append(f"{table.source} is a life table, whose rates the publisher smooths at the oldest ages.")
    return Origin(HMD, title["country"], _HMD_CONTENT[title["content"]], "january-1")


def _is_wonder(header: list[str]) -> bool:
    names = [tidy(name) for name in header]
    return "deaths" in names and any(f"{name} code" in names for name in names if _WONDER_AGE.search(name))


def _wonder_name(name: str, header: list[str]) -> str:
    """Keep the labels, not their codes: the code of '< 1 year' is 1."""
    folded = tidy(name)
    if re.search(r"^notes$|\brate\b", folded) or folded in {f"{tidy(other)} code" for other in header}:
        return ""
    return "Age" if _WONDER_AGE.search(folded) else name.title() if folded in ("year", "population") else name


def _wonder(table: Table) -> Table:
    header, cells = plain_header(table.header), table.cells.copy()
    if "Age" not in header:
        return replace(table, header=header)
    for notes in positions_of("Notes", table.header):
        cells.loc[cells[notes] == "Total", header.index("Age")] = "Total"
    if "Year" in header:
        years = cells[header.index("Year")]
        remarks = {
            "partial": "left out, as its deaths are for part of the year and its population for all of it",
            r"provisional\)": "provisional, and may rest on the population of an earlier year",
        }
        for word, remark in remarks.items():
            if marked := sorted({label[:4] for label in years.unique() if re.search(word, label)}):
                table.notes.append(f"{table.source}: {listed(marked)} is {remark}.")
        cells[header.index("Year")] = years.str.replace(r" \(.*", "", regex=True)
        cells = cells[~years.str.contains("partial")]
    if "Population" in header:
        ages = cells[header.index("Age")]
        known = ages[cells[header.index("Population")] != "Not Applicable"]
        if (absent := [age for age in ages[~ages.isin(known)].unique() if parse_age(age)]) and len(known):
            table.notes.append(f"{table.source}: left out, as WONDER gives no population for them: {listed(absent)}.")
            cells = cells[~ages.isin(absent)]
    if re.search("Show (?:Zero Values|Suppressed): False", table.footer):
        table.notes.append(
            f"{table.source} was exported without its zero or suppressed rows. Absent rows are missing, not zero, so "
            "the cells that remain at those ages overstate mortality."
        )
    if cells.empty:
        raise DataError(f"{table.source} holds no complete year. Export earlier years too.")
    return replace(table, header=header, cells=cells)


def _is_eurostat_tsv(header: list[str]) -> bool:
    return re.fullmatch(r"\w+(?:,\w+)+\\time(?:_period)?", header[0], re.IGNORECASE) is not None


def _split_dimensions(table: Table) -> Table:
    header = plain_header(table.header)
    faulty = table.cells[0].str.count(",") != len(header) - len(table.header)
    if faulty.any():
        raise DataError(f"{table.place(faulty.idxmax())}: the codes do not match the header. Download the file again.")
    cells = pd.concat([table.cells[0].str.split(",", expand=True), table.cells.iloc[:, 1:]], axis=1)
    return replace(table, header=header, cells=cells.set_axis(range(len(header)), axis=1))


def eurostat_cells(cells: pd.DataFrame, table: Table, age: int, year: int, value: int) -> pd.DataFrame:
    """Take the flags off one population's values, and give its open age class a first age in each year."""
    parts = cells[value].str.extract(r"^(.*?)(?:(?: +|(?<=:))@?([a-zA-Z]{1,4}))?$").fillna("")
    flag_columns = [at for at, name in enumerate(table.header) if key(name) in ("obsflag", "flagandfootnotes")]
    flags = "".join(pd.concat([parts[1], *(cells[at] for at in flag_columns)])).lower()
    if counts := [f"{flags.count(flag):,} {meaning}" for flag, meaning in _EUROSTAT_FLAGS.items() if flag in flags]:
        table.notes.append(f"{table.source}: values flagged by Eurostat: {', '.join(counts)}.")
    cells = cells.copy()
    cells[value] = parts[0]
    is_open = cells[age].map(key).isin(_EUROSTAT_OPEN).to_numpy()
    given = cells[value].str.contains(r"\d").to_numpy(bool)
    # Ages above a year's last single age stand in the file as missing, and are counted in its open class.
    ages = cells[age].map({label: (parse_age(label) or (-1,))[0] for label in cells[age].unique()}).to_numpy(int)
    years = cells[year].map({label: parse_year(label) or 0 for label in cells[year].unique()}).to_numpy(int)
    open_from = pd.Series(ages * given).groupby(years).transform("max").to_numpy() + 1
    has_open = pd.Series(is_open & given).groupby(years).transform("any").to_numpy()
    cells.loc[is_open, age] = [f"{first}+" for first in open_from[is_open]]
    return cells[(is_open & given) | (~is_open & ~(has_open & (ages >= open_from)))]
