"""The standard tables of life expectancies and annuity values, shared by the report and the CSV files."""

import math
from functools import cached_property

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesmort.actuarial._interest import Discount
from bayesmort.data import MortalityData
from bayesmort.data._errors import require_whole
from bayesmort.forecast._forecast import Forecast
from bayesmort.forecast._summaries import expected_shortfall, summarize, value_at_risk

DEFAULT_INTEREST = 0.03
_USUAL_AGE = 65
_PENSION_AGES = range(55, 90, 5)


def headline_age(data: MortalityData, age: int | None) -> int:
    """Check the age that is asked for, or choose the modelled age nearest to 65."""
    if age is None:
        return int(min(max(_USUAL_AGE, data.ages[0]), data.ages[-1]))
    return require_whole("The age for the headline figures", age, data.ages[0], data.ages[-1])


class Valuation:
    """Values at the start of the first forecast year, for one headline age and the usual pension ages."""

    def __init__(self, forecast: Forecast, age: int | None, interest: ArrayLike) -> None:
        data = forecast.data
        self.forecast = forecast
        self.age = headline_age(data, age)
        self.year = int(forecast.years[0])
        self.interest = interest
        self.interest_text = str(Discount(interest))
        self.ages = sorted({self.age, *(age for age in _PENSION_AGES if data.ages[0] <= age <= data.ages[-1])})

    def annuity(self, age: int) -> xr.DataArray:
        """Give draws of the whole-life annuity-due on the cohort."""
        return self.forecast.annuity(age, self.year, self.interest)

    @cached_property
    def life_expectancies(self) -> pd.DataFrame:
        """Cohort life expectancy at each age now; period life expectancy in each year at the headline and first age."""
        forecast = self.forecast
        rows = [
            _row(forecast.life_expectancy(age, self.year, "cohort"), basis="cohort", year=self.year, age=age)
            for age in self.ages
        ] + [
            _row(forecast.life_expectancy(age, year, "period"), basis="period", year=year, age=age)
            for age in sorted({int(forecast.data.ages[0]), self.age})
            for year in forecast.years.tolist()
        ]
        return pd.DataFrame(rows)

    @cached_property
    def annuities(self) -> pd.DataFrame:
        """The annuity at each age, with its 99.5% tail measures."""
        rows = []
        for age in self.ages:
            draws = self.annuity(age)
            measures = {"value_at_risk_995": value_at_risk, "expected_shortfall_995": expected_shortfall}
            tail = {name: of(draws) if self.forecast._has_uncertainty else math.nan for name, of in measures.items()}
            rows.append(_row(draws, tail, year=self.year, age=age, interest=self.interest_text))
        return pd.DataFrame(rows)

    def headline(self) -> dict[str, dict[str, float]]:
        """Give the figures for the headline age."""
        expectancies = self.life_expectancies.query("age == @self.age")
        rows = {
            "cohort_life_expectancy": expectancies.query("basis == 'cohort'").iloc[:1],
            "period_life_expectancy": expectancies.query("basis == 'period'").iloc[:1],
            "period_life_expectancy_at_horizon": expectancies.query("basis == 'period'").iloc[-1:],
            "annuity": self.annuities.query("age == @self.age"),
        }
        return {name: row.select_dtypes("number").to_dict("records")[0] for name, row in rows.items()}


def _row(draws: xr.DataArray, extra: dict[str, float] | None = None, **labels: object) -> dict[str, object]:
    statistics = summarize(draws).select_dtypes("number").iloc[0].to_dict()
    return (
        labels | statistics | (extra or {}) | {key: draws.attrs[key] for key in ("verdict", "uncertainty", "closure")}
    )
