"""One combined Caputo derivative of a Lagrangian, and its dual."""

from dataclasses import dataclass
from typing import Any

from chebfrac._cells.arrays import quiet
from chebfrac._engine.derivatives import caputo, riemann_liouville, weighted
from chebfrac._engine.orders import LEFT, MAX_N, RIGHT, Order
from chebfrac._errors import OrderError
from chebfrac._expressions.node import Node
from chebfrac._fracfun import FracFun
from chebfrac._inputs.callables import frozen
from chebfrac._inputs.functions import as_node
from chebfrac._inputs.numbers import as_count, as_weight, describe
from chebfrac._inputs.types import DomainLike, FunctionLike, Real
from chebfrac._operators import between


@dataclass(frozen=True)
class Combined:
    r"""A combined Caputo derivative.

    .. math:: \gamma_1\, {}^C_aD_t^\alpha + \gamma_2\, {}^C_tD_b^\beta

    Parameters
    ----------
    alpha, beta : float or callable
        The left and the right order, in ``[n - 1, n]``. `beta` defaults to `alpha`.
    gamma : (float, float)
        The weights, in ``[0, 1]``.
    n : int
        The whole derivative under the integrals.

    Examples
    --------
    >>> print(f"{Combined(0.5)(lambda t: t, domain=[0, 1])(0.785398163397448):.12f}")
    1.000000000000
    """

    alpha: Any
    beta: Any = None
    gamma: tuple[float, float] = (1, 0)
    n: int = 1

    def __post_init__(self) -> None:
        if not hasattr(self.gamma, "__len__") or len(self.gamma) != 2:
            raise TypeError(f"gamma must be a pair of weights, not {describe(self.gamma)}")
        weights = tuple(as_weight(w, f"gamma{k}") for k, w in enumerate(self.gamma, 1))
        object.__setattr__(self, "gamma", weights)
        object.__setattr__(self, "n", as_count(self.n, "n", MAX_N, OrderError, least=1))
        for name in ("alpha", "beta"):
            given = frozen(getattr(self, name))
            object.__setattr__(self, name, given)
            if given is not None and not callable(given):
                try:
                    _ = self._order(given, LEFT, name, (0.0, 1.0)).constant_mu  # checks its range
                except OrderError as error:  # unlike an operator, this does not infer n
                    raise OrderError(str(error).removesuffix(", or leave n out")) from None

    def _order(self, given: Any, side: int, name: str, domain: tuple[float, float]) -> Order:
        return Order.of(given, side, name, domain).of_derivative(self.n, domain)

    def _sides(self, domain: tuple[float, float]) -> list[tuple[float, Order]]:
        """The weight and order of each side that counts."""
        beta = self.alpha if self.beta is None else self.beta
        sides = zip(self.gamma, (self.alpha, beta), (LEFT, RIGHT), ("alpha", "beta"), strict=True)
        return [(w, self._order(given, side, name, domain)) for w, given, side, name in sides if w]

    def _of(self, x: Node) -> Node:
        return weighted([(w, caputo(x, order)) for w, order in self._sides(x.domain)], x.domain)

    def _dual_of(self, y: Node) -> Node:
        sides = self._sides(y.domain)
        return weighted(
            [(w, riemann_liouville(y, order.adjoint())) for w, order in sides], y.domain
        )

    def __call__(self, x: FunctionLike, *, domain: DomainLike | None = None) -> FracFun:
        """The derivative of `x`.

        Parameters
        ----------
        x : function
            The function, on ``[a, b]``.
        domain : sequence of float, optional
            The interval, with any breakpoints, for an `x` that carries none.
        """
        with quiet():
            return FracFun(self._of(as_node(x, domain)), "combined Caputo derivative")

    def dual(
        self, y: FunctionLike, T: Real | None = None, *, domain: DomainLike | None = None
    ) -> FracFun:
        r"""The dual derivative of `y` on ``[a, T]``, which appears in the Euler-Lagrange equation.

        .. math:: \gamma_2\, {}_aD_t^\beta y + \gamma_1\, {}_tD_T^\alpha y

        These are Riemann-Liouville derivatives, and true adjoints: they take an order of one
        argument at the integration variable.

        Parameters
        ----------
        y : function
            The function, from a.
        T : float, optional
            The final time; by default, the end of `y`.
        domain : sequence of float, optional
            The interval, with any breakpoints, for a `y` that carries none.

        Examples
        --------
        >>> print(f"{Combined(0.5).dual(1.0, domain=[0, 1])(0.75):.12f}")  # 2 / sqrt(pi)
        1.128379167096
        """
        with quiet():
            return FracFun(
                self._dual_of(between(as_node(y, domain, "y"), None, T)), "dual derivative"
            )
