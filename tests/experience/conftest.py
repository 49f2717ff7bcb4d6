import numpy as np
import pytest

import bayesmort as bm
from reports._portfolio import END, START, gompertz, simulate
from tests.experience.known import INITIAL, LEVELS


@pytest.fixture(scope="session")
def portfolio():
    """About 50,000 records whose force of mortality is Gompertz times LEVELS and INITIAL."""

    def force(age, year, duration, female):
        return gompertz(age) * LEVELS[female] * INITIAL[np.minimum(duration, 3)]

    return simulate(np.random.default_rng(1), 60_000, force)


@pytest.fixture(scope="session")
def study(portfolio):
    return bm.experience.read_records(portfolio).exposure(["age", "year", "duration", "sex"], start=START, end=END)
