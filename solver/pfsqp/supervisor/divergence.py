"""Notices that f falls without limit."""

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.method.path import Iterate
from pfsqp.model.optimality import Allowance, row_rounding
from pfsqp.model.point import Point
from pfsqp.supervisor.best import Ending
from pfsqp.supervisor.judge import Cause, Evidence

_REAL_SHARE = 1e-3  # of f: a gain that is worth going on for, however small f's units are
# x beyond the second, or f below either times its size at the start. The first serves where a
# steady slope is about to pass for a KKT point.
_DEEP, _HUGE = 1e12, 1e20


class Divergence:
    def __init__(self, start: Point, tol: float) -> None:
        self._start, self._tol = start, tol
        self._depth = max(
            1.0, abs(start.form.objective_scale), abs(start.objective), max_norm(start.gradient)
        )

    def found_at(self, w: Iterate) -> Ending | None:
        point = w.point
        if point.size < _HUGE and point.objective > -self._depth * _DEEP:
            return None
        runs_away = point.size >= _HUGE and point.gradient @ point.x < 0
        norm, relative_misfit = w.residual.norm, w.residual.relative_misfit
        still_falls = (
            relative_misfit <= self._tol and norm * point.size > -_REAL_SHARE * point.objective
        )
        if not (runs_away or point.objective <= -self._depth * (_DEEP if still_falls else _HUGE)):
            return None
        is_feasible = point.user.violation <= self._tol or point.is_feasible_up_to_rounding
        if not (is_feasible and self._falls_where_no_bound_is(point)):
            return None
        allowance = Allowance(row_rounding(point.user), np.zeros_like(point.user.x))
        return Ending(point, w.multipliers, Evidence(Cause.DIVERGENCE, allowance=allowance))

    def _falls_where_no_bound_is(self, point: Point) -> bool:
        """However low f gets, it is not unbounded while it owes that to bounded variables."""
        variables, way = point.form.variables, point.x - self._start.x
        is_open = np.isinf(np.where(way > 0, variables.upper, variables.lower))
        fall = -float(point.gradient @ (way * is_open))
        return fall > _REAL_SHARE * (self._start.objective - point.objective)
