"""From the arguments of `solve_ivp` to a `Model`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from chebfrac._cells.arrays import Floats, Values
from chebfrac._discrete.fractional import integral_of
from chebfrac._discrete.landmarks import along_t, gathered, outlined
from chebfrac._engine.crossings import require_few, stretches
from chebfrac._engine.orders import LEFT, Order
from chebfrac._errors import ChebfracError, OrderError
from chebfrac._inputs.numbers import as_finite
from chebfrac._inputs.on_arrays import RightSide
from chebfrac.equations._complex import split_model
from chebfrac.equations._model import MANY, Condition, Model, Term, highest_derivatives
from chebfrac.equations._read.jacobians import MAX_DENSE, Jacobian
from chebfrac.equations._read.record import Record
from chebfrac.equations._read.right_side import RightSideAt, switches_in
from chebfrac.equations._read.stated import landmarks_of, one_for_each

# Of the domain: `fun` is first called this far on, as it may be infinite at the start.
_FIRST_CALL = 1e-9
MAX_SPARSE = 5000  # unknowns with a sparse Jacobian; they take about 1 GB


def initial_value_model(
    fun: RightSide, breaks: Floats, y0: Values, order: Any, dy0: Any, jac: Jacobian | None
) -> Model:
    """The real model of ``D y = fun(t, y)``."""
    domain = (float(breaks[0]), float(breaks[-1]))
    terms, crossings = _caputo_terms(order, len(y0), domain)
    conditions = [Condition(k, 0, 0, value) for k, value in enumerate(y0)]
    conditions += _slopes(dy0, highest_derivatives(terms))
    soon = domain[0] + _FIRST_CALL * (domain[1] - domain[0])
    rates = fun.at_point(soon, y0)  # a mistake in fun reaches the user from here
    paired = np.iscomplexobj([*rates, *(condition.value for condition in conditions)])
    count, start = len(y0) * (1 + paired), y0 + 0j if paired else y0
    is_sparse = jac is not None and scipy.sparse.issparse(jac(soon, start.copy()))
    if count > (MAX_SPARSE if is_sparse else MAX_DENSE):
        raise ChebfracError(
            f"there are {count} real unknowns; the limit is {MAX_DENSE}, or {MAX_SPARSE} if jac is "
            "a sparse matrix or a function that returns one"
        )

    # A round value of y, such as 0, could make a pulse vanish. So y is held a little beside y0.
    shares = np.sqrt((np.arange(len(y0)) + np.pi) / (len(y0) - 1 + np.pi)) / 7.3
    probe = along_t(fun, [start + np.where(y0 == 0, 1, y0) * shares, start], breaks)
    joints = np.concatenate(crossings)
    found = [outlined(probe, breaks).landmarks, *landmarks_of(terms)]
    landmarks = gathered(np.union1d(breaks, joints), found)

    pointwise = partial(
        RightSideAt.of, fun, jac, paired, crossings if joints.size else [], landmarks.breaks
    )
    t = np.full(3 + (len(y0) == 3), soon)  # not as many as components, to tell the axes apart
    switches = not paired and switches_in(fun, t, np.outer(y0, t**0)).size > 0
    model = Model(domain, terms, pointwise, conditions, landmarks, switches=switches)
    # Unknowns of different orders do not decouple, so a frozen Jacobian pays only if it is sparse.
    is_large = count >= MANY and (len(model.alike) == 2 or is_sparse)
    model = replace(model, crossings=joints.tolist(), is_large=is_large)
    return split_model(model) if paired else model


def _caputo_terms(
    order: Any, count: int, domain: tuple[float, float]
) -> tuple[list[Term], list[Floats]]:
    """The unknowns, then their left Caputo derivatives; and where the order of each crosses 1.

    An unknown has one derivative for each stretch between its crossings.
    """
    record, terms, crossings = Record(domain, count), [Term(k) for k in range(count)], []
    orders = one_for_each(order, count, "order")
    # Unknowns with one order share its operator, and so its matrices in each step.
    keys = [given if isinstance(given, float) else id(given) for given in orders]
    distinct = dict(zip(keys, orders, strict=True))
    parts = {key: _derivatives(given, record) for key, given in distinct.items()}
    for unknown, key in enumerate(keys):
        starts, derivatives = parts[key]
        terms += [derivative._replace(unknown=unknown) for derivative in derivatives]
        crossings.append(starts[1:])
    return terms, crossings


def _derivatives(order: Any, record: Record) -> tuple[Floats, list[Term]]:
    """Where each stretch of an order starts, and the derivative of the first unknown on it."""
    domain, terms = record.domain, []
    parts = require_few(stretches(Order.of(order, LEFT, "order", domain), None, domain))
    for start, _, own in parts:
        survey = record.survey(own)
        if own.n not in (1, 2):
            found = "above 2; for such an order, use solve" if own.n else "0"
            raise OrderError(f"order must lie in (0, 2], but from t = {start:.6g} on it is {found}")
        terms.append(Term(0, own.n, integral_of(survey)))
    return np.array([part.start for part in parts]), terms


def _slopes(dy0: Any, highest: Sequence[int]) -> list[Condition]:
    conditions = []
    for unknown, slope in enumerate(one_for_each(dy0, len(highest), "dy0")):
        if highest[unknown] > 1:
            if slope is None:
                raise ChebfracError(
                    "an order above 1 needs 2 conditions; pass dy0, the slope at the start"
                )
            conditions.append(Condition(unknown, 1, 0, as_finite(slope, "dy0")))
    return conditions
