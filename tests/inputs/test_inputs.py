import functools
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import chebpy
import joblib
import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.polynomial import Legendre, Polynomial
from scipy import interpolate
from scipy.interpolate import CubicSpline
from scipy.special import erf, gamma
from support import POINTS, UNIT, X, assert_close

import chebfrac as cf

EXP = chebpy.chebfun(np.exp, UNIT)
KNOTS = np.sort(np.r_[0, np.random.default_rng(0).random(998), 1])


def half(t):
    return np.exp(t) * erf(np.sqrt(t))


@pytest.mark.parametrize(
    "order",
    [
        Fraction(1, 2),
        np.float32(0.5),
        np.array(0.5),
        lambda t: Fraction(1, 2),
        lambda t, tau: 0.5 if t >= 0 else 0.2,
        lambda t, c=0.5: c,
        functools.partial(lambda t, tau, c: c, c=0.5),
        np.vectorize(lambda t: 0.5),
    ],
)
def test_constant_orders(order):
    assert_close(cf.left_caputo(math.exp, order, domain=UNIT)(POINTS), half(POINTS))


@pytest.mark.parametrize(
    "order",
    [
        0.3 + X / 3,
        chebpy.chebfun(lambda t: 0.3 + t / 3, UNIT),
        Polynomial([0.3, 1 / 3]),
        np.poly1d([1 / 3, 0.3]),
    ],
)
def test_function_objects_are_orders_of_one_argument(order):
    alpha = 0.3 + POINTS / 3
    assert_close(
        cf.right_fi(1, order, domain=UNIT)(POINTS), (1 - POINTS) ** alpha / gamma(1 + alpha)
    )


def test_an_optional_tau_counts_as_a_second_argument():
    assert_close(cf.right_caputo(EXP, lambda t, tau=None: t**2 / 2)(0.6), -1.1398315652282365)


def test_a_reduction_is_not_taken_for_a_constant():
    by_norm = cf.left_fi(EXP, lambda t, tau: np.linalg.norm([t, tau]))
    assert_close(by_norm(POINTS), cf.left_fi(EXP, np.hypot)(POINTS))


def test_loop_variables_are_captured_by_value():
    results = [cf.left_fi(1, lambda t: k, domain=UNIT) for k in (0, 1, 2)]  # noqa: B023
    assert_close([f(0.5) for f in results], [1, 0.5, 0.125])


LEVEL = 1


def global_order(t):
    return LEVEL


def test_globals_are_captured_by_value_and_still_pickle(monkeypatch):
    f = cf.left_fi(X, global_order)
    monkeypatch.setitem(globals(), "LEVEL", 2)
    assert_close([f(1), pickle.loads(pickle.dumps(f))(1)], 0.5)


def through_a_local(t):
    share = 0.5
    return sum(share * LEVEL for _ in range(2))


@pytest.mark.parametrize(
    "order",
    [
        lambda t: sum(LEVEL / 2 for _ in range(2)),
        lambda t: max([max([LEVEL for _ in "a"]) for _ in "b"]),
        lambda t: (lambda: LEVEL)(),
        through_a_local,
    ],
)
def test_variables_read_in_nested_code_are_captured(order, monkeypatch):
    f = cf.left_fi(X, order)
    monkeypatch.setitem(globals(), "LEVEL", 2)
    assert_close(f(1), 0.5)


def test_an_order_may_assign_to_outer_variables_in_nested_code():
    calls = 0

    def order(t):
        def count():
            nonlocal calls
            calls += 1

        count()
        return 1

    assert_close(cf.left_fi(X, order)(1), 0.5)
    assert calls


