"""Signs in a forecast that it will mislead."""

import numpy as np

from bayesmort.forecast._projection import Projection
from bayesmort.models._design import Design

_YEARS_AHEAD = 15
_RECENT_YEARS = 10
_AGES_POOLED = 5
# In yearly improvement.
_NOTABLE_DEPARTURE = 0.01


def trend_cautions(design: Design, projection: Projection) -> list[str]:
    """Say so if the forecast leaves out future change, or has a trend that the data never showed.

    A cohort model can do the latter, when a strongly bent cohort effect has offset the period trend in the past.
    """
    if not design.specification.periods:
        return [
            "With no period index, nothing new can happen to a cohort already seen: the intervals are far too narrow."
        ]
    if not design.specification.cohort:
        return []
    years = np.setdiff1d(design.data.years, design.shock_years)
    marks = np.array([years[0], years[max(-len(years), -1 - _RECENT_YEARS)], years[-1], years[-1] + _YEARS_AHEAD])
    logs = np.log(projection.rates(marks)).mean(axis=(0, 1))
    bands = np.array_split(np.arange(len(logs)), max(1, len(logs) // _AGES_POOLED))
    first, recent, last, ahead = np.array([logs[band].mean(axis=0) for band in bands]).T
    whole, lately = (first - last) / (marks[2] - marks[0]), (recent - last) / (marks[2] - marks[1])
    future = (last - ahead) / _YEARS_AHEAD
    departure = np.maximum(future - np.maximum(whole, lately), np.minimum(whole, lately) - future)
    worst = np.argmax(departure)
    if departure[worst] < _NOTABLE_DEPARTURE:
        return []
    ages = design.data.ages[bands[worst]]
    return [
        f"At ages {ages[0]}-{ages[-1]}, rates are forecast to change by {-future[worst]:+.1%} a year for "
        f"{_YEARS_AHEAD} years, against {-whole[worst]:+.1%} over the fitted years and {-lately[worst]:+.1%} in the "
        f"last {marks[2] - marks[1]}. The cohort effect drives this: compare with a model that has none."
    ]
