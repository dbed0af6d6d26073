import numpy as np
import pytest
from scipy import special

from chebfrac._expressions.mittag_leffler import MITTAG_LEFFLER, slope
from chebfrac._expressions.ufunc_partials import PARTIALS

UFUNCS = [ufunc for ufunc in PARTIALS if ufunc is not MITTAG_LEFFLER]
X = np.geomspace(1e-3, 25, 30)


@pytest.mark.parametrize("ufunc", UFUNCS, ids=lambda ufunc: ufunc.__name__)
def test_each_partial_derivative_matches_a_central_difference(ufunc):
    points = np.random.default_rng(0).uniform(0.2, 0.8, (ufunc.nin, 8)) + (ufunc is np.arccosh)
    for rule, step in zip(PARTIALS[ufunc], 1e-6 * np.eye(ufunc.nin)[:, :, None], strict=True):
        difference = (ufunc(*(points + step)) - ufunc(*(points - step))) / 2e-6
        assert rule(*points) == pytest.approx(difference, abs=1e-7)


def test_the_mittag_leffler_function_matches_its_closed_forms():
    assert MITTAG_LEFFLER(-X, 0.5, 1) == pytest.approx(special.erfcx(X), rel=1e-12, abs=0)
    assert MITTAG_LEFFLER(X, 1, 2) == pytest.approx(np.expm1(X) / X, rel=1e-12)
    assert MITTAG_LEFFLER(-(X**2), 2, 1) == pytest.approx(np.cos(X), abs=1e-12)


def test_the_slope_of_the_mittag_leffler_function_holds_at_zero_too():
    z = np.array([-2, 0, 0.5])
    assert slope(z, 0.5, 1) == pytest.approx(2 * z * special.erfcx(-z) + 2 / np.sqrt(np.pi))
    assert slope(0.0, 0.7, 1.4) == pytest.approx(special.rgamma(2.1))
