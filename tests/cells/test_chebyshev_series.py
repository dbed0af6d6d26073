import numpy as np
import pytest
from numpy.polynomial import chebyshev as reference
from scipy import special

from chebfrac._cells import chebyshev
from chebfrac._cells.series_roots import series_roots


def test_the_coefficients_of_the_exponential_are_bessel_values():
    exact = special.iv(np.arange(20), 1) * np.r_[1, [2] * 19]
    found = chebyshev.coefficients(np.exp(2 * chebyshev.nodes(20) - 1))
    assert found == pytest.approx(exact, abs=1e-15)


@pytest.mark.parametrize("size", [1, 2, 3, 10, 31])
def test_operations_on_a_random_series_agree_with_numpy(size):
    rng = np.random.default_rng(size)
    coeffs, y = rng.normal(size=size), rng.uniform(-1, 1, 9)
    for found, exact in [
        (chebyshev.clenshaw(coeffs, y), reference.chebval(y, coeffs)),
        (chebyshev.clenshaw(coeffs, y[:1]), reference.chebval(y[:1], coeffs)),
        (chebyshev.derivative(coeffs), reference.chebder(coeffs)),
        (chebyshev.times_y(coeffs), reference.chebmulx(coeffs)),
        (reference.chebval(y, chebyshev.flipped(coeffs)), reference.chebval(-y, coeffs)),
    ]:
        assert found == pytest.approx(exact, abs=1e-12)


def test_chopping_drops_only_trailing_terms_and_keeps_at_least_one():
    coeffs = np.array([1, 0, 0.5, 1e-17])
    assert list(chebyshev.chopped(coeffs, 1e-16)) == [1, 0, 0.5]
    assert list(chebyshev.chopped(coeffs, 2)) == [1]


def test_the_roots_of_many_random_series_are_found_at_once():
    roots = np.linspace(-0.8, 0.8, 5) + np.random.default_rng(0).uniform(-0.15, 0.15, (20, 5))
    coeffs = np.transpose([reference.chebfromroots(row) for row in roots])
    found = series_roots(coeffs, np.full(20, 1e-16))
    for k, row in enumerate(roots):
        assert np.sort(found.y[found.series == k]) == pytest.approx(row, abs=1e-13)


def test_a_double_root_is_found_and_a_near_miss_is_not():
    square = reference.chebfromroots([0.3, 0.3])
    found = series_roots(np.transpose([square, reference.chebadd(square, 1e-9)]), np.full(2, 1e-15))
    assert (list(found.series), list(found.multiplicity)) == ([0], [2])
    assert found.y == pytest.approx([0.3], abs=1e-14)
