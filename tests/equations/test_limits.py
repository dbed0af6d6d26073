"""The rules under "Limits" in the manual: each failure is flagged, and each remedy works."""

import numpy as np
import pytest
from scipy import special

from chebfrac import AccuracyWarning, left_caputo
from chebfrac.equations import solve, solve_ivp
from chebfrac.equations._drive import watch


@pytest.fixture
def short_windows(monkeypatch):
    monkeypatch.setattr(watch, "WINDOW", 300)
    monkeypatch.setattr(watch, "_LEAST_ADVANCE", 1e-6)


def test_a_steady_march_that_cannot_arrive_stops_early(short_windows):
    s = solve_ivp(lambda t, y: [y[1], -y[0]], [0, 1e6], [1, 0], 1)
    stop = s.y[0].domain[1]
    assert not s.converged and "too long" in s.message and stop < 2e4
    assert abs(s.y[0](stop) - np.cos(stop)) <= s.error_estimate < 1e-8


def test_a_march_that_dies_down_goes_on(short_windows):
    rate, t = 2e-3, np.array([10, 1e3, 1e4, 3e6])
    fun = lambda t, y: [y[1] - 1 - rate * (y[0] - 1), 1 - y[0] - rate * (y[1] - 1)]
    s = solve_ivp(fun, [0, 3e6], [2, 1], 1, tol=1e-8)
    assert s.converged and np.abs(s.y[0](t) - 1 - np.exp(-rate * t) * np.cos(t)).max() < 1e-8


@pytest.mark.parametrize("tol", [1e-12, 1e-4])
def test_a_noisy_march_stops_early(tol, short_windows):
    rng = np.random.default_rng(0)
    s = solve_ivp(lambda t, y: -y + 1e-6 * rng.normal(), [0, 3], 1, 0.5, tol=tol)
    assert not s.converged and "noisy" in s.message and s.y.domain[1] < 0.2


def test_a_singular_forcing_belongs_at_zero():
    true = special.gamma(0.8) / special.gamma(1.3)
    away = solve_ivp(lambda t, y: (t - 5) ** -0.2, [5, 6], 0, 0.5)
    assert not away.converged and abs(away.y(6) - true) <= away.error_estimate
    for s in (
        solve_ivp(lambda t, y: t**-0.2, [0, 1], 0, 0.5),
        solve(lambda t, y: left_caputo(y, 0.5) - (t - 5) ** -0.2, [5, 6], initial=[0]),
    ):
        assert s.converged and abs(s.y(s.y.domain[1]) - true) < 1e-12


def test_a_coefficient_like_a_root_with_the_flux_as_an_unknown():
    system = lambda t, y, flux: [np.sqrt(t) * y.diff() - flux, flux.diff()]
    s = solve(system, [0, 1], initial=[[0], [None]], final=[[1], [None]])
    assert s.converged and abs(s.y[0](0.25) - 0.5) < 1e-12


def test_a_deviation_that_is_the_unknown_grows_back():
    s = solve_ivp(lambda t, y: 200 * (t - 1) * y, [0, 2], 1, 1)
    assert s.converged and abs(s.y(2) - 1) < 1e-11


@pytest.mark.parametrize("order", [0.02, 0.04])
def test_too_small_an_order_is_flagged(order):
    s = solve_ivp(lambda t, y: 1, [0, 1], 0, order)
    assert not s.converged and abs(s.y(1) - special.rgamma(1 + order)) <= s.error_estimate


def test_a_retry_does_not_chase_noise():
    calls, d = [], 1 - (1 - 1e-9)

    def fun(t, y):  # unstable at first, and cancels as y decays to 0
        calls.append(t)
        return (y - 1) - (y - 1) ** 3

    s, t = solve_ivp(fun, [0, 45], 1 - d, 1), np.linspace(0, 45, 200)
    true = 1 - d * np.exp(t) / np.sqrt(1 + d * d * np.expm1(2 * t))
    assert np.abs(s.y(t) - true).max() <= 10 * s.error_estimate < 1e-4 and len(calls) < 3e5


@pytest.mark.parametrize(
    "dose",
    [
        lambda t: 60.0 * (t % 24 < 1 / 60),
        lambda t: 600 * np.exp(-((600 * (t % 24 - 7.3)) ** 2)) / np.sqrt(np.pi),
    ],
)
def test_doses_that_are_shorter_than_the_first_search_are_all_taken(dose):
    s = solve_ivp(lambda t, y: dose(t), [0, 720], 0, 1, tol=1e-6)
    assert s.converged
    assert s.y(710) == pytest.approx(30, 1e-6)


def test_doses_that_are_too_short_for_any_search_are_reported():
    with pytest.warns(AccuracyWarning, match="too short to search for"):
        solve_ivp(lambda t, y: 1.0 * (t % 24 < 1e-5), [0, 720], 0, 1, tol=1e-6)


@pytest.mark.parametrize(("period", "width", "stop"), [(12, 5 / 3600, 168), (8, 30 / 3600, 672)])
def test_a_dose_that_the_first_fit_finds_is_not_lost_by_the_second(period, width, stop):
    s = solve(
        lambda t, y: y.diff() - (t % period < width) / width, [0, stop], initial=[0], tol=1e-8
    )
    assert s.converged
    assert s.y(stop - 1) == pytest.approx(stop / period, 1e-8)


def test_a_problem_on_time_stamps():
    start = 1.7e9
    s = solve_ivp(lambda t, y: np.cos((t - start) / 8), [start, start + 100], 0, 1, tol=1e-5)
    assert s.y(start + 100) == pytest.approx(8 * np.sin(12.5), abs=1e-4)