@pytest.mark.parametrize("kind", [np.float32, np.float16])
def test_an_end_in_low_precision_is_in_the_domain(kind):
    t, end = cf.chebfun(lambda t: t, [-0.3, 0.3]), kind(0.3)
    assert float(end) > 0.3
    assert_close([t(end), t([0.0, end])[1], -t(np.array([-end]))[0]], 0.3)
    assert_close([t.sum(0, end), cf.right_fi(t, 1, end)(0)], 0.045)
    assert cf.chebfun(t, [0, end]).domain == t.restrict([0, end]).domain == (0, 0.3)
    for outside in float(end), kind(0.301):
        with pytest.raises(cf.DomainError, match="outside"):
            t(outside)


def test_a_domain_that_is_too_wide_is_to_be_narrowed():
    spline = CubicSpline([0, 1, 2], [0, 1, 4])
    with pytest.raises(cf.DomainError, match=r"outside \[0, 2\].*narrow.*extrapolate"):
        cf.left_fi(spline, 0.5, domain=[0, 3])
    with pytest.raises(cf.DomainError, match=r"narrow the domain, or leave it out$"):
        cf.chebfun(X, [-1, 1])


def test_an_order_that_changes_afterwards_is_refused():
    settings = {"order": 0.5}
    f = cf.left_fi(X, lambda t: settings["order"])
    settings["order"] = 0.7
    with pytest.raises(cf.OrderError, match="no longer"):
        f(0.5)


@pytest.mark.parametrize("error", [KeyError("mine"), ValueError("mine"), TypeError("mine")])
def test_the_users_own_error_arrives_as_it_is(error):
    def broken(t):
        raise error

    for call in (lambda: cf.chebfun(broken), lambda: cf.left_fi(X, broken)(np.linspace(0, 1, 999))):
        with pytest.raises(type(error)) as caught:
            call()
        assert caught.value is error


def test_points():
    f = cf.left_caputo(EXP, 0.5)
    assert isinstance(f(1), float)
    assert_close(f(pd.Series(POINTS)), half(POINTS))
    assert_close(f([-1e-17, 1 + 4e-16, Fraction(1, 2)]), half(np.array([0, 1, 0.5])))
    assert f(np.ones((2, 3), int)).shape == (2, 3)
    assert f(np.zeros((2, 0))).shape == (2, 0)
    assert np.isnan(f([np.nan, 1])).tolist() == [True, False]
    many = np.linspace(0, 1, 50_000)
    assert_close((1j * f)(many), 1j * half(many))


@pytest.mark.parametrize("size", [1e-30, 1e30, 1j])
@pytest.mark.parametrize(("a", "b"), [(0, 1e-9), (0, 1e6), (1000, 1003)])
def test_scales(size, a, b):
    t = a + (b - a) * POINTS[1:]
    f = cf.left_caputo(
        lambda t: size * np.exp((t - a) / (b - a)), lambda t, tau: 0.5, domain=[a, b]
    )
    assert_close(f(t) / size * (b - a) ** 0.5, half((t - a) / (b - a)))


def test_chebpy_kinds():
    assert_close(cf.left_fi(chebpy.pwc([0, 1, 2], [1, 3]), 1)(2), 4)
    assert_close(cf.left_fi(chebpy.trigfun(np.sin, [0, 2 * np.pi]), 1)(np.pi), 2)
    root = chebpy.chebfun(np.sqrt, UNIT, sing="left")
    assert_close(cf.left_caputo(root, 0.5)(POINTS), gamma(1.5), 1e-12)


def test_polynomials():
    assert_close(cf.left_fi(Polynomial([0, 0, 1]), 0.5, domain=[0, 3])(2), 2**3.5 / gamma(3.5))
    assert_close(cf.left_fi(Legendre([0, 1], [0, 2]), 1)(1), -0.5)


@pytest.mark.parametrize(
    "make",
    [
        interpolate.CubicSpline,
        functools.partial(interpolate.make_interp_spline, k=5),
        functools.partial(interpolate.UnivariateSpline, s=0),
    ],
)
def test_splines(make):
    spline, t = make(KNOTS, KNOTS**3), np.linspace(0, 1, 300)
    assert_close(cf.left_caputo(spline, lambda t, tau: 0.5)(t), 6 / gamma(3.5) * t**2.5, 1e-12)
    assert_close(cf.left_rl(spline, 0.5)(KNOTS[::5]), 6 / gamma(3.5) * KNOTS[::5] ** 2.5, 1e-12)


