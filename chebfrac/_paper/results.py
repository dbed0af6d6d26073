"""The paper's numbers, computed."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import gamma

from chebfrac._fracfun import FracFun, chebfun
from chebfrac._operators import combined_caputo, left_caputo, left_fi, right_caputo, right_fi
from chebfrac.variational import Combined, Problem, Solution

# The last column of Table 1, as printed.
PAPER_ERRORS = (
    -2.046431600566390e-18,
    -2.168404344971009e-18,
    3.469446951953614e-18,
    9.089951014118469e-16,
    6.522560269672795e-16,
    7.938094626069869e-15,
    6.246059225389899e-12,
    1.587694420379648e-10,
    2.350835082154390e-10,
)
_SLIVER_NOTE = (
    "the printed value is close to the integral without the last 1e-15 before tau = t; that "
    "sliver holds 1e-3 of the integral"
)


class Row(NamedTuple):
    """A row of Table 1."""

    t: float
    exact: float
    computed: float
    error: float
    paper_error: float


class ExampleValue(NamedTuple):
    """A number from one of the examples."""

    example: str
    quantity: str
    printed: float | None
    computed: float
    note: str = ""


class Curves(NamedTuple):
    """What one of the figures shows."""

    example: str
    formula: str
    operator: str
    x: FracFun
    left: FracFun
    right: FracFun


def curves() -> list[Curves]:
    """Figures 1 to 3."""
    quartic, exponential, square = (
        chebfun(x, [0, 1]) for x in (lambda t: t**4, np.exp, lambda t: t**2)
    )
    alpha, both = (lambda t, tau: t**2 / 2), (lambda t, tau: (t**2 + tau**2) / 4)
    derivatives = [
        Curves(name, formula, "Caputo derivative", x, left_caputo(x, alpha), right_caputo(x, alpha))
        for name, formula, x in (("2.1", "t^4", quartic), ("2.2", "e^t", exponential))
    ]
    integrals = left_fi(square, both), right_fi(square, both)
    return [*derivatives, Curves("2.3", "t^2", "fractional integral", square, *integrals)]


def table() -> list[Row]:
    """Table 1: the left derivative of Example 2.1 against Lemma 2.4."""
    t = np.arange(1, 10) / 10
    exact, computed = 24 / gamma(5 - t**2 / 2) * t ** (4 - t**2 / 2), curves()[0].left(t)
    return [
        Row(*row)
        for row in np.array([t, exact, computed, exact - computed, PAPER_ERRORS]).T.tolist()
    ]


def values() -> list[ExampleValue]:
    """Examples 2.1, 2.2, 2.3 and 2.8."""
    found = []
    printed = [(0.1857, -1.0385), (0.9917, -1.1398), (0.2661, 0.4619)]
    for shown, pair in zip(curves(), printed, strict=True):
        for side, f, number in zip(("left", "right"), shown[-2:], pair, strict=True):
            note = _SLIVER_NOTE if abs(f(0.6) - number) > 5e-5 else ""
            found.append(
                ExampleValue(shown.example, f"{side} {shown.operator} at 0.6", number, f(0.6), note)
            )

    def combined(divisor: float) -> Any:
        alpha, beta = (lambda t, tau: (t**2 + tau**2) / divisor), (lambda t, tau: (t + tau) / 3)
        return combined_caputo(lambda t: t, alpha, beta, 0.8, 0.2, domain=[0, 1])(0.4)

    misprint = "the paper's text divides the order by 4, but its code, and so its value, by .4"
    return [
        *found,
        ExampleValue("2.8", "combined at 0.4, order /.4", 0.7144, combined(0.4), _SLIVER_NOTE),
        ExampleValue("2.8", "combined at 0.4, order /4", None, combined(4), misprint),
    ]


class SolvedExample(NamedTuple):
    """A variational example: the paper's minimiser, checked, and ours."""

    example: str
    T: float
    value: float
    satisfied: bool
    solution: Solution
    x_error: float


def variational() -> list[SolvedExample]:
    """Examples 5.1 and 5.2, for one choice of the orders, weights and curves they leave open."""

    def derivative(n: int) -> Combined:
        alpha, beta = (
            (lambda t, tau: n - 0.7 + (t + tau) / 20),
            (lambda t, tau: n - 0.4 - t * tau / 30),
        )
        return Combined(alpha, beta, (0.8, 0.2), n)

    def cost(T: Any, state: Any) -> Any:
        return T**2

    def first(n: int) -> SolvedExample:
        p = np.polynomial.Polynomial([1, 2, -1][:n])
        initial = [p.deriv(k)(0) for k in range(n)]
        L = lambda t, x, d: d**2 + (x - p(t)) ** 2 - t - 1
        return _solved(
            f"5.1, n = {n}", Problem(L, [derivative(n)], (0, 2), initial, cost), p, 1, -0.5
        )

    f, target = np.sin, derivative(1)(np.sin, domain=[0, 3])
    L = lambda t, x, d, y: (d - target(t)) ** 2 + (x - f(t)) ** 2 + (y - f(t - 1)) ** 2 - t - 2
    second = Problem(L, [derivative(1)], (0, 3), terminal_cost=cost, delay=1, history=f)
    return [first(1), first(2), first(3), _solved("5.2", second, f, 2, -2)]


def _solved(example: str, problem: Problem, x: Any, T: float, value: float) -> SolvedExample:
    solution = problem.solve()
    t = np.linspace(0, solution.T, 200)
    error = float(np.abs(solution.x(t) - x(t)).max())
    return SolvedExample(example, T, value, problem.conditions(x, T).satisfied(), solution, error)
