import numpy as np
import pytest

from chebfrac._cells.arrays import quiet
from chebfrac._cells.end_series import Series
from chebfrac._fitting.black_box import BlackBox, without_errors
from chebfrac._fitting.series_checks import verified

REACH = 0.125
TERMS = {0: 1, 0.5: 1}


def formula(t):
    return 1 + np.sqrt(t)


def reach(function, terms=TERMS, error=1e-16, end=0.0):
    """How far from an end of (0, 1) a sum of powers is accepted; None if it is refused."""
    side = 1 - 2 * end
    coeffs = np.array([[coeff, error * coeff] for coeff in terms.values()])
    series = Series(end, end + side * REACH, side, [(power, 0) for power in terms], coeffs)
    with quiet():
        found = verified(BlackBox(without_errors(function), 0.0, 1.0), series, 1 - end, 0.0)
    return None if found is None else abs(found.edge - end)


@pytest.mark.parametrize("end", [0.0, 1.0])
@pytest.mark.parametrize("seed", range(3))
def test_a_series_that_is_the_formula_is_extended_to_the_other_end(seed, end):
    a, b, power = np.random.default_rng(seed).uniform(0.2, 0.9, 3)
    assert reach(lambda t: a + b * abs(t - end) ** power, {0: a, power: b}, end=end) == 1


@pytest.mark.parametrize(("kink", "expected"), [(0.7, 0.5), (0.4, 0.25), (0.2, REACH)])
def test_an_extension_stops_short_of_a_kink(kink, expected):
    found = reach(lambda t: formula(t) + np.maximum(t - kink, 0))
    assert found == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("terms", [{0: 1}, {0: 1, 0.501: 1}, {0: 1, 0.5: 1 + 1e-10}])
def test_a_wrong_series_is_refused(terms):
    assert reach(formula, terms) is None


def test_noise_is_excused_but_a_smooth_miss_of_the_same_size_is_not():
    rng = np.random.default_rng(0)
    assert reach(lambda t: formula(t) + 1e-11 * rng.normal(size=t.shape)) == REACH
    assert reach(lambda t: formula(t) + 1e-11) is None


def test_the_error_of_a_series_excuses_a_miss_only_in_its_window():
    assert reach(lambda t: formula(t) + 1e-11, error=1e-11) == REACH


def test_a_series_that_passes_only_by_its_large_error_is_refused():
    assert reach(formula, error=1e-6) is None


def test_a_pulse_between_the_samples_is_caught():
    asked = []

    def recorded(t):
        asked.append(t)
        return formula(t)

    # A pulse as wide as the gaps between witnesses, where the first comparison has no point.
    assert reach(recorded) == 1
    window = np.sort(asked[0][asked[0] < REACH / 2])
    k = np.diff(window).argmax()
    centre, width = window[k : k + 2].mean(), 1 / 4000
    assert np.abs(window - centre).min() > width
    assert reach(lambda t: formula(t) + (abs(t - centre) < width / 2)) is None


def test_a_pole_that_was_fitted_to_noise_is_refused_and_a_true_one_is_not():
    assert reach(lambda t: 1 + t, {0: 1, 1: 1}) == 1
    assert reach(lambda t: 1 + t, {-0.5: 1e-30, 0: 1, 1: 1}) is None
    assert reach(lambda t: t**-0.5 + formula(t), {-0.5: 1, **TERMS}) == 1


@pytest.mark.parametrize("power", [1e-17, -1e-17, 1e-4])
def test_a_power_next_to_zero_is_refused_although_its_values_agree(power):
    assert reach(lambda t: t**power + np.sqrt(t), {power: 1, 0.5: 1}) is None