def test_every_knot_of_rough_data_counts():
    values, t = np.random.default_rng(1).normal(size=len(KNOTS)), np.linspace(0, 1, 50)
    kinks = np.diff(np.diff(values) / np.diff(KNOTS), prepend=0).astype(np.longdouble)
    ramps = np.maximum(t[:, None].astype(np.longdouble) - KNOTS[:-1], 0) ** 1.5 @ kinks
    exact = values[0] * np.sqrt(t) / gamma(1.5) + ramps / gamma(2.5)
    assert_close(cf.left_fi(interpolate.make_interp_spline(KNOTS, values, 1), 0.5)(t), exact, 1e-9)


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: cf.left_caputo(X, -0.5), cf.OrderError, "left_fi"),
        (lambda: cf.right_rl(X, lambda t: -t)(0.2), cf.OrderError, "right_fi"),
        (lambda: cf.left_fi(X, -0.5), cf.OrderError, "negative"),
        (lambda: cf.left_fi(X, 1j), cf.OrderError, "real"),
        (lambda: cf.left_fi(X, np.nan), cf.OrderError, "finite"),
        (lambda: cf.left_fi(X, lambda t: np.nan)(0.5), cf.OrderError, "nan at t = 0.5"),
        (
            lambda: cf.left_caputo(X, lambda t: 0.5 + t, n=1)(0.9),
            cf.OrderError,
            "crosses 1 at t = 0.5",
        ),
        (lambda: cf.left_caputo(X, 1.5, n=1), cf.OrderError, "use n = 2"),
        (lambda: cf.left_caputo(X, 0.5, n=1.5), cf.OrderError, "whole"),
        (lambda: cf.left_caputo(X, 1e6), cf.OrderError, "to 20"),
        (lambda: cf.left_caputo(X, "half"), TypeError, "alpha"),
        (lambda: cf.combined_caputo(X, 0.5, 0.5, 1.2, 0), cf.ChebfracError, "gamma1 = 1.2"),
        (lambda: cf.chebfun(np.exp, [1, 0]), cf.DomainError, "increase"),
        (lambda: cf.chebfun(np.exp, [1, 1]), cf.DomainError, "increase"),
        (lambda: cf.chebfun(np.exp, [0, np.inf]), cf.DomainError, "finite"),
        (lambda: cf.left_fi(X, 0.5, 2), cf.DomainError, "a = 2"),
        (lambda: cf.left_fi(X, 0.5, 1), cf.DomainError, "a < b"),
        (lambda: cf.left_fi(np.exp, 0.5), cf.DomainError, "domain="),
        (lambda: cf.left_fi(POINTS, 0.5), TypeError, "spline"),
        (lambda: cf.left_fi(0.5, X), cf.DomainError, "swapped"),
        (lambda: cf.left_fi(lambda t, tau: 0.5, X), TypeError, "swapped"),
        (lambda: X + cf.chebfun(np.exp), cf.DomainError, "different domains"),
        (lambda: X(1.01), cf.DomainError, "t = 1.01"),
        (lambda: X("a"), TypeError, "real numbers"),
        (lambda: cf.chebfun(np.sqrt), cf.ChebfracError, "NaN"),
        (lambda: cf.chebfun(lambda t: np.where(abs(t) < 1e-3, np.nan, 1)), cf.ChebfracError, "NaN"),
        (lambda: cf.left_fi(1 / X, 0.5)(0.5), cf.ChebfracError, "cannot be integrated"),
        (lambda: cf.left_caputo(X**0.5, 1.5)(0.5), cf.ChebfracError, "cannot be integrated"),
    ],
)
def test_errors(call, error, text):
    with pytest.raises(error, match=text):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: cf.chebfun(lambda t: np.round(np.exp(t), 6), UNIT),
        lambda: cf.chebfun(lambda t: np.round(np.exp(t), 2), UNIT),
        lambda: cf.chebfun(lambda t: t + 1e-8 * np.random.default_rng(0).random(t.shape), UNIT),
        lambda: cf.chebfun(lambda t: np.sin(1 / t), UNIT),
        lambda: cf.left_fi(chebpy.chebfun(lambda t: abs(t - 0.3), UNIT, n=200), 1)(1),
        lambda: cf.left_fi(X, lambda t, tau: 0.5 + 0.1 * np.sin(1e6 * tau))(0.5),
        lambda: cf.left_caputo(np.exp, 0.5, domain=[0, 1e-9])(1e-9),
        lambda: cf.left_caputo(EXP, 8.5)(0.5),
    ],
)
def test_doubtful_results_warn(call):
    with pytest.warns(cf.AccuracyWarning, match="estimated error") as caught:
        call()
    assert caught[0].filename == __file__


