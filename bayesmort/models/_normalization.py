"""The terms' parameters under either usual set of identifying constraints."""

from typing import Literal

import numpy as np
import xarray as xr

from bayesmort.data._errors import unknown_choice
from bayesmort.models._design import Design

type Normalization = Literal["sums", "last_year"]


def normalized(design: Design, parameters: xr.Dataset, normalization: Normalization) -> xr.Dataset:
    """Give the curves of the predictor, and each period index's drift and volatility. The rates do not change."""
    if normalization not in ("sums", "last_year"):
        raise unknown_choice("normalization", normalization, ("sums", "last_year"))
    specification = design.specification
    moments = [term.name(part) for term in specification.periods for part in ("drift", "volatility")]
    result = parameters[[*specification.curves(), *(name for name in moments if name in parameters)]].copy()
    if normalization == "sums":
        return result
    for term in specification.periods:
        index = term.name("period")
        fixed = xr.DataArray(term.shape(design.age_centres), dims="age")
        loading = result[term.name("loading")] if term.is_free else fixed
        if specification.level:
            last = result[index].sel(year=design.data.years[-1], drop=True)
            result["level"], result[index] = result["level"] + loading * last, result[index] - last
        if term.is_free:
            length = np.sqrt((loading**2).sum("age"))
            result[term.name("loading")] = loading / length
            for name in {index, term.name("drift"), term.name("volatility")} & set(result):
                result[name] = result[name] * length
    return result
