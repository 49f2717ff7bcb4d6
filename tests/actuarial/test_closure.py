import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import bayesmort as bm

EDGES = np.arange(80, 91)
CENTRES, BEYOND = EDGES[:-1] + 0.5, np.arange(90, 121) + 0.5


def gompertz(age):
    return 0.07 * np.exp(0.11 * (age - 80))


def kannisto(age):
    return expit(-2.5 + 0.12 * (age - 80))


def expectancy(closure, rates):
    return bm.LifeTable.from_rates(np.append(rates, closure._extend(rates, EDGES)), range(80, 121)).life_expectancy()


@pytest.mark.parametrize(("closure", "law"), [(bm.Kannisto(), kannisto), (bm.Gompertz(), gompertz)])
def test_a_law_continues_its_own_curve(closure, law):
    assert_allclose(closure._extend(law(CENTRES), EDGES), law(BEYOND))
    assert_allclose(closure._extend(law(np.array([82.5, 87.5])), np.array([75, 80, 85, 90])), law(BEYOND))


def test_gompertz_can_match_a_life_expectancy_in_each_draw():
    rates = gompertz(CENTRES) * np.array([[0.8], [1.0], [1.1]])
    extended = bm.Gompertz(expectancy=3.2)._extend(rates, EDGES)
    assert_allclose(bm.LifeTable.from_rates(extended, range(90, 121)).life_expectancy(), 3.2, rtol=1e-7)
    with pytest.raises(bm.DataError, match="No rising Gompertz curve"):
        bm.Gompertz(expectancy=30)._extend(rates, EDGES)


def test_the_plateau_is_reached_at_its_age_and_kept():
    extended = bm.Plateau(probability=0.6, age=105)._extend(gompertz(CENTRES), EDGES)
    assert_allclose(1 - np.exp(-extended[15:]), 0.6)
    log_steps = np.diff(np.log([gompertz(89.5), *extended[:16]]))
    assert_allclose(log_steps, log_steps[0])


@pytest.mark.parametrize("closure", [bm.Kannisto(), bm.Gompertz(), bm.Plateau()])
@pytest.mark.parametrize("last_rate", [0.2, 0.9895, 0.9995, 1.3])
def test_a_small_change_in_the_rates_is_a_small_change_in_life_expectancy(closure, last_rate):
    rates = np.append(gompertz(CENTRES[:-1]), last_rate)
    assert -0.002 < expectancy(closure, rates * 1.001) / expectancy(closure, rates) - 1 < 0


@pytest.mark.parametrize("closure", [bm.Kannisto(), bm.Gompertz()])
def test_rates_rise_even_where_a_noisy_draw_falls(closure):
    assert (np.diff(closure._extend(gompertz(CENTRES)[::-1], EDGES)) > 0).all()
    assert np.isfinite(expectancy(closure, np.full(10, 1.3)))


@pytest.mark.parametrize("closure", [bm.Kannisto(), bm.Gompertz()])
def test_nobody_lives_for_centuries_however_low_a_draw_is(closure):
    assert closure._extend(np.full(10, 1e-4), EDGES)[-1] == pytest.approx(0.5)
    assert expectancy(closure, np.full(10, 1e-4)) < 40
