import re
from dataclasses import replace

import pytest

import bayesmort as bm
from bayesmort.reporting import write_report
from tests.support import grid_data


def test_the_report_is_self_contained_ordered_and_right(any_fit, tmp_path):
    fit = replace(any_fit, data=replace(any_fit.data, name="<b>x</b> =1+1"))
    forecast = fit.forecast(15)
    write_report(fit, tmp_path / "report.html", forecast=forecast, annuity_age=70, interest=0.02)
    page = (tmp_path / "report.html").read_text()

    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert "<script" not in page
    assert "<b>x</b>" not in page
    assert "&lt;b&gt;x&lt;/b&gt; =1+1" in page
    sections = ["verdict", "data", "model", "parameters", "forecast", "checks", "sampler", "assumptions"]
    assert re.findall(r'id="(\w+)"', page) == sections
    assert "NOT CONVERGED" not in page
    headline, annuity = page[: page.index('id="data"')], forecast.annuity(70, 2013, 0.02)
    for figure in (annuity.median(), bm.value_at_risk(annuity), forecast.life_expectancy(70, 2013, "cohort").median()):
        assert f"<b>{float(figure):.2f}</b>" in headline


def test_a_forecast_of_another_fit_is_refused(fits, tmp_path):
    with pytest.raises(bm.DataError, match="another fit"):
        write_report(fits[bm.CBD], tmp_path / "report.html", forecast=fits[bm.LeeCarter].forecast())


def test_a_classical_report_refuses_the_forecast_of_another_fit(tmp_path):
    data = grid_data()
    plain, other = (bm.classical.RandomWalk(exclude_years=years).fit(data) for years in ([], [2000]))
    with pytest.raises(bm.DataError, match="another fit"):
        write_report(plain, tmp_path / "report.html", forecast=other.forecast(5))
