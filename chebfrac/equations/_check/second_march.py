"""The second march, which solves the cells of the first again, at other points."""

import numpy as np

from chebfrac._cells.arrays import Floats
from chebfrac._discrete import messages
from chebfrac.equations._check.growth import FROZEN_AT, Linearised, fastest_mode, unseen_growth
from chebfrac.equations._drive.large_cell import LargeCell
from chebfrac.equations._drive.stepper import SLIVER, SolvedCell, Stepper
from chebfrac.equations._model import Approximation, Model


def march_again(
    model: Model, curve: Approximation, count: int, sizes: Floats, pushes: Floats | None = None
) -> Approximation | None:
    """The solution on the mesh of `curve` with as many points or more; None if a cell has none.

    With `pushes`, cells by unknowns, each cell is perturbed as in `Stepper.attempt`. The perturbed
    solution is used only to measure sensitivity, so the search for growth is skipped.
    """
    stepper = Stepper(model, count, sizes)
    guesses = np.zeros((len(curve.mesh), len(sizes), count))
    for unknown, series in enumerate(curve.series):
        guesses[:, unknown, : curve.mesh.size] = series[-1, :, : curve.mesh.size]
    linearised, kinks = [], set(curve.kinks)
    for cell, stop in enumerate(curve.mesh.edges[1:].tolist()):
        for way in (1, -1):  # one of the two may lead out of the domain of a root or a logarithm
            if cell:
                stepper.nudge(stepper.edges[-1] in kinks, way)
            push = None if pushes is None else pushes[cell]
            attempt = stepper.attempt(stop, guesses[cell], push=push)
            if not attempt.undefined:
                break
        if attempt.error == np.inf:
            return None
        if not stepper.cells and _drops_a_condition(model, attempt):
            trouble = messages.CONDITION_DROPPED.given(place=model.place(model.domain[0]))
            return curve._replace(defect=np.inf, trouble=trouble)
        stepper.accept(attempt)
        if pushes is None:
            linearised.append(_frozen(stepper, attempt))
    again = stepper.curve()
    if again is None or pushes is not None:
        return again
    return again._replace(growth=unseen_growth(model, linearised, count))


def _drops_a_condition(model: Model, first: SolvedCell) -> bool:
    """Whether an unknown's highest derivative is missing from the equation at the start.

    It then has one initial condition too many. If that does not fit the others, the first cell
    shrinks until the jump from the condition to the true value no longer shows in the residual.
    """
    assert first.equations is not None
    held = {model.terms[k][:2] for k in first.equations.acting_terms()}
    return any(
        m and (k, m) not in held and first.equations.widths[0] < SLIVER * model.length
        for k, m in enumerate(model.highest)
    )


def _frozen(stepper: Stepper, attempt: SolvedCell) -> Linearised:
    """The linearised equation of the cell that was accepted last."""
    equations, model = attempt.equations, stepper.model
    assert equations is not None
    chosen = stepper.shares[: stepper.count].searchsorted(FROZEN_AT)
    sizes = np.maximum(np.abs(attempt.series[:, 0]).sum(axis=1), stepper.least_sizes)
    t, width = equations.points[chosen].real, equations.widths[0]
    shifts = model.order_shifts(attempt.series[:, 0] @ stepper.basis[chosen].T).T
    cell = Linearised(t, np.empty(0), shifts, width, float(sizes[model.shown].max()))
    if isinstance(equations, LargeCell):
        orders = model.orders_at(t[1:2], np.zeros((1, 1)))[equations.acting_terms()]
        slopes = equations.slopes * stepper.has_moved
        return cell._replace(rate=fastest_mode(slopes, orders, stepper.count / width))
    is_highest = [term.derivative == model.highest[term.unknown] for term in model.terms]
    partials = equations.partials[:, :, chosen].transpose(2, 0, 1)
    return cell._replace(partials=partials * (stepper.has_moved[model.owners] | is_highest))
