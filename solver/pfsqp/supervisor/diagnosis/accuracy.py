"""How well differences can tell a KKT point."""

import math
from typing import NamedTuple

import numpy as np

from pfsqp._kernel import max_norm
from pfsqp.method.path import Iterate
from pfsqp.model.optimality import Allowance, measure
from pfsqp.model.point import Point
from pfsqp.model.precision import WELL_WITHIN_TOL
from pfsqp.model.user_problem import UserPoint
from pfsqp.problem import Vector
from pfsqp.supervisor.best import Ending
from pfsqp.supervisor.diagnosis.line import FAR, Line
from pfsqp.supervisor.judge import Cause, Evidence

_MOST_TUNINGS = 4  # each costs several gradients
_NEAR = 1e-2  # of each variable's size: so far, tuned steps and their errors still hold
_NEARER = 0.1  # of the distance to a bound: from there, a root's best step is another
_SURE, _STUCK = 3.0, 30.0  # times its error: a slope that may be zero, and one no step can use
_ROUGHEST = 1e-2  # of f's range: what such a slope may add up to over its variable's size
_FIRMLY = 1e-3  # of the gradient: a bound's multiplier whose sign no difference will overturn


class Check(NamedTuple):
    fresh: Point  # with derivatives that are rid of their bias
    optimality: float
    doubt: float  # how far off that was, or may still be
    is_first: bool


class Accuracy:
    def __init__(self, start: Point, tol: float) -> None:
        assert start.user.problem.estimates is not None
        self._estimates, self._tol = start.user.problem.estimates, tol
        self._noise = self._range = 0.0
        self._checks = self._tunings = 0
        self._tuned_at: Point | None = None
        self._errors = self._row_noise = np.zeros(0)

    @property
    def may_check(self) -> bool:
        return not self._tunings

    @property
    def may_tune(self) -> bool:
        return self._tunings < _MOST_TUNINGS

    def is_tuned_near(self, point: Point) -> bool:
        tuned = self._tuned_at
        if tuned is None or not max_norm((point.x - tuned.x) / point.sizes) < _NEAR:
            return False
        room, earlier_room = _room(point), _room(tuned)
        return bool(((room > _NEARER * earlier_room) | (room == 0)).all())

    def check(self, w: Iterate) -> Check:
        user, weights = w.point.user, _weights(w)
        reduced = measure(user, -weights[1:]).bound_multipliers
        scale, variables = max(1.0, max_norm(user.gradient)), user.problem.variables
        is_held = np.where(reduced > 0, user.x == variables.lower, user.x == variables.upper)
        errors = self._estimates.check(user.x, weights, is_held & (abs(reduced) > _FIRMLY * scale))
        self._checks += 1
        fresh = w.point.at_x(w.point.x)
        found = measure(fresh.user, -weights[1:])
        doubt = _harmful(fresh.user, found.bound_multipliers, errors).max() / scale
        return Check(fresh, found.optimality, float(doubt), self._checks == 1)

    def tune(self, w: Iterate, noise: Vector) -> Point:
        user = w.point.user
        target = WELL_WITHIN_TOL * self._tol * max(1.0, max_norm(user.gradient))
        self._errors = self._estimates.tune(user.x, _weights(w), noise, target)
        self._tunings, self._tuned_at, self._row_noise = self._tunings + 1, w.point, noise[1:]
        self._noise = float(noise[0])
        self._range = _range(w.point)
        return w.point.at_x(w.point.x)

    def solution(self, w: Iterate, is_stuck: bool = False) -> Ending | None:
        """The point, if its KKT errors are lost in the differences' own, and those are small."""
        if self._tuned_at is None:
            return None
        point, user, multipliers = w.point, w.point.user, -_weights(w)[1:]
        allowance = Allowance(
            _SURE * self._row_noise, (_STUCK if is_stuck else _SURE) * self._errors
        )
        found = measure(user, multipliers, allowance)
        if not found.worst <= self._tol:
            return None
        doubt = _harmful(user, found.bound_multipliers, _SURE * self._errors)
        scale = max(1.0, max_norm(user.gradient))
        error = measure(user, multipliers).optimality + doubt.max() / scale
        if error <= self._tol:  # then the usual tests apply
            return None
        doubt = np.maximum(doubt, _harmful(user, found.bound_multipliers, 0 * doubt, True))
        unseen = max_norm(doubt * _user_sizes(point))
        if not unseen <= _ROUGHEST * self._range:
            return None
        noise = f", as f's noise of about {self._noise:.0e} allows" if self._noise else ""
        reason = (
            f"a KKT point within {error:.0e}, which is as closely as differences can tell{noise}"
        )
        return Ending(point, w.multipliers, Evidence(Cause.KKT_POINT, reason, allowance))

    def is_sharp(self, w: Iterate) -> bool:
        """Whether the tuned differences' errors are within tol."""
        user = w.point.user
        reduced = measure(user, -_weights(w)[1:]).bound_multipliers
        doubt = _harmful(user, reduced, self._errors).max()
        return bool(doubt <= self._tol * max(1.0, max_norm(user.gradient)))


def too_rough(noise: Vector) -> str:
    if noise.any():
        return (
            f"the functions have noise of about {noise.max():.0e}, too much for differences; "
            "compute them more exactly, as with a tighter integrator tolerance"
        )
    return "differences are too rough there; give derivatives, or try another start"


def _weights(w: Iterate) -> Vector:
    return np.append(1.0, -w.point.form.user_multipliers(w.multipliers))


def _room(point: Point) -> Vector:
    variables = point.form.variables
    return np.minimum(np.minimum(point.x - variables.lower, variables.upper - point.x), 1.0)


def _user_sizes(point: Point) -> Vector:
    return np.maximum(np.abs(point.user.x), point.form.user_x(np.ones(point.x.size)))


def _range(point: Point) -> float:
    """What f spans within a step of x's own size, if it rises as a parabola does."""
    rise = abs(Line(point).far.user.objective - point.user.objective) / FAR**2
    return rise if math.isfinite(rise) else abs(point.user.objective)


def _harmful(user: UserPoint, reduced: Vector, errors: Vector, whole: bool = False) -> Vector:
    """An error is harmless while it only changes the size of an active bound's multiplier."""
    variables = user.problem.variables
    downward = np.maximum(errors + reduced, 0) * np.minimum(user.x - variables.lower, 1)
    upward = np.maximum(errors - reduced, 0) * np.minimum(variables.upper - user.x, 1)
    worst = np.nan_to_num(np.maximum(downward, upward), nan=0.0, posinf=np.inf)
    return worst if whole else np.minimum(errors, worst)
