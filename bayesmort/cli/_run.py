"""bayesmort run."""

from pathlib import Path
from typing import Annotated

import typer

from bayesmort.cli import _options as options
from bayesmort.cli._job import run_job
from bayesmort.cli._model_file import read_model_file


def run(
    model_file: Annotated[Path, typer.Argument(help="A TOML file with the data, model, priors and settings.")],
    seed: options.Seed = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder for the results; by default the file's, or output/NAME.")
    ] = None,
    no_report: options.NoReport = False,
    quiet: options.Quiet = False,
) -> None:
    """Run the job that a model file describes."""
    job = read_model_file(model_file)
    sampler = job.sampler | options.given(random_seed=seed)
    folder = out or job.folder or Path("output") / model_file.stem
    run_job(job.data, job.model, sampler, job.settings, folder, with_report=job.report and not no_report, quiet=quiet)
