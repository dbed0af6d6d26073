import math

import numpy as np
import pytest
from numpy.polynomial import Chebyshev

from chebfrac._cells.pieces import Pieces
from chebfrac._errors import ChebfracError
from chebfrac._fitting.black_box import BlackBox, without_errors
from chebfrac._fitting.interval_fits import Interval, decays_slowly, fit_intervals
from chebfrac._fitting.pulses import shortest_pulse
from chebfrac._fitting.rough_points import locate
from chebfrac._fitting.series_search import few_powers, fit_series
from chebfrac._fitting.singular_ends import leading_power
from chebfrac._fitting.splitting import split

ENDS = np.array([0.0, 1.0])
T = np.linspace(0.03, 0.97, 12)

pytestmark = pytest.mark.usefixtures("quietly")


def box(formula):
    return BlackBox(without_errors(formula), 0.0, 1.0)


def test_a_probe_is_nan_only_where_the_function_raises():
    found = box(np.vectorize(math.log)).probe(np.array([1.0, 0.0, math.e]))
    assert found == pytest.approx([0, np.nan, 1], nan_ok=True)


def test_the_measured_noise_is_that_which_was_added():
    rng, reach = np.random.default_rng(0), np.full(len(T), 1e-3)
    noisy = box(lambda t: np.exp(t) + 1e-9 * rng.normal(size=t.shape))
    assert 3e-10 < np.median(noisy.noise(T, reach)) < 3e-9
    assert box(np.exp).noise(T, reach).max() < 2e-15


def test_a_function_without_values_on_a_stretch_is_refused():
    with pytest.raises(ChebfracError, match="NaN or infinite"):
        fit_intervals(box(lambda t: np.sqrt(t - 0.5)), [Interval(0.0, 1.0)])


@pytest.mark.parametrize("size", [1, 4, 13])
def test_the_fit_of_a_random_polynomial_has_its_coefficients(size):
    g = Chebyshev(np.random.default_rng(size).normal(size=size), [0, 1])
    (fit,) = fit_intervals(box(g), [Interval(0.0, 1.0)])
    assert fit.converged
    assert Chebyshev(fit.cell.coeffs).trim(1e-13).coef == pytest.approx(g.coef, abs=1e-13)


@pytest.mark.parametrize("formula", [lambda t: abs(t - 0.7), lambda t: 1.0 + (abs(t - 0.7) < 2e-4)])
def test_only_the_interval_with_a_kink_or_a_pulse_fails_to_converge(formula):
    fits = fit_intervals(box(formula), [Interval(0.0, 0.5), Interval(0.5, 1.0)])
    assert [fit.converged for fit in fits] == [True, False]


def test_algebraic_decay_is_told_from_geometric_decay():
    k = np.arange(1.0, 51)
    assert decays_slowly(k**-8)
    assert not decays_slowly(0.5**k)


@pytest.mark.parametrize("point", np.random.default_rng(1).uniform(0.1, 0.9, 3))
@pytest.mark.parametrize("shape", [np.abs, np.sign])
def test_a_kink_or_jump_at_a_random_point_is_located(shape, point):
    (found,) = locate(box(lambda t: np.exp(t) + shape(t - point)), [(0.0, 1.0)], [1e-15])
    assert (found.kind, found.point) == ("edge", pytest.approx(point, abs=1e-12))


def test_a_fast_wave_has_no_edge():
    assert locate(box(lambda t: np.sin(300 * t)), [(0.0, 1.0)], [1e-13])[0].kind == "smooth"


@pytest.mark.parametrize("power", [-0.9, 0.25, 1.5])
def test_the_leading_power_is_measured_at_either_end(power):
    for end, side in (0.0, 1), (1.0, -1):
        function = box(lambda t, end=end: abs(t - end) ** power * np.exp(t))
        assert leading_power(function, (end, side), 1.0, 0.0) == pytest.approx(power, abs=1e-12)


def test_the_powers_of_a_plain_sum_are_recovered():
    series = few_powers(lambda t: 2 * t**0.3 - t**0.75, (0.0, 1), 1.0, 0.0)
    assert np.array(sorted(series.terms)) == pytest.approx(np.array([(0.3, 0), (0.75, 0)]))


def test_a_fitted_series_has_the_slope_that_floats_have_lost():
    series = fit_series(lambda t: 1 + np.sqrt(t) * np.log(t), (0.0, 1), 1.0, 0.0)
    t = np.array([1e-60, 1e-10])
    assert series.derivative()(t)[0] == pytest.approx((1 + np.log(t) / 2) / np.sqrt(t), rel=1e-9)


def test_splitting_finds_the_breaks_and_fits_between_them():
    def formula(t):
        return np.exp(t) + abs(t - 0.3) + (t > 0.6)

    found = split(without_errors(formula), ENDS)
    assert found.breaks == pytest.approx([0, 0.3, 0.6, 1], abs=1e-14)
    assert Pieces(found.parts)(T)[0] == pytest.approx(formula(T), abs=1e-13)


@pytest.mark.parametrize(("after", "width"), [(1, 5e-4), (3, np.inf)])
def test_two_close_jumps_are_a_pulse_only_if_the_second_undoes_the_first(after, width):
    function = without_errors(lambda t: np.select([t < 0.4, t < 0.4005], [1.0, 2.0], after))
    assert shortest_pulse(function, split(function, ENDS)) == pytest.approx(width)
