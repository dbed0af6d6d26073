"""The space, its refinement and the search for landmarks."""

import numpy as np
import pytest

from chebfrac import FracFun
from chebfrac._cells.arrays import quiet
from chebfrac._discrete.landmarks import Landmarks, gathered, outlined
from chebfrac._discrete.mesh import Mesh
from chebfrac._discrete.refinement import RATIO, Corner, refined
from chebfrac._discrete.space import Space, closed, node_of, steps_of

MESH = Mesh.of([0, 0.2, 0.5, 1], np.array([14, 16, 18]))
T, ENDS = np.linspace(0, 1, 11), np.array([0.0, 1.0])


@pytest.mark.parametrize("origin", [0, 1, 2])
@pytest.mark.parametrize("count", [0, 1, 3])
def test_from_a_function_to_coefficients_and_back(count, origin):
    space, at_origin = Space(MESH, count, origin), np.exp(MESH.edges[origin].real)
    coefficients = space.coefficients(lambda t: np.exp(t.real), [at_origin] * count)
    series = space.series(coefficients)
    assert series == pytest.approx(np.array(space.basis) @ coefficients, abs=1e-14)
    assert FracFun(node_of(MESH, series[0], count))(T) == pytest.approx(np.exp(T), abs=1e-14)


def test_only_steps_within_the_error_are_closed():
    series = np.array([[1, 0], [1 + 1e-9, 0], [2, 0]])
    jumps = steps_of(closed(series, 1e-9))
    assert jumps == pytest.approx([0, 1 - 1e-9], abs=1e-15)


def test_a_cell_is_kept_raised_or_halved():
    finer = refined(MESH, np.array([1, 999, 999]), np.array([0.1, 0.1, 0.9]), {}, 24)
    assert finer.edges.real.tolist() == [0, 0.2, 0.5, 0.75, 1]
    assert finer.degrees.tolist() == [14, 16 + 3 + 1, 24, 24]


@pytest.mark.parametrize(("cell", "side"), [(0, 1), (2, -1)])
def test_a_corner_gets_layers_whose_degrees_fall_inward(cell, side):
    excess = np.where(np.arange(3) == cell, 9e3, 0)
    finer = refined(MESH, excess, np.full(3, 0.9), {cell: Corner(side, 9e3, 9e3, 0.01)}, 24)
    widths, degrees = finer.widths[::side][:4], finer.degrees[::side][:4]
    assert widths.cumsum() == pytest.approx(MESH.widths[cell] * RATIO ** np.arange(3, -1, -1))
    assert degrees.tolist() == [3, 3, 6, 11]


def test_a_kink_is_a_break_and_a_narrow_pulse_gets_edges():
    with quiet():
        found = outlined(lambda t: abs(t - 0.3) + np.exp(-(((t - 0.7) / 1e-5) ** 2)), ENDS)
    assert found.breaks == pytest.approx([0, 0.3, 1], abs=1e-14)
    assert np.abs(found.landmarks.features - 0.7).min() < 1e-4


def test_breaks_echo_again_and_again_and_features_once():
    found = gathered(ENDS, [Landmarks(np.array([0.1]), np.array([0.25]))], [lambda t: t + 0.4])
    assert found.breaks == pytest.approx([0, 0.1, 0.4, 0.5, 0.8, 0.9, 1])
    assert found.features.tolist() == [0.25, 0.65]
