"""The interior path, as the loops and the driver see it."""

import math

import numpy as np

from pfsqp._kernel import Direction, max_norm
from pfsqp.method.delta import BARRIER_PACE, MEMORY
from pfsqp.method.path import Forecast, Step
from pfsqp.model.point import Point
from pfsqp.model.precision import (
    LARGEST_NOISE,
    MODERATE,
    SHORT_MOVE,
    TINY,
    VISIBLE,
)
from pfsqp.problem import Vector
from pfsqp.steps.base import Context
from pfsqp.steps.interior.barrier_parameter import BarrierParameter
from pfsqp.steps.interior.equations import EquationsPath
from pfsqp.steps.interior.fit import BarrierFit
from pfsqp.steps.interior.newton import Newton
from pfsqp.steps.interior.search import CUT, NewtonStep, Search
from pfsqp.steps.interior.start import widen
from pfsqp.steps.interior.state import KEEP, Move, State
from pfsqp.trace import Phase

_FIRST_MU, _FIRST_PRODUCT = 0.3, 3.0  # in the unit of f
# The share of those that a warm start gets: so many times its KKT error, and at least the second.
_MARGIN, _WARMEST = 10.0, 1e-5
_SLIGHTEST = 1e-3  # the least share of those that a small f gets
_OVERSHOOT = 10.0  # times the radius: a shorter step is only cut, which takes no new factors
_MOST_PULLS = 4
_LEAST_KEPT = 1e-8  # of a distance to a bound; nearer 0, it loses its digits
_LARGEST_FIT = 1e3  # of y, in the unit of f; a larger one comes from nearly dependent rows


