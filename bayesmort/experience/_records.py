"""Policy or member records, and the exposures made from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from bayesmort.data._errors import DataError, unknown_choice
from bayesmort.data._limits import MAX_AGE
from bayesmort.data._table import TableOptions
from bayesmort.experience._cells import Cells
from bayesmort.experience._clocks import NEVER, Clock, decimal_years, to_ticks
from bayesmort.experience._dates import date_text, read_date
from bayesmort.experience._engine import Axis, Splitter
from bayesmort.experience._exposure import Exposure
from bayesmort.experience._lives import Interpreter, Lives
from bayesmort.experience._roles import spell_roles, usual_headers
from bayesmort.experience._sheet import Sheet, Source, load_sheet, split_labels

EXAMPLE_WINDOW = {"start": "2003-01-01", "end": "2012-12-31"}
INTERVALS = ("age", "policy", "calendar")
_AGE_BASES = ("nearest", "last")
_LINES_SHOWN = 8


@dataclass(frozen=True, eq=False, repr=False)
class Records:
    """Checked records of lives, from `read_records` or `example_records`; the constructor is private.

    Attributes
    ----------
    name : str
        The portfolio, as outputs name it.
    set_aside : pandas.DataFrame
        The impossible records as they were read, after the columns `line` and `fault`. Empty unless asked for.
    notes : tuple of str
        What was assumed or left out in reading.
    """

    name: str
    set_aside: pd.DataFrame
    notes: tuple[str, ...]
    _sheet: Sheet
    _roles: dict[str, str]
    _lives: Lives

    def exposure(
        self,
        by: str | Sequence[str] = "age",
        *,
        start: object = None,
        end: object = None,
        interval: str | None = None,
        age_basis: str = "nearest",
    ) -> Exposure:
        """Add up deaths, withdrawals and exposures.

        Parameters
        ----------
        by : str or sequence of str
            Any of age, year, entry_age and duration, and of the records' own columns.
        start, end : date or text such as "2019-12-31", optional
            The first and the last day of the study. `end` is needed if any life has no date of exit.
        interval : {"age", "policy", "calendar"}, optional
            The years to which rates apply: they set the age, the length of a year, and how far the initial exposure
            of a death runs. By default years of age; policy years for a split by duration or entry age.
        age_basis : {"nearest", "last"}
            The birthday that gives the entry age, and the age at which a policy or calendar year opens. Choose "last"
            only to match a standard table on that basis, whose rates are those of lives half a year older.

        Returns
        -------
        Exposure
        """
        axes, groups = split_labels(by, self._sheet)
        interval = self._interval(interval, axes)
        if age_basis not in _AGE_BASES:
            raise unknown_choice("age basis", age_basis, _AGE_BASES)
        notes = list(self.notes)
        if interval != "age" and self._lives.knows_birthdays:
            notes.append(f"Ages are those at the {age_basis} birthday when each {interval} year opens.")
        lives, rows = self._within(start, end, notes)
        if not lives.knows_issue and interval == "policy":
            notes.append("With no date or age of issue, durations are counted from each life's first entry.")
        notes += self._sheet.pooled_sexes(groups.values())
        codes, labels = {}, {}
        for name, column in groups.items():
            codes[name], labels[name] = self._sheet.labels(column)
        clock, time_axes = _time_axes(lives, interval, axes, age_basis)
        splitter = Splitter(lives.spells, clock, {name: Axis(codes[name][rows]) for name in groups} | time_axes)
        cells = splitter.cells()
        if "age" in axes and cells["age"].min() < 0:
            raise DataError("Lives born during a calendar year have no age at its start. Use the interval 'age'.")
        for name in groups:
            cells[name] = pd.Categorical.from_codes(cells[name], labels[name])
        return Exposure._from_cells(Cells(cells, axes, tuple(groups)), interval, self.name, notes, splitter)

    def _interval(self, asked: str | None, axes: tuple[str, ...]) -> str:
        if asked is not None and asked not in INTERVALS:
            raise unknown_choice("interval", asked, INTERVALS)
        interval = asked or ("policy" if {"duration", "entry_age"} & set(axes) else "age")
        return "policy" if interval == "age" and not self._lives.knows_birthdays else interval

    def _within(self, start: object, end: object, notes: list[str]) -> tuple[Lives, np.ndarray | slice]:
        """Cut the spells to the study's window. Give the lives that are seen in it, and which records they are."""
        lives, spells = self._lives, self._lives.spells
        first = None if start is None else read_date("start", start)
        last = None if end is None else read_date("end", end)
        if first is not None and last is not None and last < first:
            raise DataError(f"The study ends on {date_text(last)}, before its start on {date_text(first)}. Swap them.")
        if last is None and (still_in := np.flatnonzero(spells.stop == NEVER)).size:
            latest = max(spells.start.max(), spells.stop[spells.stop != NEVER].max(initial=-NEVER) - 1)
            raise DataError(
                f"{self._sheet.place(still_in[0])}: {still_in.size:,} records have no date of exit. Give the study's "
                f"last day with --end (end= in Python); the latest entry or exit is on {date_text(latest)}."
            )
        opens = -NEVER if first is None else _time_of(first, lives)
        closes = NEVER if last is None else _time_of(last + 1, lives)
        inside = spells.stop <= closes
        cut = replace(
            spells,
            start=np.maximum(spells.start, opens),
            stop=np.minimum(spells.stop, closes),
            planned_stop=np.minimum(spells.planned_stop, closes),
            died=spells.died & inside,
            withdrew=spells.withdrew & inside,
        )
        seen = (cut.start < cut.stop) | ((spells.start == spells.stop) & (spells.start >= opens) & inside)
        if not seen.any():
            raise DataError("No record is observed between the study's start and end. Widen the window.")
        if first is not None or last is not None:
            days = (
                "the first entry" if first is None else date_text(first),
                "the last exit" if last is None else date_text(last),
            )
            unseen, lost = (~seen).sum(), spells.died.sum() - (cut.died & seen).sum()
            notes.append(
                f"The study runs from {days[0]} to {days[1]}."
                + f" Outside it lie {unseen:,} whole records and {lost:,} deaths." * bool(unseen or lost)
            )
        rows = slice(None) if seen.all() else np.flatnonzero(seen)
        lives = replace(lives, spells=cut)[rows]
        if (too_old := lives.spells.stop > lives.age.anniversary(MAX_AGE + 1)).any():
            raise DataError(
                f"{self._sheet.place(np.flatnonzero(seen)[np.argmax(too_old)])}: {too_old.sum():,} lives with no exit "
                f"would be over {MAX_AGE} at the study's end. Correct their dates, or the end."
            )
        return lives, rows

    def _kept(self, rows: np.ndarray, note: str) -> Records:
        return replace(self, notes=(*self.notes, note), _sheet=self._sheet[rows], _lives=self._lives[rows])

    def __len__(self) -> int:
        return len(self._sheet.frame)

    def __repr__(self) -> str:
        return "\n  ".join([self._summary(), *self.notes])

    def _summary(self) -> str:
        spells = self._lives.spells
        lines = [
            f"Records: {self.name or 'unnamed'}, {len(self):,} records, {spells.died.sum():,} deaths, "
            f"{spells.withdrew.sum():,} withdrawals",
            f"Columns: {', '.join(f'{role}={name}' for role, name in self._roles.items())}",
        ]
        return "\n  ".join(lines)


