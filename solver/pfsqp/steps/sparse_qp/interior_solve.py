"""Solves a QP by interior steps."""

import math
import time
from typing import NamedTuple

from pfsqp.departures import Departures
from pfsqp.linear.system import Workspace
from pfsqp.method.delta import Delta
from pfsqp.method.loops import Loops
from pfsqp.method.path import Event, Jump
from pfsqp.model.optimality import SETTLED, measure, rounding_allowance
from pfsqp.model.point import Point
from pfsqp.model.standard_form import StandardForm
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.options import Options
from pfsqp.problem import Problem, Vector
from pfsqp.steps.base import Context
from pfsqp.steps.interior.path import InteriorPath

_TOL, _MOST_STEPS = 1e-10, 200
_MOST_SADDLES = 3
_DEAD_ENDS = Event.NO_DESCENT, Event.NO_RESTORATION, Event.LEAST_VIOLATION


class Answer(NamedTuple):
    x: Vector
    multipliers: Vector
    is_infeasible: bool
    factorisations: int


def solve_inside(problem: Problem, deadline: float) -> Answer:
    """The QP comes scaled. The caller judges the answer by its residuals."""
    checked = UserProblem(problem)
    start = UserPoint(checked, checked.x0)
    point, delta = Point.at(StandardForm(start), start), Delta(Options(), is_bounded=True)
    context = Context(Departures(), _TOL, deadline, delta, None, Workspace(), False)
    path = InteriorPath(Jump(point), context)
    w, loops, event, steps, length = path.iterate, Loops(path, delta), None, 0, math.inf
    solutions: list[tuple[Point, Vector]] = []
    checked_at = None
    for report in loops:
        if report is not None:
            event, steps = report.event, steps + report.accepted
            length = report.length if report.accepted else length
        elif w.point is not checked_at and _is_solved(path, length):
            solutions.append((w.point, w.multipliers))
            if len(solutions) > _MOST_SADDLES or (beside := path.beside_a_saddle()) is None:
                break
            loops.land(Jump(beside, multipliers=w.multipliers))
        checked_at = checked_at if report else w.point
        if event in _DEAD_ENDS or steps >= _MOST_STEPS or time.perf_counter() >= deadline:
            break
    point, multipliers = min(
        solutions or [(w.point, w.multipliers)], key=lambda found: found[0].objective
    )
    is_infeasible = event is Event.LEAST_VIOLATION and not solutions
    return Answer(point.x, multipliers, is_infeasible, w.subproblems)


def _is_solved(path: InteriorPath, step_length: float) -> bool:
    point, multipliers = path.iterate.point, path.iterate.multipliers
    has_settled = step_length < SETTLED * point.size
    allowance = rounding_allowance(point.user, multipliers, True) if has_settled else None
    if measure(point.user, multipliers, allowance).worst > _TOL:
        return False
    owed = 0.0 if has_settled else float(abs(multipliers @ point.excess))  # what the breaches gain
    return path.prediction().gap + owed <= _TOL * max(1.0, abs(point.objective))
