"""Compare the derivatives that the user wrote with differences."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pfsqp.linear.matrices import dense
from pfsqp.model.bounds import Bounds
from pfsqp.problem import Matrix, Vector
from pfsqp.scipy_interface.columns import Evaluate
from pfsqp.scipy_interface.differences import Differences, Scheme
from pfsqp.scipy_interface.functions import Function

_MOST_COLUMNS = 200  # beyond this, a sample
_TOLERANCE = 1e-4  # relative to the entry
_ROW_TOLERANCE = 1e-7  # relative to the largest entry in the row


def check_derivatives(functions: Sequence[Function], x0: Vector) -> None:
    """Raise a ValueError that names the worst entry of the first wrong derivative."""
    random = np.random.default_rng(0)
    for function in functions:
        free = np.flatnonzero(function.box.lower < function.box.upper)
        columns = random.permutation(free)[:_MOST_COLUMNS]
        # Round starts, such as zero, hide most mistakes.
        shift = 0.01 * np.maximum(1, abs(x0)) * random.uniform(0.5, 1, x0.size)
        nearby = function.box.clip(np.where(x0 < function.box.upper, x0 + shift, x0 - shift))
        # The objective comes first. A constraint's Hessian must also use its weights.
        weights = np.ones(1) if function is functions[0] else random.uniform(1, 2, function.size)
        for name, derivative, evaluate in _given_derivatives(function, x0, weights):
            for place, x in (("at x0", x0), ("near x0", nearby)):
                if mistake := _worst_mistake(derivative(x), evaluate, x, function.box, columns):
                    raise ValueError(f"{name} is wrong {place}: {mistake}")


def _given_derivatives(
    function: Function, x0: Vector, weights: Vector
) -> Iterator[tuple[str, Callable[[Vector], Matrix], Evaluate]]:
    """Each derivative's name, itself, and what it is the derivative of."""
    if function.differences:
        return
    yield function.names.jac, function.jacobian, function.evaluate
    if function.hessian_is_given and function.offers_hessian(x0):
        yield (
            function.names.hess,
            lambda x: function.hessian(x, weights),
            lambda x: weights @ function.jacobian(x),
        )


def _worst_mistake(
    given: Any, evaluate: Evaluate, x: Vector, box: Bounds, columns: Any
) -> str | None:
    def along_columns(part: Vector) -> Vector:
        point = x.copy()
        point[columns] = part
        return evaluate(point)

    value = evaluate(x)
    if not (columns.size and value.size and np.isfinite(value).all()):
        return None
    part_box = Bounds(box.lower[columns], box.upper[columns])
    differences = Differences(along_columns, part_box, Scheme("3-point"))
    error = differences.refine(x[columns], value, np.ones(value.size), _ROW_TOLERANCE)
    expected = np.asarray(differences.jacobian(x[columns], value))
    found = dense(given[:, columns])
    largest = abs(expected).max(axis=1, keepdims=True)
    allowed = _TOLERANCE * abs(expected) + _ROW_TOLERANCE * largest + 10 * error
    excess = np.where(np.isfinite(allowed), abs(found - expected) - allowed, 0)
    row, column = np.unravel_index(np.argmax(excess), excess.shape)  # a NaN comes first
    if excess[row, column] <= 0:
        return None
    entry = f"{columns[column]}" if value.size == 1 else f"{row}, {columns[column]}"
    return (
        f"entry [{entry}] is {found[row, column]:.8g}, "
        f"but differences give {expected[row, column]:.8g}"
    )
