"""London's example against Sachlas (2004), and Denmark against R 4.2 with mgcv 1.8-41."""

import numpy as np
import pandas as pd
import pytest

import bayesmort as bm
from bayesmort import graduation as g
from tests.graduation.support import denmark, rounded_london
from tests.support import SHARED

AT = [30, 65, 98]


@pytest.fixture
def published():
    return pd.read_csv(SHARED / "reference" / "london_1985_graduations.csv", index_col="age")


def whittaker(smoothing):
    return g.WhittakerHenderson(likelihood="normal", order=3, smoothing=smoothing).fit(rounded_london())


@pytest.mark.parametrize(("h", "smoothness", "fit"), [(200, "0.0146145", "7.24123"), (4000, "0.000253768", "18.4375")])
def test_whittaker_gives_the_published_smoothness_and_fit(h, smoothness, fit):
    statistics = whittaker(h).tests["statistic"]
    assert statistics["smoothness"] == pytest.approx(float(smoothness), abs=10.0 ** (2 - len(smoothness)))
    assert f"{statistics['chi_square']:.6g}" == fit


@pytest.mark.shared_data
@pytest.mark.parametrize("h", [200, 4000])
def test_whittaker_gives_the_published_rates(published, h):
    rates, printed = whittaker(h).graduated.to_series(), published[f"whittaker_h{h}"]
    # One printed rate, 0.094, is our 0.09466 cut short. The printed smoothness and fit are those of 0.09466.
    assert list(rates.index[rates.round(3) != printed]) == ([78] if h == 4000 else [])
    np.testing.assert_allclose(rates, printed, atol=7e-4)


@pytest.mark.shared_data
def test_life_table_gives_the_published_endowments_and_survival(published):
    rounded = g.GivenTable(table=published["whittaker_h4000"]).fit(g.example())
    table = rounded.life_table()
    endowments = [table.from_age(age).pure_endowment(0.025, term=1) for age in published.index]
    np.testing.assert_allclose(endowments, published["pure_endowment_h4000"], atol=5e-6)
    np.testing.assert_allclose(table.to_frame()["l"].loc[:84] / 1e5, published["survival_h4000"], atol=5e-4)


@pytest.mark.shared_data
def test_spline_and_minimum_information_give_the_reference_rates(published):
    spline = g.Spline(knots=[77.5]).fit(rounded_london())
    np.testing.assert_allclose(spline.graduated, published["spline_knot_77_5"], atol=1e-3)
    least = g.MinimumInformation(smoothness=2e-4).fit(rounded_london())
    np.testing.assert_allclose(least.graduated, published["mdi_convex"], atol=5e-5)


def test_whittaker_by_reml_agrees_with_mgcv():
    # gam(deaths ~ X - 1 + offset(log(exposure)), poisson, paraPen = list(X = list(S)), method = "REML")
    result = g.WhittakerHenderson().fit(denmark())
    table = np.log(result.to_frame().loc[AT])
    assert result.parameters["smoothing"] == pytest.approx(36387.538, rel=5e-3)
    assert result.degrees_of_freedom == pytest.approx(8.069257, abs=0.01)
    np.testing.assert_allclose(table["graduated"], [-7.697274446, -4.218738323, -0.791303083], atol=2e-4)
    errors = (table["upper_95"] - table["graduated"]) / 1.959964
    np.testing.assert_allclose(errors, [0.097821704, 0.015546083, 0.046600084], rtol=2e-3)


def test_binomial_p_spline_agrees_with_mgcv():
    result = g.PSpline(spacing=5).fit(denmark().with_exposure_type("initial"))
    assert result.parameters["smoothing"] == pytest.approx(215.09625, rel=5e-3)
    assert result.degrees_of_freedom == pytest.approx(7.338778, abs=0.01)
    np.testing.assert_allclose(result.graduated.loc[AT], [0.00045544161, 0.01461372607, 0.3620278179], rtol=2e-4)


@pytest.mark.parametrize(
    ("options", "deviance", "dispersion", "rates"),
    [
        ({"link": "logit"}, 83.729732, 1.2737876, [4.3594579e-04, 1.4892942e-02, 3.9105547e-01]),
        ({"link": "cloglog"}, 91.979257, 1.4016589, [4.6088016e-04, 1.4930881e-02, 4.0227839e-01]),
        ({"link": "probit"}, 77.927222, 1.1835165, [3.7299966e-04, 1.4761288e-02, 3.8324681e-01]),
        ({}, 92.940354, 1.4117271, [4.6339645e-04, 1.5046222e-02, 5.0878650e-01]),
        ({"link": 0.25}, 84.376105, 1.2819038, [3.410916e-04, 1.48019552e-02, 4.766640642e-01]),
    ],
)
def test_glm_agrees_with_r(options, deviance, dispersion, rates):
    result = g.GLM(degree=3, **options).fit(denmark())
    assert result.tests["statistic"]["deviance"] == pytest.approx(deviance, rel=1e-6)
    assert result.parameters["dispersion"] == pytest.approx(dispersion, rel=1e-4)
    np.testing.assert_allclose(result.graduated.loc[AT], rates, rtol=1e-4)


@pytest.mark.parametrize("link", ["log", 0.25])
def test_gamma_dual_has_the_poisson_rates_and_coefficients(link):
    poisson, dual = (g.GLM(degree=3, link=link, dual=dual).fit(denmark()) for dual in (False, True))
    np.testing.assert_allclose(dual.graduated, poisson.graduated, rtol=1e-4)
    assert dual.parameters["b1"] == pytest.approx(poisson.parameters["b1"], rel=1e-4)
    assert (dual.to_frame().eval("lower_95 < graduated < upper_95")).all()


def test_glm_bounds_have_the_standard_error_of_r_and_widen_with_dispersion():
    plain, wide = (
        np.log(g.GLM(degree=3, overdispersed=flag).fit(denmark()).to_frame().loc[30]) for flag in (False, True)
    )
    assert plain["upper_95"] - plain["graduated"] == pytest.approx(1.959964 * 0.075478649, rel=1e-4)
    assert wide["upper_95"] - wide["graduated"] == pytest.approx(1.959964 * 0.075478649 * 1.4117271**0.5, rel=1e-4)


def test_surface_agrees_with_mgcv():
    surface = g.WhittakerHenderson().fit_surface(
        bm.example("denmark", sex="male").select(ages=(60, 74), years=(1990, 2009))
    )
    np.testing.assert_allclose(surface.attrs["smoothing"], [10052.447, 1194.2642], rtol=0.03)
    assert surface.attrs["degrees_of_freedom"] == pytest.approx(29.521652, abs=0.1)
    assert surface["graduated"].loc[60, 2009] == pytest.approx(0.010874027, rel=3e-4)
