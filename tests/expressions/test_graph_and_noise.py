from types import SimpleNamespace

import numpy as np
import pytest

from chebfrac._expressions.graph import bottom_up, fold
from chebfrac._expressions.noise import estimated, surer


def recurrence(length, slopes=(1, 1)):
    """Two sources, and then steps that each take the two nodes before them."""
    nodes = [SimpleNamespace(inputs=()), SimpleNamespace(inputs=())]
    for _ in range(length):
        nodes.append(SimpleNamespace(inputs=nodes[-2:], slopes=lambda _: enumerate(slopes)))
    return nodes


def test_a_deep_graph_is_walked_once_from_the_bottom_up():
    nodes = recurrence(3000)
    order = bottom_up(nodes[-1], lambda node: node.inputs)
    place = {id(node): k for k, node in enumerate(order)}
    assert len(order) == len(place) == len(nodes)
    assert all(place[id(child)] < place[id(node)] for node in nodes for child in node.inputs)


def test_a_fold_works_out_shared_inputs_once():
    asked = []
    found = fold(recurrence(48)[2:], lambda u: asked.append(u) or 1, lambda _, pair: sum(pair))
    assert (found, len(asked)) == (round(((1 + 5**0.5) / 2) ** 50 / 5**0.5), 2)


def test_errors_in_a_stable_recurrence_do_not_grow_like_their_bound():
    def step(node, inputs):
        (u, u_error), (v, v_error) = inputs
        return v - u, u_error + v_error

    # The values repeat every six steps, while a sum of sizes grows by 1e12 in sixty.
    steps = recurrence(60, (-1, 1))[2:]
    values, errors = estimated(steps, lambda _: (np.ones(1), np.full(1, 1e-10)), step)
    assert values == pytest.approx([1])
    assert 1e-10 <= errors[0] < 1e-9


def test_the_surer_estimate_wins_unless_it_is_nan_or_far_too_small():
    first = np.array([1, 1, 1, 1e9]), np.array([1e-3, 1e-9, 1e-3, 1])
    second = np.array([1.001, 1.001, np.nan, 0.1]), np.array([1e-6, 1e-6, 0, 0.1])
    values, errors = surer(first, second)
    assert (list(values), list(errors)) == ([1.001, 1, 1, 1e9], [1e-6, 1e-9, 1e-3, 1])
