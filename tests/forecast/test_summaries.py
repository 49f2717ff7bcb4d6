import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesmort as bm

NORMAL = xr.DataArray(stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000).reshape(4, -1), dims=("chain", "draw"))


def test_tail_measures_of_a_normal():
    assert bm.value_at_risk(NORMAL) == pytest.approx(2.5758, abs=1e-3)
    assert bm.expected_shortfall(NORMAL) == pytest.approx(stats.norm.pdf(2.5758) / 0.005, abs=1e-3)


def test_expected_shortfall_takes_a_part_of_the_draw_on_the_boundary():
    draws = xr.DataArray([np.arange(1.0, 11)], dims=("chain", "draw"))
    assert bm.expected_shortfall(draws, 0.75) == pytest.approx((10 + 9 + 0.5 * 8) / 2.5)


def test_summaries_keep_their_labels():
    shift = xr.DataArray([[0, 10, 20], [100, 110, 120]], {"age": [60, 61], "year": [2000, 2001, 2002]})
    row = bm.summarize(shift + NORMAL).loc[61, 2001] - 110
    expected = {"mean": 0, "median": 0, "lower_80": -1.2816, "upper_80": 1.2816, "lower_95": -1.96, "upper_95": 1.96}
    assert row.to_dict() == pytest.approx(expected, abs=1e-3)


def test_tail_measures_refuse_to_pool_different_quantities():
    with pytest.raises(bm.DataError, match="also vary by age"):
        bm.value_at_risk(NORMAL.expand_dims(age=[60, 61]))
    with pytest.raises(bm.DataError, match=r"0\.995 for 99\.5%"):
        bm.expected_shortfall(NORMAL, 99.5)
