"""bayesmort inspect."""

import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from bayesmort.cli._file_options import ExposureFile, Out, Reading, Writing
from bayesmort.cli._folder import REPORT, Output
from bayesmort.data import _inspection
from bayesmort.data._columns import read_columns
from bayesmort.data._inspection import MOST_POPULATIONS, Population, describe_columns
from bayesmort.data._labels import as_ranges
from bayesmort.data._layouts import NAMES
from bayesmort.data._publishers import Origin
from bayesmort.data._surface import Request
from bayesmort.data._surface_file import NoSurface
from bayesmort.data._xtbml import is_xtbml, read_xtbml

_CELLS = "cells.csv"
_SUSPICIOUS_ON_SCREEN = 5


def inspect(
    data: Annotated[Path, typer.Argument(help="Any file that another command reads.")],
    exposure: ExposureFile = None,
    *,
    reading: Reading,
    out: Out = Path("output/inspect"),
    writing: Writing,
) -> None:
    """Show what is understood of your files: columns, ages, years, groups, totals and doubtful cells."""
    output, request = writing.to(out), reading.request()
    output.check(_CELLS)
    if is_xtbml(data):
        return _write(output, _standard_table(data, output), [])
    try:
        opened = _inspection.open_each_sex(data, exposure, request)
    except NoSurface as reason:
        if exposure is not None:
            raise
        return _write(output, _other_table(data, request, reason, output), [])
    files = {file.columns.source: file for each, _ in opened for file in each}
    described = [describe_columns(file.columns, file.layout, file.origin) for file in files.values()]
    # Shown first, as they help to understand any fault in the rows.
    for file in described:
        output.say(_file_text(file))
    found, more = _inspection.populations(opened)
    if reading.name and len(found) == 1:
        found = [replace(found[0], surface=replace(found[0].surface, name=reading.name))]
    facts = [population.describe() for population in found]
    remarks = [f"Only the first {MOST_POPULATIONS} populations are shown. Choose with --sex and --where."] * more
    output.say("\n".join([*map(_population_text, facts), *remarks]))
    return _write(output, {"inputs": described, "populations": facts, "remarks": remarks}, found)


def _standard_table(path: Path, output: Output) -> dict[str, Any]:
    table = read_xtbml(path)
    rates = table.ultimate
    holds = {"ultimate": f"ages {as_ranges(rates.index)}; q from {rates.min():g} to {rates.max():g}"}
    if table.select is not None:
        holds["select"] = f"entry ages {as_ranges(table.select.index)}; {table.select.shape[1]} years"
    columns = [{"header": part, "role": "probability", "holds": text} for part, text in holds.items()]
    file = {"source": path.name, "layout": f"XTbML, {table.name}", "rows": len(rates), "columns": columns}
    output.say(_file_text(file))
    return {"inputs": [file], "populations": [], "remarks": []}


def _other_table(path: Path, request: Request, reason: NoSurface, output: Output) -> dict[str, Any]:
    """Describe a table by age alone, or of member records."""
    columns = read_columns(path, NAMES, options=request.table)
    if not columns.positions and len(columns.table.header) < 3:
        raise reason
    file = describe_columns(columns, "not by age and year", Origin())
    remarks = [*columns.notes, f"It may serve graduate, exposure or experience, but not forecast: {reason}"]
    output.say("\n".join([_file_text(file), *remarks]))
    return {"inputs": [file], "populations": [], "remarks": remarks}


def _write(output: Output, summary: dict[str, Any], found: list[Population]) -> None:
    tables, others = {}, {}
    if found:
        cells = pd.concat([each.cells() for each in found], keys=[each.surface.name for each in found], names=["name"])
        tables[_CELLS] = cells.reset_index("name")
    if output.report:
        from bayesmort.reporting._inspection_report import render

        others[REPORT] = render(summary, found)
    output.write(tables, summary, others)


def _file_text(file: dict[str, Any]) -> str:
    width = min(max(len(column["header"]) for column in file["columns"]), 30)
    lines = [
        f"  {column['header']:{width}}  {column['role'] or '-':16}  {textwrap.shorten(column['holds'], 200)}"
        for column in file["columns"]
    ]
    return "\n".join([f"{file['source']}: {file['rows']:,} rows; {file['layout']}", *lines])


def _population_text(facts: dict[str, Any]) -> str:
    totals = [
        f"{facts['exposure_type'] + ' ' if name == 'exposure' else ''}{name} {total:,.0f}"
        for name, total in facts["totals"].items()
    ]
    empty = [f"{axis} {facts[f'empty_{axis}']}" for axis in ("years", "ages") if facts[f"empty_{axis}"]]
    lines = [
        f"\n{facts['name']}: ages {facts['ages']} ({facts['age_groups']} groups), years {facts['years']}",
        f"Totals: {', '.join(totals)}" if totals else "",
        f"Cells: {facts['cells']:,} usable, {facts['missing_cells']:,} missing, "
        f"{facts['unexposed_cells']:,} unexposed, {facts['suspicious_cells']:,} suspicious",
        f"Nothing usable in: {'; '.join(empty)}" if empty else "",
        *(
            f"Age {cell['age']} in {cell['year']}: {cell['remark']}"
            for cell in facts["suspicious"][:_SUSPICIOUS_ON_SCREEN]
        ),
        *facts["notes"],
    ]
    return "\n  ".join(filter(None, lines))
