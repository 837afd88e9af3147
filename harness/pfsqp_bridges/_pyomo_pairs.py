"""Pyomo's `Complementarity`, in the form that its .nl writer takes.

Pyomo's own `mpec.nl` changes the model for good, and fails on a pair with two bounds on one side.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.mpec import Complementarity


@contextmanager
def pairs_as_rows(model: Any) -> Iterator[None]:
    """For the while, a block of rows stands in for each active pair."""
    is_model = hasattr(model, "add_component")  # and no file's name, or kernel model
    components = list(model.component_objects(Complementarity, active=True)) if is_model else []
    if not components:
        yield
        return
    pairs = [pair for component in components for pair in component.values() if pair.active]
    blocks = pyo.Block(range(len(pairs)))
    model.add_component(unique_component_name(model, "complementarity"), blocks)
    try:
        for block, pair in zip(blocks.values(), pairs, strict=True):
            _fill(block, pair)
        for component in components:
            component.deactivate()
        yield
    finally:
        for pair in pairs:
            pair.activate()
        for suffix in model.component_objects(pyo.Suffix, descend_into=False):
            for block in blocks.values():
                for item in block.component_data_objects():
                    suffix.clear_value(item)
        model.del_component(blocks)


def _fill(block: Any, pair: Any) -> None:
    block.variables, block.rows = pyo.VarList(), pyo.ConstraintList()
    sides = [pair._canonical_expression(side) for side in pair._args]
    if equation := next((side for side in sides if len(side) == 2), None):
        block.rows.add(equation[0] == equation[1])
        return
    bounded, other = sorted(sides, key=_count_bounds, reverse=True)
    if _count_bounds(bounded) + _count_bounds(other) != 2:
        raise ValueError(f"{pair.name} must have exactly two finite bounds between its two sides")
    if has_both := _count_bounds(bounded) == 2:
        variable = _equal_to(block, bounded[1], *map(pyo.value, bounded[::2]))
    else:
        variable = _equal_to(block, _slack(*bounded), 0, None)
    # The writer drops a complementarity row's constant, so the row is a variable too.
    body = _equal_to(block, other[1] if has_both else _slack(*other))
    block.pair = pyo.Constraint(expr=body >= 0)
    block.pair._vid, block.pair._complementarity = id(variable), 3 if has_both else 1


def _count_bounds(side: Any) -> int:
    return sum(bound is not None for bound in side[::2])


def _slack(lower: Any, body: Any, upper: Any) -> Any:
    return upper - body if lower is None else body - lower


def _equal_to(block: Any, body: Any, lower: Any = None, upper: Any = None) -> Any:
    variable = block.variables.add()
    variable.bounds = lower, upper
    block.rows.add(variable == body)
    start = pyo.value(body, exception=False)
    variable.set_value(start if isinstance(start, int | float) else None, skip_validation=True)
    return variable
