import pytest

import bayesmort as bm


@pytest.fixture(scope="session")
def danes():
    """The data of the figures from R 4 (gnm, MASS, forecast, tseries, urca, mgcv) in these tests."""
    return bm.example("denmark", sex="male").select(ages=(65, 89))
