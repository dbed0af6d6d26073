import json
from pathlib import Path

import chebpy
import numpy as np
import pytest
from scipy.special import erf, gamma, psi, rgamma
from support import POINTS, UNIT, X, assert_close

import chebfrac as cf

REFERENCE = json.loads(Path(__file__).with_name("operators.json").read_text())
SEEDS = range(6)
PAIRS = [
    (cf.left_fi, cf.right_fi),
    (cf.left_caputo, cf.right_caputo),
    (cf.left_rl, cf.right_rl),
]


def formula(text, count):
    names = {name: getattr(np, name) for name in ("sin", "cos", "exp", "sqrt", "sign")}
    return (
        eval(f"lambda {', '.join(['t', 'tau'][:count])}: {text}", names) if count else float(text)
    )


def random_order(rng, n):
    mean, (one, two) = n - rng.uniform(0.3, 0.7), rng.uniform(-2, 2, 2)
    return lambda t, tau: mean + 0.25 * np.sin(one * t + two * tau)


@pytest.mark.parametrize("hints", [True, False])
@pytest.mark.parametrize("case", REFERENCE, ids=lambda c: f"{c['op']}-{c['x']}-{c['order']}")
def test_reference_values_alone_and_in_a_large_array(case, hints):
    domain = case["domain"] if hints else [case["domain"][0], case["domain"][-1]]
    options = {"n": case["n"]} if hints and "n" in case else {}
    order = formula(case["order"], case["order_args"])
    f = getattr(cf, case["op"])(formula(case["x"], 1), order, domain=domain, **options)
    assert_close([f(t) for t in case["t"]], case["values"], case["tol"])
    many = f(np.append(case["t"], np.linspace(*f.domain, 5000)))
    assert_close(many[: len(case["t"])], case["values"], case["tol"])


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_power_lemmas(n, whole, seed):
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(-2, 2) + np.array([0, rng.uniform(0.5, 2)])
    power = n + seed % 3 if whole else n - 1 + rng.uniform(0.1, 3)
    t, mean = a + (b - a) * POINTS[1:-1], n - rng.uniform(0.3, 0.7)
    order = lambda t: mean + 0.25 * np.sin(2 * t)
    factor = gamma(power + 1) / gamma(power + 1 - order(t))
    left = cf.left_caputo(lambda t: (t - a) ** power, order, domain=[a, b])
    right = cf.right_caputo(lambda t: (b - t) ** power, order, domain=[a, b])
    assert_close(left(t), factor * (t - a) ** (power - order(t)), 1e-11)
    assert_close(right(t), factor * (b - t) ** (power - order(t)), 1e-11)


@pytest.mark.parametrize("operator", [op for pair in PAIRS for op in pair])
@pytest.mark.parametrize("seed", range(3))
def test_linearity(operator, seed):
    rng = np.random.default_rng(seed)
    order, (p, q) = random_order(rng, 1), rng.normal(size=2)
    of = lambda x: operator(x, order, domain=UNIT)(POINTS[1:-1])
    assert_close(
        of(lambda t: p * np.exp(t) + q * np.cos(5 * t)),
        p * of(np.exp) + q * of(np.cos(5 * X)),
        1e-12,
    )


@pytest.mark.parametrize(("left", "right"), PAIRS)
@pytest.mark.parametrize("seed", SEEDS)
def test_mirror_symmetry(left, right, seed):
    order = random_order(np.random.default_rng(seed), 1 + seed % 2)
    x, t = lambda t: np.exp(t) * np.sin(3 * t), POINTS[1:-1]
    mirrored = right(lambda t: x(1 - t), lambda u, v: order(1 - v, 1 - u), domain=UNIT)
    assert_close(mirrored(1 - t), left(x, order, domain=UNIT)(t), 1e-10)


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("wrap", [float, lambda v: lambda t: v, lambda v: lambda t, tau: v])
def test_limits_at_whole_orders(n, wrap):
    x, t = cf.chebfun(lambda t: np.exp(2 * t), UNIT), np.array([0, 0.3, 1])
    derivative, lower = 2**n * np.exp(2 * t), 2 ** (n - 1) * np.exp(2 * t)
    for left, right in PAIRS[1:]:
        assert_close(left(x, wrap(n))(t), derivative, 1e-10)
        assert_close(right(x, wrap(n))(t), (-1) ** n * derivative, 1e-10)
        assert_close(left(x, wrap(n - 1e-12))(0.3), derivative[1], 1e-9)
    assert_close(cf.left_caputo(x, wrap(n - 1), n=n)(t), lower - lower[0], 1e-11)
    assert_close(cf.left_rl(x, wrap(n - 1), n=n)(t[1:]), lower[1:], 1e-10)
    assert_close(cf.left_fi(x, wrap(0))(t), np.exp(2 * t))
    assert_close(cf.left_caputo(x, wrap(0))(t), np.exp(2 * t))