class InteriorPath(EquationsPath):
    pace, jam = BARRIER_PACE, MEMORY

    def __init__(
        self,
        point: Point,
        multipliers: Vector,
        depth: float | None,
        radius: float | None,
        context: Context,
    ) -> None:
        """`depth` is how far inside the bounds to seek the centre. Multipliers that nearly fit get
        a barrier as slight as their error."""
        cold = (
            min(max(_MARGIN * point.residual(multipliers)[1], _WARMEST), 1.0)
            if multipliers.any()
            else 1.0
        )
        State.__init__(self, point, depth or SHORT_MOVE * cold, radius, context)
        self._newton, point = Newton(self, "relaxed"), self.point
        # A barrier that outweighs all of f would drag a good start off to the centre of the bounds.
        size = max(abs(point.objective), float(abs(point.gradient) @ point.sizes)) or math.inf
        unit = min(
            self.unit * cold * cold, max(size / max(self.barrier.sides, 1), _SLIGHTEST * self.unit)
        )
        self._begin(_FIRST_MU * unit, _FIRST_PRODUCT * unit, cold == 1, not depth)
        if cold < 1:
            self.set_multipliers(multipliers)
            self._needs_multipliers = False
        elif (
            self.infeasibility
            and self.barrier.sides
            and not (depth or multipliers.any())
            and self.departures.wide_start
        ):
            self._fit_multipliers()
            g = self.barrier.here.g()
            if depth := widen(self, self._newton.roughly(np.concatenate([0 * point.x, -g]))):
                unit = depth * max(self.unit, max_norm(self.point.gradient) / MODERATE)
                self._begin(_FIRST_MU * unit, _FIRST_PRODUCT * unit, False, True)
        if not point.form.objective_scale:
            # With f set aside, Newton's steps would seek the centre, and blow up if there is none.
            self._fit = BarrierFit(self, 0.0)

    def _begin(self, mu: float, product: float, is_capped: bool, is_free: bool) -> None:
        super()._resume(product, product if is_capped else math.inf)
        self._mu = BarrierParameter(self, self._newton, mu, is_free)
        self._search: Search | None = None
        self._needs_multipliers = True

    def _resume(self, *_: float) -> None:
        self._begin(self._mu.value, self._mu.value, False, False)

    def minimisation_step(self) -> Step | None:
        if (search := self._current()) is None:
            return self._stall()
        step, violation = search.step, self.infeasibility
        if -step.slope <= self.unit * violation * violation and (violation or step.probe is None):
            return None
        if step.slope < 0 and (found := search.lower_barrier()):
            if found[0].share < CUT:
                self._mu.follow(self.point.objective - found[0].point.objective)
            return self._take("minimisation", *found, step.mu)
        if not (step.probe or self.is_feasible) and (found := search.lower_violation(False, KEEP)):
            return self._take("restoration", *found, step.mu)
        return Step() if self._retreat(step, _MOST_PULLS) else self._stall()

    def _newton_restoration(self) -> Step | None:
        while search := self._current():
            if found := search.lower_violation(True, KEEP):
                return self._take("restoration", *found, search.step.mu)
            if not self._retreat(search.step, 1):  # it has least squares to turn to
                break
        return None

    def forecast(self) -> Forecast:
        """Factors that were shifted for the last step would hide what is left to gain."""
        if (self._newton.shift or self._newton.pull or not self.subproblems) and self._fit is None:
            self._current()
        return super().forecast()

    def _take(self, phase: Phase, move: Move, ratio: float, mu: float) -> Step:
        before, newton, self._search = self.errors.stationarity, self._newton, None
        step = super()._take(phase, move, ratio, mu)
        # λ's pull leaks into y, which enlarges the next Hessian, and so the next λ.
        limit = max(
            2 * before,
            self.unit / VISIBLE,
            newton.shift and max_norm(self.barrier.bound_multipliers()),
        )
        if (
            (newton.shift or newton.pull)
            and self.errors.stationarity > limit
            and self.departures.multiplier_reset
        ):
            self._needs_multipliers, newton.last_shift = True, 0.0
        return step

    def _current(self) -> Search | None:
        """The step at this point, which both phases share. None if no solve can be trusted."""
        if self._is_stuck or self._search:
            return self._search
        if self._needs_multipliers:
            self._fit_multipliers()
        self.hessian, self._pulls = self.context.hessian(self.point, self.multipliers), 0
        if self._newton.factor(self.hessian):
            self.is_regular = not self._newton.shift
            self._search = self._within_radius(self._corrected(self._mu.choose()))
        return self._search

    def _within_radius(self, search: Search | None) -> Search | None:
        """Turns a step that goes far beyond the radius toward the trust region's minimiser."""
        longest = _OVERSHOOT * self.box
        for _ in range(_MOST_PULLS - 1):
            if not (search and (way := search.step.direction).bound_share * way.reach > longest):
                break
            longer, longest = search, self.box
            if not self._pull(longer.step, 2 * way.reach / self.box, 1 / VISIBLE):
                return None
            search = self._corrected(longer.step.probe and self._newton.probe())
            if search and search.step.direction.reach > max(self.box, CUT * way.reach):
                return longer  # it is up against the rows
        return search

    def _retreat(self, step: NewtonStep, most_pulls: int) -> bool:
        """After a failed search, drops the corrector or shortens the step. False if that is all."""
        if step.probe is None:
            self._pulls += 1
            if self._pulls > most_pulls or not self._pull(step, MODERATE, _OVERSHOOT):
                return False
        self._search = self._solve(None)
        return self._search is not None

    def _pull(self, step: NewtonStep, factor: float, most: float) -> bool:
        """Levenberg and Marquardt's shift, for a step that is so many times shorter. `most` limits
        its growth."""
        newton = self._newton
        way = step.direction.x() / self.point.sizes
        curvature = abs(step.slope) / max(float(way @ way), TINY)
        last = max(newton.pull, LARGEST_NOISE * self.unit)
        newton.pull = max(factor * curvature, min(factor, most) * last)
        return newton.factor_again()

    def _corrected(self, probe: Direction | None) -> Search | None:
        """With Mehrotra's corrector, unless it shortens the step, as far from the central path."""
        search = self._solve(probe)
        share = search.step.direction.bound_share if search else 1.0
        if probe and share < probe.bound_share and self.departures.corrector_check:
            plain = self._solve(None)
            if plain and plain.step.direction.bound_share > share:
                return plain
        return search

    def _solve(self, probe: Direction | None) -> Search | None:
        mu = self._mu.value
        keep = max(min(KEEP, mu / self.unit), _LEAST_KEPT)
        if (direction := self._newton.direction(mu, keep, probe)) is None:
            return None
        slope = float(self.point.gradient @ direction.x()) + mu * direction.slope
        return Search(self, self._newton, NewtonStep(direction, probe, mu, slope, keep))

    def _fit_multipliers(self) -> None:
        """Sets y to the least-squares fit to ∇f and z, or to zero if that is wild."""
        point, system, self._needs_multipliers = self.point, self.system, False
        n, variables, rows = point.x.size, point.form.variables, point.form.rows
        fit = np.zeros_like(point.constraints)
        if fit.size:
            if not system.factorisations:  # so that one analysis serves the steps too
                system.load(self.context.hessian(point, self.multipliers), point.jacobian)
            system.load(None, point.jacobian)
            self.factor(
                np.append(
                    np.where(variables.lower < variables.upper, 1, np.inf), rows.lower < rows.upper
                )
            )
            z = self.barrier.bound_multipliers()
            if max_norm(point.gradient):
                fit = self._newton.roughly(np.append(point.gradient - z[:n], -z[n:]))[n:]
        self.set_multipliers(
            fit if max_norm(fit) < _LARGEST_FIT * self.unit else np.zeros_like(fit)
        )
