"""bayesmort exposure."""

from pathlib import Path
from typing import Annotated

import typer

import bayesmort
from bayesmort.cli._file_options import Out, TableReading, Writing
from bayesmort.cli._record_options import SET_ASIDE, RecordReading, RecordsFile, exposure_results, parse_names


def exposure(
    records: RecordsFile,
    *,
    by: Annotated[
        list[str] | None,
        typer.Option(help="Any of age (the default), year, entry_age, duration and your columns, as in age,year,sex."),
    ] = None,
    table: TableReading,
    study: RecordReading,
    estimator: Annotated[
        str | None,
        typer.Option(
            help="Also write crude rates: initial, central, actuarial, uniform, constant_force, balducci, linear or "
            "linear_binomial."
        ),
    ] = None,
    select_period: Annotated[
        int | None, typer.Option(help="Also graduate a select table with this many select years.")
    ] = None,
    out: Out = Path("output/exposure"),
    writing: Writing,
) -> None:
    """Turn policy or member records into deaths and exposures, for graduate, forecast or experience.

    Roles for --column: id, sex, status, died, planned_exit; birth_date,
    issue_date, entry_date, exit_date, death_date; issue_age, entry_age,
    exit_age; and amount, which weights the study.
    """
    from bayesmort.experience import read_records
    from bayesmort.experience._study import select_tables

    output, ages = writing.to(out), study.span()
    output.check("exposure.csv", "crude_rates.csv", "select_table.csv", SET_ASIDE)
    names = parse_names(by) or ["age"]
    lives = read_records(records, **table.table_arguments(), **study.reading())
    result = lives.exposure(names if select_period is None else ["age", "duration", *names], **study.window())
    result = result.select(ages=ages)
    tables, summary = exposure_results(result, lives)
    if estimator is not None:
        tables["crude_rates.csv"] = result.crude_rates(estimator.replace("-", "_")).assign(estimator=estimator)
    if select_period is not None:
        tables["select_table.csv"] = select_tables(result, select_period)
    output.say(f"{lives._summary()}\n{result!r}")
    output.write(tables, summary | {"versions": {"bayesmort": bayesmort.__version__}})