def test_subpackages_load_on_demand():
    code = "import chebfrac as cf; print(cf.matlab.pi, cf.variational.Problem.__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split()[1] == "Problem"


def test_no_global_state_changes():
    state = lambda: (np.geterr(), dict(matplotlib.rcParams), vars(chebpy.UserPreferences()).copy())
    before = state()
    cf.left_rl(np.log, 0.5, domain=UNIT).plot()
    assert state() == before


def test_threads_and_processes():
    f, t = cf.left_fi(EXP, lambda t, tau: 0.5), np.linspace(0, 1, 2000)
    with ThreadPoolExecutor(8) as pool:
        for values in pool.map(lambda _: f(t), range(16)):
            assert_close(values, half(t))
    sweep = [cf.left_fi(X, lambda t, k=k: k) for k in (1, 2)]
    assert_close(joblib.Parallel(2)(joblib.delayed(g)(1) for g in sweep), [1 / 2, 1 / 6])
    assert_close(pickle.loads(pickle.dumps(cf.left_rl(np.sqrt(X), 0.5) * X))(1), gamma(1.5))


@pytest.mark.parametrize("container", [list, np.array])
def test_an_order_keeps_the_entries_that_it_was_made_with(container):
    p, results, orders = container([0.3, 0.0]), [], np.array([0.3, 0.5, 0.8])
    for order in orders:
        p[1] = order
        results.append(cf.left_caputo(X, lambda t: np.where(t < 0.5, p[0], p[1])))
    assert_close([f(0.9) for f in results], 0.9 ** (1 - orders) / gamma(2 - orders))


def test_an_order_still_writes_to_its_own_list():
    calls = [0]

    def order(t):
        calls[0] += 1
        return 0.5 + 0 * t

    cf.left_fi(X, order)(0.5)
    assert calls[0]


@pytest.mark.parametrize("operator", [cf.left_fi, cf.right_caputo])
@pytest.mark.parametrize("variable", [0, 1])
def test_a_change_far_from_the_anchor_is_refused(operator, variable):
    settings = {"middle": 0.5}
    f = operator(
        X, lambda t, s: np.where(abs((t, s)[variable] - 0.6) < 0.05, settings["middle"], 0.3)
    )
    settings["middle"] = 0.7
    with pytest.raises(cf.OrderError, match="no longer"):
        f(0.6)


def test_an_order_need_not_exist_where_it_is_not_used():
    f = cf.left_fi(X, lambda t: math.sqrt(0.5 - t))
    assert_close(f(0.25), 0.25**1.5 / gamma(2.5))


def test_short_pulses_in_a_callable_are_all_found_or_reported():
    doses = lambda width: lambda t: (t % 24 < width) / width
    assert cf.chebfun(doses(1 / 60), [0, 720]).sum() == pytest.approx(30, 1e-10)
    with pytest.warns(cf.AccuracyWarning, match="too short to search for"):
        cf.chebfun(doses(1e-5), [0, 720])
