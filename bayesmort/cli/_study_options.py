"""What the commands that run many fits share."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from bayesmort.cli import _model_file as files
from bayesmort.cli import _options as options
from bayesmort.cli._file_options import Reading
from bayesmort.cli._folder import Output
from bayesmort.cli._method_options import MODEL, Intervals, method_of
from bayesmort.cli._options import MODEL_PANEL
from bayesmort.data import DataError, MortalityData
from bayesmort.evaluation._methods import Method, as_method
from bayesmort.evaluation._task import FAILED
from bayesmort.forecast._summaries import CONVERGED
from bayesmort.inference._settings import library_versions

_HMD_FILES = ("Deaths_1x1.txt", "Exposures_1x1.txt")
STORE = "tasks"

DataFiles = Annotated[
    list[Path],
    typer.Argument(
        help="A table for each population; or one file of deaths and one of exposures; or folders with the HMD's "
        f"{' and '.join(_HMD_FILES)}, or with such folders. With --sex female,male each gives two populations.",
        show_default=False,
    ),
]
ModelNames = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        help="Names as for the command forecast, or model files; repeat the option, or separate them with commas.",
        rich_help_panel=MODEL_PANEL,
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run the fits on this Dask scheduler.", rich_help_panel=MODEL_PANEL),
]


@dataclass(frozen=True)
class Choosing:
    """The models, and the options that apply to all of them that are named."""

    model: ModelNames = None
    likelihood: options.Likelihood = None
    exclude_years: options.ExcludeYears = None
    shock_years: options.ShockYears = None
    intervals: Intervals = None

    def methods(self, default: tuple[str, ...]) -> dict[str, Method]:
        """Give each method under the name that was typed."""
        texts = [part.strip() for text in self.model or default for part in text.split(",")]
        methods = {text: self._from_file(Path(text)) if text.endswith(".toml") else self._named(text) for text in texts}
        if self.intervals and not any(hasattr(method, "intervals") for method in methods.values()):
            raise DataError("--intervals is for classical fits of a model, such as ml-lee-carter. Leave it out.")
        return methods

    def _named(self, name: str) -> Method:
        plain = as_method(name)
        chosen = options.given(
            likelihood=self.likelihood if hasattr(getattr(plain, "model", plain), "likelihood") else None,
            exclude_years=options.parse_years("--exclude-years", self.exclude_years),
            shock_years=options.parse_years("--shock-years", self.shock_years),
            intervals=self.intervals if hasattr(plain, "intervals") else None,
        )
        return method_of({"name": name} | chosen)

    def _from_file(self, path: Path) -> Method:
        if self.likelihood or self.exclude_years or self.shock_years or self.intervals:
            raise DataError(f"{path} sets all the options of its model. Put the others in model files too.")
        document = files.read_document(path)
        with files.faults_of(path):
            tables = files.checked({"model": document.get("model", {})}, {"model": MODEL})
            return method_of(tables["model"], path.parent)


def read_populations(paths: list[Path], reading: Reading) -> list[MortalityData]:
    """Read each source once for each sex that is asked for."""
    sexes = [sex.strip() for sex in reading.sex.split(",")] if reading.sex else [None]
    readings = [replace(reading, sex=sex) for sex in sexes]
    sources = [source for path in paths for source in _sources(path)]
    if (
        len(paths) == 2
        and all(path.is_file() for path in paths)
        and not any(_whole(path, readings[0]) for path in paths)
    ):
        sources = [tuple(paths)]
    if reading.name and len(sources) * len(sexes) > 1:
        raise DataError("--name names one population, but there are several. Leave it out.")
    found = [(source[0], each.sex, each.read(*source)) for source in sources for each in readings]
    names = [data.name for *_, data in found]
    # Files of one name in different folders are told apart by their paths.
    return [
        data if names.count(data.name) == 1 else replace(data, name=", ".join(filter(None, (str(path), sex))))
        for path, sex, data in found
    ]


def _sources(path: Path) -> list[tuple[Path, ...]]:
    if not path.is_dir():
        return [(path,)]
    folders = [path] if (path / _HMD_FILES[0]).exists() else sorted(f.parent for f in path.glob(f"*/{_HMD_FILES[0]}"))
    if not folders:
        raise DataError(f"The folder {path} has no {_HMD_FILES[0]}, nor have its folders. Name the files themselves.")
    return [tuple(folder / name for name in _HMD_FILES) for folder in folders]


def _whole(path: Path, reading: Reading) -> bool:
    """Tell whether a file holds both deaths and exposures."""
    try:
        return reading.read(path)._has_counts
    except DataError:
        return False


def run_arguments(sampling: options.Sampling, scheduler: str | None, output: Output) -> dict[str, Any]:
    """Give the arguments that `backtest`, `compare` and `fit_many` share."""
    return sampling.arguments() | {"scheduler": scheduler, "progressbar": not output.quiet}


def status_summary(status: pd.Series, seed: int) -> dict[str, Any]:
    """Give the start of summary.json."""
    counts = {
        "fits": len(status),
        "converged_fits": int(sum(status == CONVERGED)),
        "failed_fits": int(sum(status == FAILED)),
    }
    return {
        "converged": counts["converged_fits"] == len(status),
        **counts,
        "seed": seed,
        "versions": library_versions(),
    }
