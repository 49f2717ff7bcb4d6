"""The forecast of several populations together."""

import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesmort.cli import _outputs
from bayesmort.cli._file_options import Reading
from bayesmort.cli._folder import REPORT, Output
from bayesmort.cli._job import ForecastSettings, digest_for_screen
from bayesmort.cli._model_file import read_priors, underscored
from bayesmort.cli._status import finish
from bayesmort.data import DataError, DataWarning, MortalityData
from bayesmort.inference._checks import joint_cautions
from bayesmort.models import LiLee
from bayesmort.models._joint_design import JointDesign


def joint_model_of(table: dict[str, Any]) -> LiLee:
    """Make the model that a [model] section describes."""
    options = {key: value for key, value in underscored(table, ["likelihood"]).items() if key != "name"}
    options["priors"] = read_priors(table)
    return LiLee(**options)


def read_both_sexes(reading: Reading, path: Path, exposure_path: Path | None) -> dict[str, MortalityData]:
    """Read the females and the males of a file as two populations."""
    if reading.sex is not None or not {"female", "male"} <= set(reading.sexes(path, exposure_path)):
        raise DataError(
            "Li-Lee fits the females and males of a file together, so it needs both and takes no --sex. For other "
            "populations, list them in a model file as [populations.NAME], and use bayesmort run."
        )
    return {sex: replace(reading, sex=sex).read(path, exposure_path) for sex in ("female", "male")}


def run_joint_job(
    populations: dict[str, MortalityData],
    model: LiLee,
    sampler: dict[str, int],
    settings: ForecastSettings,
    output: Output,
) -> None:
    """Fit, forecast and write the results, whose tables have a first column `population`."""
    for design in JointDesign(model._specification, populations).members.values():
        settings.check_before_sampling(design, sampler)
        output.say(repr(design.data))
    output.check(*_outputs.FILES)
    joint = model.fit(populations, progressbar=not output.quiet, **sampler)
    valuations = {name: settings.value(fit) for name, fit in joint.items()}
    cautions = joint_cautions(joint, {name: valuation.forecast for name, valuation in valuations.items()})
    for caution in cautions:
        warnings.warn(caution, DataWarning, stacklevel=1)
    output.say(f"{model._name}, seed {joint.random_seed}; {joint.diagnostics}")
    for name, valuation in valuations.items():
        output.say(f"{name}: {digest_for_screen(valuation)}")

    others: dict[str, str | bytes] = {"fit.nc": joint._to_bytes()}
    if output.report:
        from bayesmort.reporting._joint_report import render_joint

        others[REPORT] = render_joint(joint, valuations)
    each = {name: _outputs.forecast_tables(valuation) for name, valuation in valuations.items()}
    tables = {
        file: pd.concat({name: own[file] for name, own in each.items()}, names=["population"]).reset_index(0)
        for file in _outputs.TABLES
    }
    facts = {name: _outputs.forecast_summary(valuation, asdict(settings)) for name, valuation in valuations.items()}
    first = next(iter(joint))
    common = {key: facts[first][key] for key in ("settings", "uncertainty", "closure")}
    summary = _outputs.fit_summary(joint[first], cautions) | common | {"data_hash": joint._digest}
    by_name = {name: {key: own[key] for key in own if key not in common} for name, own in facts.items()}
    output.write(tables, summary | {"populations": by_name}, others)
    finish(joint.diagnostics.converged)
