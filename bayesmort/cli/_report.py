"""bayesmort report."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bayesmort.cli import _options as options
from bayesmort.cli._folder import REPORT, check_folder, earlier_summary, write_files
from bayesmort.cli._job import ForecastSettings
from bayesmort.cli._status import finish
from bayesmort.inference import JointFit, load


def report(
    fit_file: Annotated[Path, typer.Argument(help="The fit.nc of an earlier run.")],
    valuing: options.Valuing,
    seed: Annotated[int | None, typer.Option(help="For the forecast; by default the fit's.")] = None,
    out: Annotated[Path | None, typer.Option(help="A folder or an .html file; by default beside the fit.")] = None,
) -> None:
    """Write the report of a saved fit, with its run's settings unless you give others."""
    fit = load(fit_file)
    earlier = earlier_summary(fit_file.parent)
    digest = fit._digest if isinstance(fit, JointFit) else fit.data._digest()
    same_run = (earlier.get("data_hash"), earlier.get("seed")) == (digest, fit.random_seed)
    settings = replace(
        ForecastSettings.from_dict(earlier.get("settings", {}) if same_run else {}), **valuing.arguments()
    )
    out = out or fit_file.parent
    path = out if out.suffix.lower() in (".html", ".htm") else out / REPORT
    check_folder(path.parent, [path.name])

    from bayesmort.reporting._joint_report import render_joint
    from bayesmort.reporting._report import render

    if isinstance(fit, JointFit):
        page = render_joint(fit, {name: settings.value(member, seed) for name, member in fit.items()})
    else:
        page = render(fit, settings.value(fit, seed))
    write_files(path.parent, {path.name: page})
    typer.echo(f"Wrote {path}")
    finish(fit.diagnostics.converged)
