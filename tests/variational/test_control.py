"""`ControlProblem` against published values and closed forms."""

import math

import numpy as np
import pytest
import random_control
from control_problems import DECAY, ENERGY, KNOWN, until_1
from scipy.optimize import brentq
from scipy.special import beta, gamma
from support import assert_close

from chebfrac import ChebfracError, DomainError, OrderError, left_caputo
from chebfrac.variational import ControlProblem


@pytest.mark.parametrize("name", KNOWN)
def test_published_problems(name):
    known = KNOWN[name]
    s = known.problem.solve()
    assert s.converged and abs(s.value - known.value) < known.tolerance
    assert_close(s.T, known.T, 1e-10)
    assert_close(s.u.breakpoints[1:-1], known.junctions, 1e-7)


@pytest.mark.parametrize("number", range(len(random_control.KINDS)))
def test_random_problems(number):
    known = random_control.case(0, number)[1]
    assert random_control.judged(known, known.solve())[0] == "right"


def test_the_result_is_a_pair_of_functions(capsys):
    s = KNOWN["a lower bound"].problem.solve(progress=True)
    t = np.linspace(0, 1, 10001)
    assert s.u.min() >= -0.2 and s.u(t).min() == -0.2 == s.u(0.3)
    assert_close(left_caputo(s.x, 0.8)([0.2, 0.7]), (s.u - s.x)([0.2, 0.7]), 1e-6)
    assert_close(ENERGY(0, s.x, s.u).sum(), s.value, 1e-10)
    assert "J = 0.169" in capsys.readouterr().err and "J = 0.169" in repr(s)
    assert [line.get_label() for line in s.plot().lines] == ["x", "u"]


A, B = np.array([[0, 1], [-1, 0]]), np.array([0, 1])


@pytest.mark.parametrize(
    "dynamics",
    [
        lambda t, x, u: A @ x + B * u,
        lambda t, x, u: np.array([x[1], u - x[0]]),
        lambda t, x, u: [x[1], u - math.copysign(1, 1 + t) * x[0]],
    ],
)
def test_any_spelling_of_the_dynamics(dynamics, a_short_search):
    s = until_1(lambda t, x, u: (x @ x + u**2) / 2, dynamics, 0.8, [1, 0]).solve(tol=1e-7)
    assert s.converged
    assert_close(s.value, 0.443065490068, 1e-8)


def test_units_do_not_matter():
    cost = lambda t, x, u: (x**2 + 1e6 * u**2) / 2e12
    dynamics = lambda t, x, u: (1e3 * u - x) / 1e3**0.8
    s = ControlProblem(
        cost, dynamics, 0.8, [5, 1005], 1e6, final_time=1005, bounds=(-200, None)
    ).solve()
    assert s.converged
    assert_close([s.value, s.u.breakpoints[1]], [169.01687, 428.8033], 2e-7)


def test_a_terminal_cost():
    s = until_1(
        lambda t, x, u: u**2, lambda t, x, u: u, 0.8, 0, terminal_cost=lambda T, x: (x - 1) ** 2
    ).solve()
    assert s.converged
    assert_close(s.value, 1 / (1 + 1 / (0.6 * gamma(0.8) ** 2)), 1e-11)


def test_an_oscillator_is_stopped_by_switching_every_half_period():
    dynamics = lambda t, x, u: [x[1], u - x[0]]
    problem = ControlProblem(
        lambda t, x, u: 1, dynamics, 1, [0, 12], [5, 0], final_state=[0, 0], bounds=(-1, 1)
    )
    s = problem.solve(T=7, tol=1e-8)
    assert s.converged
    assert_close(np.diff(s.u.breakpoints[1:-1]), [np.pi, np.pi], 1e-5)


def test_a_control_that_rests_on_its_bound_for_free():
    s = until_1(ENERGY, DECAY, 0.8, 0, bounds=(0, 1)).solve()
    assert s.converged and s.value < 1e-20 and s.u.breakpoints.tolist() == [0, 1]