def read_records(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    statuses: Mapping[Any, str] | None = None,
    date_order: str | None = None,
    set_aside: bool = False,
    name: str | None = None,
    sex: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dash: str | None = None,
) -> Records:
    """Read and check one record for each policy, member or spell.

    Parameters
    ----------
    source : path or pandas.DataFrame
        Delimited text, an Excel workbook or Parquet.
    columns : mapping, optional
        The header for each role whose header is not a usual one: id, birth_date, issue_date, issue_age, entry_date,
        exit_date, death_date, entry_age, exit_age, planned_exit, status, died, amount. With an amount, the study is
        weighted by it.
    statuses : mapping, optional
        "died", "withdrew" or "active" for each status value that is not a usual word.
    date_order : {"day-first", "month-first"}, optional
        Needed only where no date in the file settles it.
    set_aside : bool
        Put impossible records in `Records.set_aside`, and go on with the rest.
    name : str, optional
        The portfolio's name in outputs; by default the file's.
    sex, where, sheet, encoding, decimal, dash : optional
        As for `bayesmort.read_table`, except that all sexes are kept by default.

    Returns
    -------
    Records

    Raises
    ------
    DataError
        If the file cannot be read without guessing, or holds impossible records.
    """
    options = TableOptions(columns=columns, where=where, sheet=sheet, encoding=encoding, decimal=decimal, dash=dash)
    table = load_sheet(source, usual_headers(columns), options, sex)
    return _checked(table, statuses or {}, date_order, set_aside, name)


