"""Calls the objective and the constraints in SLSQP's order, and differences them together.

Wrappers of simulations run the model in the objective, and their rows only read its results. So at
each new x the objective comes first, and its gradient before the rows' Jacobians. Only
differences of rows that are seen not to read its results go without it.
"""

from collections import OrderedDict
from typing import Any

import numpy as np

from pfsqp.problem import Matrix, Vector
from pfsqp.scipy_interface.constraints import Rows
from pfsqp.scipy_interface.differences import Differences
from pfsqp.scipy_interface.functions import Function

_POINTS_REMEMBERED = 8
_TRIAL_MOVE = 1e-6  # of each variable's size
_MOST_CHECKS, _MOST_TUNINGS = 5, 4
_SLIGHT = 1e-3  # of the gradient: a bias that one check can take out, and a pull that it cannot


class Group:
    """Functions with one scheme of differences. One run of the model serves them all."""

    def __init__(self, members: list[tuple[Function, slice]]) -> None:
        self.functions = [function for function, _ in members]
        # Among f and the rows.
        self.places = np.concatenate([np.arange(rows.start, rows.stop) for _, rows in members])
        first = self.functions[0]
        self.differences = Differences(self._evaluate, first.box, first.scheme)
        self._is_alone: bool | None = None  # whether differences can do without the objective

    def _evaluate(self, x: Vector) -> Vector:
        return np.concatenate([f.evaluate(x, bool(self._is_alone)) for f in self.functions])

    def _ignores_objective(self, x: Vector) -> bool:
        """Whether the rows have the same values near x before and after the objective's call."""
        first = self.functions[0]
        if first.leader is None:
            return False
        box, move = first.box, _TRIAL_MOVE * np.where(x, abs(x), 1) * (2 + np.cos(range(x.size)))
        moved = box.clip(x + np.where(box.upper - x >= x - box.lower, move, -move))
        try:
            alone = np.concatenate([f.evaluate(moved, is_alone=True) for f in self.functions])
        except Exception:  # a row may insist that the model has been run at its x
            return False
        return np.array_equal(alone, self._evaluate(moved))

    def jacobians(self, x: Vector, values: Vector) -> dict[Function, Matrix]:
        if self._is_alone is None:
            self._is_alone = self._ignores_objective(x)
        whole: Any = self.differences.jacobian(x, values[self.places])
        if len(self.functions) == 1:
            return {self.functions[0]: whole}
        ends = np.cumsum([function.size or 0 for function in self.functions])
        return dict(zip(self.functions, np.split(whole, ends[:-1]), strict=True))


class Simulation:
    _checks = _tunings = 0

    def __init__(self, objective: Function, rows: Rows) -> None:
        self._objective, self._rows = objective, rows
        members = [(objective, slice(0, 1))]
        members += [(f, slice(place.start + 1, place.stop + 1)) for f, place in rows.nonlinear]
        self._given = [function for function, _ in members if not function.differences]
        by_scheme: dict[int, list[tuple[Function, slice]]] = {}
        for function, place in members:
            if function.differences:
                by_scheme.setdefault(id(function.scheme), []).append((function, place))
        self.groups = [Group(group) for group in by_scheme.values()]
        self._values: OrderedDict[bytes, Vector] = OrderedDict()
        self._derivatives: tuple[bytes, dict[Function, Matrix]] = b"", {}

    def values(self, x: Vector) -> Vector:
        """f, and then the rows."""
        if (key := x.tobytes()) not in self._values:
            self._values[key] = np.concatenate([self._objective.value(x), self._rows.value(x)])
            if len(self._values) > _POINTS_REMEMBERED:
                self._values.popitem(last=False)
        return self._values[key]

    def derivatives(self, x: Vector) -> dict[Function, Matrix]:
        """Given ones come first, while the model still stands at x."""
        if (key := x.tobytes()) != self._derivatives[0]:
            found = {function: function.jacobian(x) for function in self._given}
            for group in self.groups:
                found |= group.jacobians(x, self.values(x))
            self._derivatives = key, found
        return self._derivatives[1]

    def check(self, x: Vector, weights: Vector, pulls: Vector) -> Vector:
        self._checks, box = self._checks + 1, self._objective.box
        # No difference will overturn the sign of such a multiplier.
        skipped = (x == np.where(pulls > 0, box.lower, box.upper)) & (np.abs(pulls) > _SLIGHT)
        values, self._derivatives = self.values(x), (b"", {})
        errors = (
            group.differences.check(x, values[group.places], weights[group.places], skipped)
            for group in self.groups
        )
        return sum(errors, start=np.zeros(x.size))

    def has_mended(self, error: float, tol: float) -> bool:
        """The first check takes the bias out. What is left after it needs other steps."""
        return self._checks <= _MOST_CHECKS and error <= (_SLIGHT if self._checks == 1 else tol / 2)

    def is_tuned(self, x: Vector) -> bool:
        is_near = all(group.differences.is_refined_near(x) for group in self.groups)
        return is_near or self._tunings >= _MOST_TUNINGS

    def forget(self) -> None:
        self._derivatives, self._tunings = (b"", {}), 0
        for group in self.groups:
            group.differences.forget()

    def tune(self, x: Vector, weights: Vector, noise: Vector, target: float) -> Vector:
        values, self._derivatives, errors = self.values(x), (b"", {}), np.zeros(x.size)
        self._tunings += 1
        for group in self.groups:
            parts = (vector[group.places] for vector in (values, weights, noise))
            value, weight, own_noise = parts
            errors += group.differences.refine(
                x, value, weight, target / len(self.groups), own_noise
            )
        return errors