PUSH = lambda t, x, u: u


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (until_1(ENERGY, DECAY, 0.8, 0, final_state=1, bounds=(-1, 1)), "cannot be reached"),
        (until_1(lambda t, x, u: x**2, PUSH, 0.8, 0.5, bounds=(-1, 1)), "singular arc"),
        (until_1(lambda t, x, u: u**2, PUSH, 0.4, 0, final_state=1), "impulse"),
        (until_1(lambda t, x, u: x, PUSH, 0.8, 0), "unbounded below"),
        (until_1(lambda t, x, u: -(u**2), PUSH, 0.8, 0), "not a minimum"),
        (until_1(lambda t, x, u: np.where(x < 0.6, np.inf, u**2), DECAY, 0.8, 1), "on the state"),
        (ControlProblem(ENERGY, DECAY, 0.8, [0, 1], 1), "tends to the start"),
    ],
)
def test_a_failure_names_its_cause(problem, message):
    s = problem.solve()
    assert not s.converged and message in s.message


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"bounds": (1, -1)}, ChebfracError, "crossed"),
        ({"bounds": (0, 1, 2)}, ChebfracError, "bound on the state"),
        ({"bounds": [(0, 1)], "controls": 2}, ChebfracError, "for each control"),
        ({"order": 1.5}, OrderError, r"1.5 must lie in \(0, 1\]"),
        ({"order": lambda t: 2 * t}, OrderError, "several states"),
        ({"order": [0.5, 0.5]}, ChebfracError, "2 entries"),
        ({"final_state": [1, 2]}, ChebfracError, "2 entries for 1"),
        ({"final_time": 2}, DomainError, "final_time"),
        ({"dynamics": lambda t, x, u: [x, u]}, ChebfracError, "must return one real number"),
        (
            {"initial": [1, 0], "cost": lambda t, x, u: u, "dynamics": PUSH},
            ChebfracError,
            "list of 2",
        ),
        ({"cost": lambda x, u: u}, TypeError, r"\(t, x, u\)"),
        ({"cost": None}, ChebfracError, "nothing to minimise"),
    ],
)
def test_mistakes(changes, error, message):
    given = {"cost": ENERGY, "dynamics": DECAY, "order": 0.8, "domain": [0, 1], "initial": 1}
    with pytest.raises(error, match=message):
        ControlProblem(**given | changes).solve()


def _control(t, x, u):
    return u


def _time(t, x, u):
    return 1


def test_a_saddle_beyond_a_conjugate_point_is_left():
    def problem(T, bounds=None):
        cost, ends = lambda t, x, u: u**2 - x**2, {"final_time": T, "final_state": 0}
        return ControlProblem(cost, _control, 1, [0, T], 0, bounds=bounds, **ends).solve()

    assert problem(3.1).converged
    assert "unbounded" in problem(3.2).message
    # x = t up to c, and then a cosine about t = 2 with the same slope: c tan(2 - c) = 1.
    c = brentq(lambda c: c * np.tan(2 - c) - 1, 0.5, 1.9)
    s = problem(4, (-1, 1))
    assert s.converged
    assert s.value == pytest.approx(-2 * c**3 / 3, abs=1e-9)


@pytest.mark.parametrize("order", [0.45, 0.35])
def test_the_estimate_covers_the_least_time_at_a_low_order(order):
    s = ControlProblem(_time, _control, order, [0, 5], 0, final_state=1, bounds=(-1, 1)).solve()
    assert s.converged
    assert abs(s.T - gamma(1 + order) ** (1 / order)) <= s.error_estimate < 1e-10


@pytest.mark.parametrize(
    ("rate", "constant", "T", "value"), [(1, 0, 20, (5**0.5 - 1) / 2), (0, 1e6, 1, np.tanh(1))]
)
def test_a_small_quadratic_term_is_no_singular_arc(rate, constant, T, value):
    cost = lambda t, x, u: constant + np.exp(-rate * t) * (x**2 + u**2)
    s = ControlProblem(cost, _control, 1, [0, T], 1, final_time=T).solve()
    assert s.converged
    assert s.value == pytest.approx(constant + value, rel=1e-13)


def test_a_control_that_is_discounted_to_nothing_is_flagged():
    cost = lambda t, x, u: np.exp(-t) * (x**2 + u**2)
    s = ControlProblem(cost, _control, 1, [0, 50], 1, final_time=50).solve()
    assert not s.converged
    assert "too little effect" in s.message


