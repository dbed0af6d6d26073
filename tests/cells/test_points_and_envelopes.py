from fractions import Fraction

import numpy as np
import pytest

from chebfrac._cells.envelope import cuts, envelope, power_at_end
from chebfrac._cells.points import among, distance, merged, normalised


def test_an_offset_below_the_spacing_of_floats_is_kept():
    assert distance(1 - 1e-30j, 1.0) == -1e-30


def test_normalising_random_points_keeps_their_exact_sums():
    rng = np.random.default_rng(0)
    points = rng.normal(size=50) + 1j * rng.normal(size=50) * 10 ** rng.uniform(-20, 2, 50)
    for old, new in zip(points, normalised(points), strict=True):
        exact = Fraction(old.real) + Fraction(old.imag)
        assert (new.real, Fraction(new.real) + Fraction(new.imag)) == (float(exact), exact)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_membership_agrees_with_numpy(count):
    t, points = np.arange(-2.0, 12), 2.0 * np.arange(count)
    assert list(among(t, points)) == list(np.isin(t, points))


def test_breakpoints_that_differ_by_rounding_are_merged():
    assert list(merged(0, 1, [0.7, 0.1 + 0.2, 2], [0.3, 1 - 1e-16])) == [0, 0.3, 0.7, 1]


def test_the_envelope_fills_in_a_root_but_not_a_flat_bottom():
    t = np.linspace(-1, 1, 21)
    assert envelope(np.abs(t)) == pytest.approx(np.ones(21))
    assert envelope(np.cosh(t)) == pytest.approx(np.cosh(t), rel=0.01)
    assert envelope(np.exp(t)) == pytest.approx(np.exp(t))


def test_cuts_keep_finely_sampled_parts_within_the_allowed_factor():
    sizes = np.exp(np.linspace(0, 28, 2000))
    assert all(p.max() < 100 * p.min() for p in np.split(sizes, cuts(sizes, 100)))
    assert cuts(np.linspace(1, 2, 200), 100) == []


@pytest.mark.parametrize(("power", "expected"), [(0.5, 0.5), (3, 3), (0, 0), (-1, 0)])
def test_only_a_zero_has_a_power_at_the_end(power, expected):
    d = np.array([1e-12, 1e-10, 1e-8])
    assert power_at_end(d, d**power * np.exp(d)) == pytest.approx(expected)
