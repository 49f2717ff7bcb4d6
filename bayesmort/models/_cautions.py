"""Signs in the data that a fit will mislead."""

import numpy as np

from bayesmort.data import DataError
from bayesmort.data._labels import as_ranges
from bayesmort.models._design import Design

_FEW_YEARS = 10
# No deaths, where this many are expected, is a year not yet reported rather than luck.
_DEATHS_NEVER_ALL_ABSENT = 25
# A bad influenza winter raises a year's mortality by under a tenth.
_LARGEST_ORDINARY_STEP = 0.12
_STANDARD_ERRORS = 5


def refuse_unreported_years(design: Design) -> None:
    """Refuse a year in which many lives were exposed and none died."""
    years, actual, expected = _yearly_totals(design)
    unreported = (actual == 0) & (expected > _DEATHS_NEVER_ALL_ABSENT)
    if unreported.any():
        raise DataError(
            f"There are no deaths at all in {as_ranges(years[unreported])}, where about {expected[unreported][0]:,.0f} "
            "a year are expected. If they are unknown, leave the cells empty, or use --exclude-years."
        )


def data_cautions(design: Design) -> list[str]:
    """Say where the fit will rest on its priors, or on years unlike the rest."""
    data, specification, found = design.data, design.specification, []
    seen = design.observed.any(axis=1)
    deathless = seen & (np.bincount(design.age_index, design.deaths, len(seen)) == 0)
    for ages, fault in ((deathless, "No deaths in any year"), (~seen, "No data")):
        if ages.any():
            found.append(
                f"{fault} at age {as_ranges(data.ages[ages])}: the rates there rest on the other ages and the "
                "priors. Check the data, or narrow --ages."
            )
    named = {*specification.excluded_years, *(specification.shock.years if specification.shock else ())}
    if outside := named - set(data.years):
        found.append(f"The excluded or shock years {as_ranges(outside)} lie outside the data, and have no effect.")
    last_seen = data.years[data.observed.any("age")][-1]
    if last_seen < data.years[-1]:
        found.append(f"There are no data after {last_seen}, so the fitted rates of later years are already forecasts.")
    years, actual, expected = _yearly_totals(design)
    if len(years) < _FEW_YEARS:
        found.append(f"Only {len(years)} ordinary years have data: drift and volatility rest largely on their priors.")
    if (jumps := _jumps(years, actual, expected)).size:
        found.append(
            f"Mortality jumps by more than {_LARGEST_ORDINARY_STEP:.0%} into {as_ranges(jumps)}, which sways the "
            "drift, the volatility and perhaps the start of the forecast. For a pandemic or a war, use "
            "--shock-years; for incomplete data, --exclude-years."
        )
    return found


def _yearly_totals(design: Design) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the observed years that are not shocks, their deaths, and those expected at each age's average rate."""
    ages, columns = design.age_index, design.year_index
    rates = np.bincount(ages, design.deaths)[ages] / np.bincount(ages, design.exposure)[ages]
    ordinary = np.unique(columns[~np.isin(design.data.years[columns], design.shock_years)])
    actual, expected = (np.bincount(columns, values)[ordinary] for values in (design.deaths, rates * design.exposure))
    return design.data.years[ordinary], actual, expected


def _jumps(years: np.ndarray, actual: np.ndarray, expected: np.ndarray) -> np.ndarray:
    steps, gaps = np.diff(np.log((actual + 0.5) / (expected + 0.5))), np.diff(years)
    surprise = np.abs(steps - gaps * np.median(steps / gaps))
    noise = np.sqrt(1 / (actual[1:] + 0.5) + 1 / (actual[:-1] + 0.5))
    return years[1:][surprise > np.maximum(np.log1p(_LARGEST_ORDINARY_STEP) * np.sqrt(gaps), _STANDARD_ERRORS * noise)]
