import numpy as np
import pytest
from scipy import special

from chebfrac._cells.gauss import gauss, gauss_error


@pytest.mark.parametrize("size", [1, 2, 3, 8, 15, 32, 33])
def test_a_rule_of_odd_or_even_size_is_exact_below_twice_that_degree(size):
    nodes, weights = gauss(size)
    assert nodes == pytest.approx(special.roots_sh_legendre(size)[0], abs=1e-15)
    degrees = np.arange(2 * size)
    assert weights @ nodes[:, None] ** degrees == pytest.approx(1 / (degrees + 1), abs=2e-15)


@pytest.mark.parametrize("size", [64, 65])
def test_the_first_node_and_weight_keep_their_relative_accuracy(size):
    mp = pytest.importorskip("mpmath")
    with mp.workdps(40):
        guess = mp.mpf(special.roots_legendre(size)[0][-1])
        x = mp.findroot(lambda x: mp.legendre(size, x), (guess, guess + 1e-12))
        exact = float((1 - x) / 2), float((1 - x * x) / (size * mp.legendre(size - 1, x)) ** 2)
    assert [part[0] for part in gauss(size)] == pytest.approx(exact, rel=1e-14, abs=0)


@pytest.mark.parametrize("size", [24, 25, 32, 33])
def test_the_error_estimate_is_about_right_for_a_nearby_pole_and_a_root_at_the_end(size):
    t, weights = gauss(size)
    for values, exact, trusted in (1 / (t + 0.05), np.log(21), 3), (np.sqrt(t), 2 / 3, 1):
        (error,), _ = gauss_error((weights * values)[None], trusted)
        assert error / 100 < abs(weights @ values - exact) < 2 * error


def test_each_row_has_the_decay_of_its_own_coefficients_up_to_one():
    t, weights = gauss(16)
    k = np.arange(16)
    moments = np.array([[0.5], [0.8], [1.1]]) ** k
    values = (moments * (2 * k + 1)) @ special.eval_sh_legendre(k[:, None], t)
    assert gauss_error(weights * values, 3)[1] == pytest.approx([0.5**8, 0.8**8, 1])
