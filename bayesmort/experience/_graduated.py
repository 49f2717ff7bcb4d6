"""Graduating a portfolio's own select-and-ultimate table."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayesmort.data import DataError
from bayesmort.data._limits import MAX_AGE
from bayesmort.experience._cells import Cells
from bayesmort.experience._select_table import SelectTable


def graduate_select(cells: Cells, period: int, smoothing: tuple[float, float] | None, name: str) -> SelectTable:
    """Smooth log m on the grid of attained age and duration, whose last column pools the ultimate durations.

    On that grid the select rates run smoothly into the ultimate ones.
    """
    from bayesmort.graduation._grids import smooth_grid

    cells = cells.with_ages()
    cells.require("A select table", "age", "duration")
    frame = cells.effective().frame
    steps = np.minimum(frame["duration"], period)
    entries = (frame["age"] - steps)[steps < period]
    if entries.empty:
        raise DataError(f"No life is seen within {period} years of its entry, so there are no select rates.")
    entry_ages = np.arange(max(entries.min(), 0), entries.max() + 1)
    ages = np.arange(min(entry_ages[0], frame["age"].min()), max(entry_ages[-1] + period, frame["age"].max()) + 1)
    places = pd.MultiIndex.from_product([ages, range(period + 1)])
    counts = frame.groupby([frame["age"], steps])[["deaths", "exposure"]].sum().reindex(places, fill_value=0.0)
    fit = smooth_grid(*(counts[name].to_numpy().reshape(len(ages), -1) for name in counts), smoothing=smoothing)

    q, lower, upper = (
        -np.expm1(-np.exp(fit.predictor + ndtri(share) * fit.standard_errors)) for share in (0.5, 0.025, 0.975)
    )
    durations = np.arange(period)
    select = pd.DataFrame(q[entry_ages[:, None] + durations - ages[0], durations], entry_ages)
    first = min(entry_ages[0] + period, frame["age"][steps == period].min())
    evidence = pd.DataFrame({"lower_95": lower.ravel(), "upper_95": upper.ravel()}, places).join(counts)
    evidence.attrs["method"] = (
        f"Whittaker-Henderson with smoothing {fit.smoothing[0]:.3g} along age and {fit.smoothing[1]:.3g} along "
        f"duration{'' if smoothing else ', by REML'}; {fit.degrees_of_freedom:.1f} degrees of freedom"
    )
    table = SelectTable.from_probabilities(pd.Series(q[:, -1], ages).loc[first:MAX_AGE], select, name=name)
    return replace(table, _evidence=evidence)
