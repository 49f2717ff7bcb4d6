"""The folder of results."""

import json
import math
import tempfile
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bayesmort.data import DataError
from bayesmort.data._atomic import cannot_write, write_atomically
from bayesmort.forecast import summarize
from bayesmort.forecast._valuation import Valuation
from bayesmort.inference import Fit
from bayesmort.inference._checks import cautions

SUMMARY, REPORT = "summary.json", "report.html"
ALL_FILES = (SUMMARY, REPORT, "fit.nc", "rates.csv", "life_expectancy.csv", "annuities.csv")


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that cannot take these files, without creating anything that stays."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise DataError(f"{existing} is a file, so the results cannot go there. Give a folder with --out.")
        tempfile.TemporaryFile(dir=existing).close()
        for name in names:
            if (folder / name).is_dir():
                raise DataError(f"{folder / name} is a folder, where a result must go. Move it, or change --out.")
    except OSError as error:
        raise cannot_write(folder, error) from None


def earlier_summary(folder: Path) -> dict[str, Any]:
    """Give the summary that an earlier run left in a folder, or nothing."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) and "data_hash" in summary else {}


def write_results(
    folder: Path, fit: Fit, valuation: Valuation, settings: dict[str, Any], with_report: bool
) -> list[str]:
    """Replace the folder's results as a set, and name the files written."""
    rates = summarize(valuation.forecast.rates).swaplevel().sort_index().reset_index()
    tables = {
        "rates.csv": rates,
        "life_expectancy.csv": valuation.life_expectancies,
        "annuities.csv": valuation.annuities,
    }
    files: dict[str, str | bytes] = {"fit.nc": fit._to_bytes()}
    files |= {
        name: table.to_csv(index=False, float_format="%.8g", lineterminator="\n") for name, table in tables.items()
    }
    if with_report:
        from bayesmort.reporting._report import render

        files[REPORT] = render(fit, valuation)
    summary = _summary(fit, valuation, settings) | {"files": list(files)}
    files[SUMMARY] = json.dumps(summary, indent=2, allow_nan=False) + "\n"

    # A report of an earlier run would pass for this one's.
    outdated = not with_report and bool(earlier_summary(folder)) and (folder / REPORT).is_file()
    write_files(folder, files)
    if outdated:
        (folder / REPORT).replace(folder / "report.previous.html")
    return list(files)


def write_files(folder: Path, files: dict[str, str | bytes]) -> None:
    """Write files as a set, making their folder if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None
    write_atomically({folder / name: content for name, content in files.items()})


def _summary(fit: Fit, valuation: Valuation, settings: dict[str, Any]) -> dict[str, Any]:
    forecast, specification = valuation.forecast, fit.model._specification
    measures = {name: None if math.isnan(value) else value for name, value in asdict(fit.diagnostics).items()}
    uncertainty = forecast._attrs(valuation.year)["uncertainty"]
    return {
        "converged": fit.diagnostics.converged,
        **measures,
        "advice": fit.diagnostics._advice(),
        "cautions": cautions(fit, forecast),
        "seed": fit.random_seed,
        "versions": fit._record["versions"],
        "data_hash": fit.data._digest(),
        "data": fit.data._describe(),
        "model": {
            "name": specification.name,
            "likelihood": fit.model.likelihood,
            "equations": specification.equations(),
            "priors": fit._record["priors"],
        },
        "sampler": {key: value for key, value in fit._record["sampler"].items() if key != "seconds"},
        "settings": settings | {"annuity_age": valuation.age},
        "uncertainty": dict.fromkeys(("rates.csv", "life_expectancy.csv", "annuities.csv"), uncertainty),
        "closure": forecast._closed.statement,
        "headline": valuation.headline(),
    }
