"""A user's program, which mypy must accept in strict mode; it also runs."""

from typing import assert_type

import numpy as np
from matplotlib.axes import Axes
from numpy.polynomial import Polynomial

import chebfrac as cf
from chebfrac import matlab as m
from chebfrac.typing import DomainLike, FunctionLike, OrderLike


def rate(x: FunctionLike, alpha: OrderLike, domain: DomainLike) -> cf.FracFun:
    return cf.left_caputo(x, alpha, domain=domain)


t = cf.chebfun(lambda t: t, [0, 1])
rate(np.exp, np.float64(0.5), np.array([0, 1]))
rate(Polynomial([0, 1]), lambda t: t / 2, (0, 1))
assert_type(cf.chebfun(np.sqrt, (0, 1), splitting=False, exps=[0.5, 0]), cf.FracFun)
assert_type(cf.left_fi(1, 0.5, domain=[0, 1]), cf.FracFun)
assert_type(cf.right_fi(x=t, alpha=lambda t, tau: t + tau, b=0.5), cf.FracFun)
assert_type(cf.left_rl(t, t / 2, 0, 1), cf.FracFun)
assert_type(cf.right_caputo(lambda t: t**2, lambda t: t / 2, n=1, domain=[0, 1]), cf.FracFun)
assert_type(cf.combined_caputo(t, 0.5, lambda t, tau: t / 2, 0.5, 0.5), cf.FracFun)
assert_type(cf.left_caputo(t, [0.2, 0.5]), cf.Quasimatrix)
assert_type(cf.right_rl(t, np.linspace(0, 1, 3)), cf.Quasimatrix)
assert_type(cf.combined_rl(t, 0.5, [0.2, 0.5], 1, 0), cf.Quasimatrix)

f = assert_type(abs(1 - 2j * t**2 / (1 + t)).real.diff().restrict([0, 1]), cf.FracFun)
assert_type((t > 0.2) & ~(t >= f), cf.FracFun)
assert_type(f(t), cf.FracFun)
total: float = f(0.5) + f([0, 1])[0] + f.sum(0, 1) + f.norm(np.inf) + f.max() + t.T @ t
g: cf.FracFun = np.sin(t) + np.float64(2) * t
assert_type(f.plot("r--", label="f"), Axes)

F = cf.Quasimatrix([1, t, np.exp])
assert_type(t ** np.arange(3) * [1, 2, 3] + F / t, cf.Quasimatrix)
assert_type(cf.left_fi(F, 0.5)[1:], cf.Quasimatrix)
assert_type(t + F, cf.Quasimatrix)
assert_type(F[0], cf.FracFun)
combination: cf.FracFun = F @ [1, 2, 3]

assert_type(cf.integration_by_parts(t, np.cos, 0.5, "right").lhs, float)
cf.explore("t^2", lambda t, c: c * t, c=(0, 1), kind="rl", domain=[0, 1]).sliders["c"].set_val(1)
cf.fan(t, np.linspace(0, 1, 2), cf.left_fi)

x = m.chebfun("x", [0, 1], "splitting", "on")
value, place = m.max(m.diff([x, m.sin(x)], 0.5, "Caputo"), nargout=2)
m.plot(m.cumsum(t, m.colon(0.5, 0.5, 1)), "LineWidth", 2)
m.axis([0, 1, 0, m.norm(t, "inf") + m.length(m.legpoly(range(3)))])
m.legend("a", "b", "Location", "north")
