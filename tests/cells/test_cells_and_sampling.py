import numpy as np
import pytest
from numpy.polynomial import Chebyshev

from chebfrac._cells.arrays import EPS
from chebfrac._cells.cell import Cell
from chebfrac._cells.end_series import Series
from chebfrac._cells.limits import extrapolated
from chebfrac._cells.long_series import shortened
from chebfrac._cells.pieces import Pieces
from chebfrac._cells.points import distance
from chebfrac._cells.roots import roots
from chebfrac._cells.sampling import sample

T = np.linspace(0.03, 0.97, 12)

pytestmark = pytest.mark.usefixtures("quietly")


def sampler(formula):
    def function(t):
        values = formula(distance(t, 0.0))
        return values, 4 * EPS * np.abs(values)

    return function


def sampled(formula, **options):
    return Pieces(sample(sampler(formula), np.array([0.0, 1.0]), **options))


@pytest.mark.parametrize("power", [0.0, 0.5, -0.3, 2.0])
def test_a_random_cell_its_mirror_image_and_its_derivative_follow_the_formula(power):
    g = Chebyshev(np.random.default_rng(1).normal(size=6), [0, 2])
    cell, weight = Cell(0.0, 2.0, 0.0, g.coef, power=power), (T / 2) ** power
    assert Pieces([cell])(T)[0] == pytest.approx(weight * g(T), abs=1e-13)
    assert Pieces([cell.mirrored()])(-T)[0] == pytest.approx(weight * g(T), abs=1e-13)
    slope = weight * (g.deriv()(T) + power * g(T) / T)
    assert Pieces([cell.derivative()])(T)[0] == pytest.approx(slope, abs=1e-11)


def test_a_long_series_is_cut_into_short_ones_with_the_same_values():
    g = Chebyshev(np.random.default_rng(2).normal(size=300), [0, 1])
    parts = shortened([Cell(0.0, 1.0, 0.0, g.coef)], 128)
    assert max(len(part.coeffs) for part in parts) <= 128
    assert Pieces(parts)(T)[0] == pytest.approx(g(T), abs=1e-10)


def test_a_steep_decay_is_sampled_to_its_local_size():
    found = sampled(lambda t: np.exp(-80 * t))(T)[0]
    assert found == pytest.approx(np.exp(-80 * T), rel=1e-11, abs=0)


@pytest.mark.parametrize("formula", [np.sqrt, np.log, lambda t: t**-0.9 + t**0.3])
def test_samples_reach_far_into_a_singular_end(formula):
    t = np.geomspace(1e-35, 0.9, 30)
    assert sampled(formula, rough=[(0.0, 1)])(t)[0] == pytest.approx(formula(t), rel=1e-12, abs=0)


@pytest.mark.parametrize("rate", np.random.default_rng(3).uniform(5, 90, 4).round(2))
def test_each_root_of_a_wave_is_listed_once(rate):
    exact = np.arange(np.pi / 2, rate, np.pi) / rate
    assert roots(sampled(lambda t: np.cos(rate * t))) == pytest.approx(exact, abs=1e-13)


def test_a_jump_has_two_limits_and_is_no_root():
    step = Pieces([Cell(0.0, 1.0, 0.0, np.array([-1.0])), Cell(1.0, 2.0, 1.0, np.array([3.0]))])
    assert [step.limits(np.ones(1), side)[0][0] for side in (-1, 1)] == [-1, 3]
    assert not roots(step).size


@pytest.mark.parametrize(
    ("formula", "limit"),
    [(lambda t: np.sin(t) / t, 1), (lambda t: 2 + t**0.01, 2), (np.log, -np.inf)],
)
def test_a_limit_is_extrapolated_from_values(formula, limit):
    assert extrapolated(sampler(formula), np.zeros(1), np.ones(1))[0] == pytest.approx([limit])


def test_an_end_series_has_the_exact_derivative_and_limits():
    series = Series(0.0, 1.0, 1.0, [(0, 0), (0.5, 1)], np.array([[2.0, 0], [3, 0]]))
    assert series(T)[0] == pytest.approx(2 + 3 * np.sqrt(T) * np.log(T), abs=1e-14)
    slope = series.derivative()
    assert slope(T)[0] == pytest.approx((3 + 1.5 * np.log(T)) / np.sqrt(T), abs=1e-13)
    assert (series.limit()[0], slope.limit()[0]) == (2, -np.inf)
    assert (series.has_pole(), slope.has_pole()) == (False, True)