def test_an_angle_needs_no_bounds():
    slide = lambda t, x, u: [x[2] * np.sin(u), x[2] * np.cos(u), np.cos(u)]
    s = ControlProblem(_time, slide, 1, [0, 9], [0, 0, 0], final_state=[np.pi, 2, None]).solve()
    assert s.converged
    assert pytest.approx(np.pi, abs=1e-10) == s.T
    assert np.sin(s.u(2)) == pytest.approx(np.sin(1), abs=1e-6)


def test_a_cost_may_be_infinitely_steep_at_a_bound():
    cost, eaten = lambda t, x, u: -np.exp(-t / 10) * np.sqrt(u), lambda t, x, u: -u
    ends = {"final_time": 10, "final_state": 0}
    s = ControlProblem(cost, eaten, 1, [0, 10], 1, bounds=(0, 1), **ends).solve()
    assert s.converged
    assert s.value == pytest.approx(-np.sqrt(5 * -np.expm1(-2)), abs=1e-10)


def test_a_discounted_saddle_is_not_converged():
    cost = lambda t, x, u: np.exp(-t) * (u**2 - 0.3 * x**2)  # the conjugate point is 12.17
    before, after = (ControlProblem(cost, _control, 1, [0, T], 0, final_time=T) for T in (12, 13))
    assert before.solve().converged
    assert not after.solve().converged


@pytest.mark.parametrize(
    ("cost", "dynamics", "order", "options", "value"),
    [
        (lambda t, x, u: u - math.log(u), _control, 1, {"bounds": (0, 4)}, 1),
        (
            lambda t, x, u: (2 - t) * u - np.sqrt(u),
            _control,
            1,
            {"bounds": (0, None)},
            -np.log(2) / 4,
        ),
        (None, lambda t, x, u: np.cos(u), 1, {"terminal_cost": lambda T, x: x}, -1),
        (None, lambda t, x, u: u * (u - 2), 1, {"terminal_cost": lambda T, x: x}, -1),
        (
            None,
            _control,
            0.5,
            {"terminal_cost": lambda T, x: -x * x, "bounds": (-1, 1)},
            -4 / np.pi,
        ),
        (lambda t, x, u: u @ u, lambda t, x, u: u[0], 1, {"controls": 2, "final_state": 1}, 1),
        (lambda t, x, u: u**2, _control, 0.7, {"final_state": 1}, 0.4 * gamma(0.7) ** 2),
    ],
)
def test_degenerate_starts_and_minima(cost, dynamics, order, options, value):
    s = ControlProblem(cost, dynamics, order, [0, 1], 0, final_time=1, **options).solve()
    assert s.converged
    assert s.value == pytest.approx(value, abs=1e-10)
    assert s.error_estimate < 1e-9


def _move(t, x, u):
    return [u[0], u[1]]


def test_a_path_goes_around_an_obstacle_on_its_line_of_symmetry():
    cost = lambda t, x, u: u @ u + 50 * np.exp(-(x @ x) / 0.1)
    s = until_1(cost, _move, 1, [-1, 0], final_state=[1, 0], controls=2).solve()
    assert s.converged
    assert s.value == pytest.approx(6.31291, abs=1e-5)


def test_a_saddle_on_a_line_of_symmetry_is_not_converged():
    cost = lambda t, x, u: u @ u - 50 * x[1] ** 2
    assert not until_1(cost, _move, 1, [0, 0], final_state=[1, 0], controls=2).solve().converged


@pytest.mark.parametrize("sign", [1, -1])
def test_a_flat_start_is_left(sign):
    s = until_1(lambda t, x, u: u**4 - sign * x**3, _control, 1, 0).solve()
    # By the first integral 3 u**4 + x**3 = h**3, with h = x(1); then J = -h**3 / 13.
    height = (3**0.25 * beta(1 / 3, 3 / 4) / 3) ** -4
    assert s.converged
    assert s.value == pytest.approx(-(height**3) / 13, rel=1e-9)


def test_a_forgotten_number_of_controls():
    with pytest.raises(ChebfracError, match="pass controls="):
        until_1(lambda t, x, u: u[0] ** 2 + u[1] ** 2, _move, 1, [0, 0]).solve()