@pytest.mark.parametrize(("side", "anchor"), [(0, 2.0), (1, 3.0)])
@pytest.mark.parametrize("seed", SEEDS)
def test_semigroup_and_inverse(side, anchor, seed):
    fi, caputo, rl = (pair[side] for pair in PAIRS)
    (p, q), t = np.random.default_rng(seed).uniform(0.05, 2.4, 2), np.append(2 + POINTS, anchor)
    inner = fi(np.cos, p, domain=[2, 3])
    assert_close(fi(inner, q)(t), fi(np.cos, p + q, domain=[2, 3])(t))
    assert_close(caputo(inner, p)(t), np.cos(t), 1e-11)
    assert_close(rl(inner, p)(t), np.cos(t), 1e-11)


def test_values_at_the_anchor():
    cube = chebpy.chebfun(lambda t: t**3, UNIT)
    assert cf.left_rl(cube, 0.6)(0) == cf.left_caputo(cube, 0.6)(0) == cf.left_fi(cube, 0.6)(0) == 0
    assert cf.left_rl(-1, 0.5, domain=UNIT)(0) == -np.inf
    assert cf.right_rl(1, 1.5, domain=UNIT)(1) == -np.inf
    assert cf.left_rl(np.exp, lambda t: 1 - t / 2, domain=UNIT)(0) == -np.inf
    assert cf.left_rl(np.sin, 1.6, domain=UNIT)(0) == np.inf
    assert_close(cf.left_caputo(X**0.3, 0.3)(0), gamma(1.3))
    assert_close(cf.left_fi(X**-0.4, 0.4)(0), gamma(0.6))
    assert_close(cf.left_fi(np.exp, lambda t: t, domain=UNIT)(0), 1)
    assert_close(cf.left_fi(1, lambda t, tau: 0.5, domain=UNIT)(1e-300) / 1e-150, rgamma(1.5))


def test_the_estimate_covers_the_rounding_of_an_order_next_to_a_whole_one():
    f, t = cf.left_rl(1, lambda t: 1 - t / 2, domain=UNIT), 10.0 ** -np.arange(3, 13)
    exact = t ** (t / 2) * rgamma(1 + t / 2) * (np.log(t) + 1 - psi(1 + t / 2)) / 2
    with pytest.warns(cf.AccuracyWarning):
        assert np.all(np.abs(f(t) - exact) <= f.error_at(t))


def test_anchors_inside_the_domain():
    x = chebpy.chebfun(np.exp, [-1, 2])
    left, right = cf.left_caputo(x, 0.5, 0), cf.right_fi(x, 1, 1)
    assert (left.domain, right.domain) == ((0, 2), (-1, 1))
    assert cf.combined_rl(x, 0.5, 0.5, 1, 1, 0, 1).domain == (0, 1)
    assert_close(left(POINTS), np.exp(POINTS) * erf(np.sqrt(POINTS)))
    assert_close(right(POINTS), np.e - np.exp(POINTS))


def test_a_weight_of_zero_hides_a_pole():
    assert_close(cf.combined_rl(1, 0.5, 0.5, 1, 0, domain=UNIT)(1), rgamma(0.5))


def test_an_order_is_checked_only_where_it_is_used():
    alpha, beta = lambda t, tau: (t**2 + tau**2) / 0.4, lambda t, tau: (t + tau) / 3
    f = cf.combined_caputo(X, alpha, beta, 0.8, 0.2)
    assert_close(f(np.linspace(0, 0.4, 1000))[-1], 0.71533513059962718)
    assert_close(f.restrict([0, 0.4]).cumsum().diff()(0.4), 0.71533513059962718)
    with pytest.raises(cf.OrderError, match=r"crosses 1 at t = 0\.4472"):
        f(0.9)


