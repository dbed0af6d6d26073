"""`solve` and `solve_ivp`: from what the user writes to a `Solution`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from chebfrac._cells.arrays import Values, quiet
from chebfrac._errors import ChebfracError
from chebfrac._inputs.callables import parameters as names_of
from chebfrac._inputs.numbers import as_breaks, as_finite, as_tolerance, describe
from chebfrac._inputs.on_arrays import RightSide
from chebfrac._inputs.types import Columns, DomainLike, FunctionLike, OrderLike, Orders, Real
from chebfrac.equations._check.confirmation import objection
from chebfrac.equations._read.conditions import as_list, is_list
from chebfrac.equations._read.initial_value import initial_value_model
from chebfrac.equations._read.jacobians import read_jac
from chebfrac.equations._read.stated import Stated, stated_model
from chebfrac.equations._solution import MAX_UNKNOWNS, Solution, solved

MAX_PARAMETERS = 20  # each has matrices of its own, as if it were a function

_AtOneEnd: TypeAlias = Real | complex | Sequence[Real | complex | None] | Values
#: ``[y, y', ...]`` at one end; for a system, one such list for each unknown.
Conditions: TypeAlias = _AtOneEnd | Sequence[_AtOneEnd | None]


def solve_ivp(
    fun: Callable[..., Any],
    t_span: DomainLike,
    y0: ArrayLike,
    order: OrderLike | Orders,
    *,
    dy0: _AtOneEnd | None = None,
    args: Sequence[Any] = (),
    tol: float = 1e-12,
    progress: bool = False,
    jac: Any = None,
) -> Solution[Any]:
    r"""Solve an initial value problem with left Caputo derivatives, in the style of SciPy.

    .. math:: {}^C_aD_t^{\alpha}\, y = f(t, y), \qquad y(a) = y_0

    Parameters
    ----------
    fun : callable
        ``fun(t, y, *args)``, written for one point. It gets a number as `y` if `y0` is one, and
        else a vector.
    t_span : sequence of float
        ``[a, ..., b]``, with any points at which `fun` is known to jump.
    y0 : float or sequence of float
        The value at ``a``. If it or `fun` is complex, so is the solution.
    order : float or callable, or a list of them
        In ``(0, 2]``: a number, ``alpha(t)`` or ``alpha(t, tau)``, or one for each component.
    dy0 : float or sequence of float, optional
        The slope at ``a``. Components of an order above 1 need it, and the others ignore it.
    args : tuple
        Further arguments of `fun`.
    tol : float
        The error to aim for, as a share of the largest value of the solution.
    progress : bool
        Whether to show a progress bar.
    jac : array, sparse matrix or callable, optional
        The Jacobian of `fun`, as in SciPy: a constant matrix, or ``jac(t, y, *args)`` that returns
        one. More than 200 unknowns need a sparse one. A wrong one only costs time.

    Returns
    -------
    Solution
        Its `y` is a `FracFun` if `y0` is a number, and else a `Quasimatrix`.

    Examples
    --------
    >>> s = solve_ivp(lambda t, y: -10 * y, [0, 5], 1.0, 0.6)
    >>> print(s.converged, f"{s.y(5):.12f}")
    True 0.017402877450
    """
    breaks, tol, system = as_breaks(t_span, "t_span"), as_tolerance(tol), is_list(y0)
    start = np.array([as_finite(value, "y0") for value in as_list(y0)])
    require_callable(fun, "fun", min(len(start), MAX_UNKNOWNS))  # the limit depends on jac
    extra = _as_arguments(args)
    right_side = RightSide((lambda t, y: fun(t, y, *extra)) if extra else fun, len(start), system)
    with quiet():
        jacobian = None if jac is None else read_jac(jac, right_side, extra)
        model = initial_value_model(right_side, breaks, start, order, dy0, jacobian)
        return solved(model, tol, progress, system)


def solve(
    equation: Callable[..., Any],
    domain: DomainLike,
    *,
    initial: Conditions | None = None,
    final: Conditions | None = None,
    conditions: Callable[..., Any] | None = None,
    history: FunctionLike | Columns | None = None,
    guess: FunctionLike | Columns | None = None,
    parameters: ArrayLike = (),
    args: Sequence[Any] = (),
    tol: float = 1e-12,
    progress: bool = False,
) -> Solution[Any]:
    r"""Solve an equation, or a system, that is written with the library's operators.

    .. math:: F\big(t,\ y,\ y',\ \ldots,\ D_1 y,\ D_2 y,\ \ldots,\ y(g(t))\big) = 0

    Parameters
    ----------
    equation : callable
        ``equation(t, y, *args)`` returns the residual, and ``equation(t, u, v, *args)`` a list of
        two. It may apply the operators, ``diff`` and ``sum`` to any expression, and call that on a
        number or a function of t. The rest is pointwise. An order may depend on the unknowns.
    domain : sequence of float
        ``[a, ..., b]``, with any known breakpoints.
    initial, final : sequence of float, optional
        ``[y, y', ...]`` at ``a`` and at ``b``, where None leaves one free. For a system, one such
        list for each unknown. Each unknown needs as many as its highest order, rounded up.
    conditions : callable, optional
        ``conditions(y)`` returns the residuals of further conditions, such as
        ``[y.diff()(0) + y(0)**2, y.sum() - 1]``. It takes all the unknowns, and may take t first.
    history : function or number, or a list of them, optional
        The unknowns before ``a``, for a delay. It supplies what `initial` leaves out.
    guess : function or number, or a list of them, optional
        Where Newton's method starts. It chooses among several solutions.
    parameters : sequence of float, optional
        Guesses for unknown numbers. `equation` and `conditions` take them after the unknowns, and
        each needs one more condition.
    args : tuple
        Further arguments of `equation`.
    tol : float
        The error to aim for, as a share of the largest value of the solution.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Solution
        Its `y` is a `FracFun` for one unknown, and else a `Quasimatrix`.

    Raises
    ------
    ChebfracError
        If the solver cannot even make a start. Any later failure shows in ``converged``.

    Notes
    -----
    `t` stands for the variable on the whole domain, so ``np.exp(t).sum()`` is a number. An ``if``
    may choose between functions of t; between expressions in the unknowns, use `np.where`.

    A parameter cannot stand in a kernel, in the argument of an unknown or in the place of a switch.
    In a condition, a fractional derivative at the end from which it integrates means its limit.
    At the free end of ``right_rl(left_caputo(y, 0.9), 0.9)``, for example, the condition is on
    ``right_fi(left_caputo(y, 0.9), 0.1)(1)``.

    A homogeneous linear problem gives the solution 0; use `eigs` for its other solutions.
    A kernel that grows away from the diagonal costs as many digits as it grows, unless the solution
    grows with it. At a low order, a jump of the right side needs a larger `tol`.

    The forcing is searched for pulses at 32,768 points. If that finds a very short one, the search
    is repeated at up to 2 million points, with an `AccuracyWarning` if those are still too few.
    Before it reports success, the solver calls `equation` on the solution at a few points.

    Examples
    --------
    >>> from chebfrac import left_caputo
    >>> bagley_torvik = lambda t, y: y.diff(2) + left_caputo(y, 1.5) + y - 8 * (t <= 1)
    >>> s = solve(bagley_torvik, [0, 30], initial=[0, 0])
    >>> print(s.converged, f"{s.y(10):.12f}")
    True 0.531619865859
    """
    breaks, tol, extra = as_breaks(domain), as_tolerance(tol), _as_arguments(args)
    numbers = [] if parameters is None else as_list(parameters)
    numbers = [as_finite(guess, "an entry of parameters") for guess in numbers]
    if len(numbers) > MAX_PARAMETERS:
        raise ChebfracError(f"there are {len(numbers)} parameters; the limit is {MAX_PARAMETERS}")
    count = count_unknowns(equation, len(numbers) + len(extra), [initial, final])
    require_callable(equation, "equation", count)
    with quiet():
        stated = Stated(
            lambda *given: equation(*given, *extra),
            count,
            breaks,
            initial,
            final,
            conditions,
            history,
            guess,
            numbers,
        )
        model, with_numbers = stated_model(stated)
        return solved(model, tol, progress, count > 1, partial(objection, stated, with_numbers))


def _as_arguments(args: Any) -> tuple[Any, ...]:
    if not is_list(args):
        raise TypeError(f"args must be a tuple, not {describe(args)}; write args=(value,)")
    return tuple(args)


def require_callable(function: Any, name: str, count: int) -> None:
    """Refuse what is no function, or one of too many unknowns."""
    if not callable(function):
        raise TypeError(f"{name} must be a function of (t, y), not {describe(function)}")
    if not 1 <= count <= MAX_UNKNOWNS:
        raise ChebfracError(f"there are {count} unknowns; there can be from 1 to {MAX_UNKNOWNS}")


def count_unknowns(equation: Any, extra: int, ends: Sequence[Any]) -> int:
    """From the equation's parameters; where they leave it open, from the conditions."""
    nested = [len(end) for end in ends if is_list(end) and any(map(is_list, end))]
    names = names_of(equation) if callable(equation) else None
    if names is None:
        return nested[0] if nested else 1
    fewest, most = len(names[0]) - 1 - extra, len(names[0]) + len(names[1]) - 1 - extra
    if most < 1:
        raise TypeError(
            "equation must take t, then one argument for each unknown, any parameters, and args"
        )
    return nested[0] if nested and fewest <= nested[0] <= most else max(fewest, 1)