def _checked(
    sheet: Sheet, statuses: Mapping[Any, str], date_order: str | None, set_aside: bool, name: str | None
) -> Records:
    roles = spell_roles(sheet)
    reader = Interpreter(sheet, roles, statuses, date_order)
    lives = reader.lives()
    faulty = np.flatnonzero(reader.faults)
    faults = np.array(reader.fault_names)[reader.faults[faulty]]
    rejected = pd.concat(
        [pd.DataFrame({"line": sheet.lines[faulty], "fault": faults}), sheet.frame.iloc[faulty].reset_index(drop=True)],
        axis=1,
    )
    notes = (*sheet.notes, *reader.notes)
    records = Records(sheet.stem if name is None else name, rejected, notes, sheet, roles, lives)
    if not faulty.size:
        return records
    found = []
    for fault in dict.fromkeys(faults):
        lines = sheet.lines[faulty[faults == fault]]
        shown = ", ".join(map(str, lines[:_LINES_SHOWN])) + (", ..." if len(lines) > _LINES_SHOWN else "")
        found.append(f"{len(lines):,} with {fault} ({sheet.unit}{'s' * (len(lines) > 1)} {shown})")
    if set_aside and faulty.size < len(records):
        note = f"Set aside, with {lives.spells.died[faulty].sum():,} deaths: {'; '.join(found)}."
        return records._kept(np.flatnonzero(reader.faults == 0), note)
    remedy = "Correct them, or go on without them with --set-aside (set_aside=True in Python)."
    if faulty.size == len(records):
        remedy = f"Check the columns, which were taken as {', '.join(f'{k}={v}' for k, v in roles.items())}."
    if any("cannot be read" in fault for fault in faults):
        remedy += " Dates need a day, a month and a year of four digits."
    listed = "".join(f"\n  {line}" for line in found)
    raise DataError(f"{sheet.name}: {faulty.size:,} of {len(records):,} records are impossible:{listed}\n{remedy}")


def example_records() -> Records:
    """Load the simulated annuitants that ship with the package. No real person is among them.

    They were observed from 2003-01-01 to 2012-12-31, so give `Records.exposure` that `start` and `end`.

    Returns
    -------
    Records
    """
    return read_example()


def read_example(**options: Any) -> Records:
    """Read the bundled records with any options of `read_records`."""
    with resources.as_file(resources.files("bayesmort.data") / "examples" / "simulated_portfolio.csv") as path:
        return read_records(path, name=options.pop("name", "Simulated annuitants"), **options)


def _calendar(lives: Lives) -> Clock:
    if isinstance(lives.calendar, str):
        raise DataError(f"Calendar years and a study window need dates. {lives.calendar}")
    return lives.calendar


def _time_of(day: int, lives: Lives) -> np.ndarray | int:
    """Give the start of a day on each life's time line."""
    return day if lives.dated else _calendar(lives).origin + to_ticks(decimal_years(np.array([day])))


def _time_axes(lives: Lives, interval: str, wanted: tuple[str, ...], basis: str) -> tuple[Clock, dict[str, Axis]]:
    """Give the interval's clock, and the axes. A cell's age is that at which the interval's year opens."""
    clock = _calendar(lives) if interval == "calendar" else lives.age if interval == "age" else lives.policy
    zeros = np.broadcast_to(0, len(lives.spells.start))
    age_at = lives.age.nearest if basis == "nearest" else lives.age.completed
    axes = {}
    for name in wanted:
        if name == "year":
            axes[name] = Axis(zeros, _calendar(lives))
        elif name == "duration":
            axes[name] = Axis(zeros, lives.policy)
        elif name == "entry_age":
            axes[name] = Axis(age_at(lives.policy.anniversary(0)))
        elif interval == "calendar":
            year = clock.completed(lives.age.anniversary(0)) + 1
            axes[name] = Axis(age_at(clock.anniversary(year)) - year, clock)
        else:
            axes[name] = Axis(age_at(clock.anniversary(0)), clock)
    return clock, axes
