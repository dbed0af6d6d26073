"""Rules under "Limits" in the manual: the failure is flagged, and the remedy works."""

import numpy as np

from chebfrac.variational import Combined, Problem


def test_a_corner_in_the_lagrangian_must_be_rounded_off():
    def solved(modulus):  # x follows t where that pays, and is level at 0.8 beyond
        lagrangian = lambda t, x, d: modulus(d) + 25 * (x - t) ** 2
        return Problem(lagrangian, [Combined(1)], (0, 1), [0], final_time=1).solve()

    assert not solved(abs).converged
    s = solved(lambda d: np.sqrt(d**2 + 1e-4))
    assert s.converged and 0 < s.value - (0.8 + 25 * 0.2**3 / 3) < 0.01


def test_a_minimum_of_zero_at_a_singular_curve_is_flagged_and_near():
    both_sides = [Combined(0.75, 0.75, (0.5, 0.5))]
    s = Problem(lambda t, x, d: d**2, both_sides, (0, 1), [0], final_time=1, final_state=1).solve()
    assert not s.converged and 0 <= s.value < 1e-6
