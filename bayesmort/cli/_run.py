"""bayesmort run."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bayesmort.cli import _experience_file, _forecast_file, _graduation_file, _populations_file
from bayesmort.cli import _model_file as files
from bayesmort.cli import _options as options
from bayesmort.cli._file_options import Writing
from bayesmort.data._errors import unknown_choice

# The section that marks each kind of model file, and what runs it.
_KINDS = {
    "graduation": _graduation_file.run_file,
    "experience": _experience_file.run_file,
    "populations": _populations_file.run_file,
    "model": _forecast_file.run_file,
}
_SHARED = {"sampler": files.SAMPLER, "output": files.OUTPUT}


def run(
    model_file: Annotated[Path, typer.Argument(help="A TOML file with the data, model, priors and settings.")],
    *,
    seed: options.Seed = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder for the results; by default the file's, or output/NAME.")
    ] = None,
    writing: Writing,
) -> None:
    """Run the job that a model file describes."""
    document = files.read_document(model_file)
    with files.faults_of(model_file):
        shared = files.checked({name: document.pop(name) for name in _SHARED if name in document}, _SHARED)
        if unknown := [name for name in document if name not in (*_KINDS, "data", "forecast")]:
            raise unknown_choice("section", unknown[0], (*_KINDS, "data", "forecast", *_SHARED))
    forms = shared["output"]
    own_folder = model_file.parent / forms.pop("folder") if "folder" in forms else Path("output") / model_file.stem
    output = writing.to(out or own_folder)
    output = replace(
        output, report=output.report and forms.get("report", True), excel=output.excel or forms.get("excel", False)
    )
    kind = next((name for name in _KINDS if name in document), "model")
    sampler = shared["sampler"] | options.given(random_seed=seed)
    _KINDS[kind](model_file, document, sampler, output)