def test_jumps_of_x():
    step, t = lambda t: np.sign(t - 0.5), np.array([0.4, 0.5, 0.501, 0.9])
    after = np.array([0, 0, *(t[2:] - 0.5) ** -0.4])
    assert_close(cf.left_rl(step, 0.4, domain=UNIT)(t), (2 * after - t**-0.4) * rgamma(0.6))
    with pytest.warns(cf.AccuracyWarning, match="jumps by 2 at t = 0.5"):
        assert cf.left_caputo(step, 0.4, domain=UNIT)(0.9) == 0
    with pytest.warns(cf.AccuracyWarning, match="x' jumps"):
        cf.left_caputo(abs(X - 0.5), 1.5)


def test_inverse_across_a_kink_at_points_one_ulp_from_it():
    t = np.linspace(0, 1, 11)
    assert_close(cf.left_rl(cf.left_fi(abs(X - 0.3), 0.6), 0.6)(t), abs(t - 0.3))


@pytest.mark.parametrize("count", [3, 2000])
def test_orders_that_jump(count):
    t, one = np.linspace(0.6, 1, count), cf.chebfun(1, UNIT)
    split = lambda near: (t**0.3 - near**0.3) * rgamma(1.3) + near**0.7 * rgamma(1.7)
    in_tau, slanted = (
        (lambda t, tau: 0.3 if tau < 0.5 else 0.7),
        (lambda t, tau: np.where(t - tau > 0.2, 0.3, 0.7)),
    )
    assert_close(cf.left_fi(one, in_tau)(t), split(t - 0.5))
    assert_close(cf.left_fi(one, slanted)(t), split(0.2))
    slope = (t**-0.7 - (t - 0.5) ** -0.7) * rgamma(0.3) + (t - 0.5) ** -0.3 * rgamma(0.7)
    assert_close(cf.left_rl(one, lambda t, tau: 1 - in_tau(t, tau))(t), slope)
    in_t = cf.left_fi(one, lambda t: 0.3 if t < 0.5 else 0.7)
    assert_close(in_t([0.25, 0.5]), [0.25**0.3 * rgamma(1.3), 0.5**0.7 * rgamma(1.7)])
    assert_close(in_t.sum(), 0.5**1.3 * rgamma(2.3) + (1 - 0.5**1.7) * rgamma(2.7))


def test_a_narrow_pulse_in_the_order():
    f = cf.left_fi(1, lambda t, tau: 0.5 + 0.3 * (abs(tau - 0.5) < 0.001), domain=UNIT)
    pulse = lambda mu: (0.501**mu - 0.499**mu) * rgamma(1 + mu)
    assert_close(f(1), rgamma(1.5) - pulse(0.5) + pulse(0.8))


@pytest.mark.parametrize("order", [0.37, 0.5, 1.3])
def test_mittag_leffler_function_is_an_eigenfunction(order):
    x = lambda t: sum((-(t**order)) ** k * rgamma(order * k + 1) for k in range(120))
    assert_close(cf.left_caputo(x, order, domain=UNIT)(POINTS), -x(POINTS), 1e-11)


def test_a_power_hidden_under_a_smooth_function():
    f = cf.left_caputo(lambda t: 1 + t + (t - 2) ** 1.37, 1.2, domain=[2, 3])
    d = (2 + POINTS) - 2
    assert_close(f(2 + d), gamma(2.37) / gamma(1.17) * d**0.17, 1e-11)


def test_a_loop_over_points_agrees_with_the_closed_form():
    f, t = cf.left_fi(np.exp, lambda t, tau: 0.5, domain=UNIT), np.linspace(0, 1, 60)
    assert_close([f(point) for point in t], np.exp(t) * erf(np.sqrt(t)), 4e-15)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("n", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_integration_by_parts(side, n, seed):
    order = random_order(np.random.default_rng(seed), n)
    y = lambda t: np.cos(t) * (1 - t if side == "left" else t) ** (n - 1)
    for alpha in (order, lambda t: order(t, t)):
        parts = cf.integration_by_parts(np.exp, y, alpha, side, domain=UNIT)
        assert abs(parts.boundary) > 1e-2
        assert_close(parts.rhs, parts.lhs, 1e-11)


def test_integration_by_parts_term_by_term():
    parts = cf.integration_by_parts(1 + X, 1, 0.5)
    assert_close([parts.lhs, *parts.terms[0]], [rgamma(2.5), rgamma(1.5), 0])
    assert cf.integration_by_parts(np.exp(X), 1, 1.5).terms[1][1] == np.inf
