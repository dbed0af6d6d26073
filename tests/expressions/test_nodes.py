import numpy as np
import pytest
from numpy.polynomial import Chebyshev
from scipy import special

from chebfrac._cells.cell import Cell
from chebfrac._errors import ChebfracError
from chebfrac._expressions.combination import added, multiplied
from chebfrac._expressions.comparisons import condition
from chebfrac._expressions.composition import Composed, composed
from chebfrac._expressions.inverse import Inverse
from chebfrac._expressions.joined import Joined
from chebfrac._expressions.leaves import Line
from chebfrac._expressions.node import Leaf
from chebfrac._expressions.pointwise import apply

ENDS = np.array([0.0, 1.0])
T = np.linspace(0.03, 0.97, 12)

pytestmark = pytest.mark.usefixtures("quietly")


@pytest.fixture
def x():
    return Line(1.0, 0.0, 1.0)


def at(node, t=T):
    return node.at(np.array(t, float), len(t))[0]


def polynomial(seed):
    g = Chebyshev(np.random.default_rng(seed).normal(size=5), ENDS)
    return Leaf([Cell(0.0, 1.0, 0.0, g.coef)], ENDS), g


@pytest.mark.parametrize("seed", range(4))
def test_sums_and_products_of_random_polynomials_agree_with_numpy(seed):
    (u, p), (v, q) = polynomial(seed), polynomial(seed + 10)
    node, exact = added(multiplied(u, v), added(multiplied(3.0, u), 2.0), -1), p * q - 3 * p - 2
    assert node.pieces(T)[0] == pytest.approx(exact(T), abs=1e-12)
    for order in range(3):
        assert at(node.diff(order)) == pytest.approx(exact.deriv(order)(T), abs=1e-10)


def test_like_terms_merge_as_in_the_rule_of_leibniz():
    node = multiplied(polynomial(0)[0], polynomial(1)[0]).diff(4)
    assert sorted(term.coefficient for term in node.terms) == [1, 1, 4, 4, 6]


def test_an_expression_deeper_than_the_recursion_limit_has_values(x):
    node, exact = x, T
    for _ in range(1100):
        node, exact = apply(np.sin, node), np.sin(exact)
    assert at(node) == pytest.approx(exact, abs=1e-14)


def test_a_derivative_keeps_the_term_that_samples_lose(x):
    node, t = added(apply(np.power, x, 0.3), 1.0), np.array([1e-80, 1e-20, 0.5])
    assert at(node.derivative, t) == pytest.approx(0.3 * t**-0.7, rel=1e-12)


def test_a_quotient_takes_its_limit_where_both_parts_vanish(x):
    node = apply(np.divide, apply(np.sin, x), x)
    assert at(node, [0, 0.5]) == pytest.approx([1, 2 * np.sin(0.5)], abs=1e-13)


def test_an_absolute_value_breaks_at_the_root_where_only_its_slope_jumps(x):
    node = apply(np.absolute, added(x, -0.3))
    assert node.breaks == pytest.approx([0, 0.3, 1], abs=1e-15)
    assert [node.jumps(order)[0][0] for order in (0, 1)] == pytest.approx([0, 2])


def test_a_jump_has_the_mean_value_until_it_is_an_end_of_the_domain(x):
    node = Joined([x, apply(np.exp, added(x, 1.0))], np.array([0.0, 1.0, 2.0]))
    assert at(node, [0.5, 1, 1.5]) == pytest.approx([0.5, (1 + np.e) / 2, np.exp(1.5)])
    assert at(node.restricted(1.0, 2.0), [1]) == pytest.approx([np.e])


@pytest.mark.parametrize("relation", [np.less, np.less_equal, np.greater, np.equal, np.not_equal])
def test_a_comparison_agrees_with_numpy_even_on_its_step(x, relation):
    t = np.append(T, 0.5)
    assert list(at(condition(relation, multiplied(x, x), 0.25), t)) == list(relation(t * t, 0.25))


@pytest.mark.parametrize("connective", [np.logical_and, np.logical_or, np.logical_xor])
def test_conditions_combine_as_in_numpy(x, connective):
    node = condition(connective, condition(np.greater, x, 0.3), condition(np.less, x, 0.6))
    assert list(at(node)) == list(connective(T > 0.3, T < 0.6))


def test_complex_functions_have_no_order(x):
    with pytest.raises(ChebfracError, match="no order"):
        at(condition(np.less, multiplied(1j, x), 0.5))


def test_a_composition_follows_the_chain_rule(x):
    outer, g = polynomial(5)
    node = composed(outer, apply(np.sin, x))
    assert at(node) == pytest.approx(g(np.sin(T)), abs=1e-13)
    assert at(node.derivative) == pytest.approx(g.deriv()(np.sin(T)) * np.cos(T), abs=1e-11)


def test_a_composition_breaks_where_the_inner_function_meets_a_break(x):
    node = Composed(apply(np.absolute, added(x, -0.25)), multiplied(x, x))
    assert node.breaks == pytest.approx([0, 0.5, 1], abs=1e-15)


def test_the_inverse_of_t_times_its_exponential_is_the_function_of_lambert(x):
    node, exact = Inverse(multiplied(x, apply(np.exp, x))), special.lambertw(T).real
    assert node.domain == pytest.approx((0, np.e))
    assert at(node) == pytest.approx(exact, abs=1e-13)
    assert at(node.derivative) == pytest.approx(exact / (T * (1 + exact)), abs=1e-11)


def test_an_inverse_keeps_its_digits_at_a_flat_start(x):
    t = np.geomspace(1e-30, 0.9, 10)
    assert at(Inverse(apply(np.power, x, 3.0)), t) == pytest.approx(np.cbrt(t), rel=1e-12, abs=0)
