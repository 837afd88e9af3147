"""μ, the weight of the barrier."""

import math
from collections import deque

import numpy as np

from pfsqp._kernel import Direction, max_norm
from pfsqp.model.precision import WELL_WITHIN_TOL
from pfsqp.steps.interior.newton import Newton
from pfsqp.steps.interior.state import State

_MEMORY = 4  # μ is free while the KKT error beats the worst of this many
_MEHROTRAS_POWER = 3  # of the share of the gap that the probe leaves
_LEAST_CENTRING = 1e-4  # of the mean product d·z
_HELD = 0.8  # of the mean product d·z, when μ stops being free
_HIGHEST = 1e3  # times the first μ
_CENTRED = 10.0  # times μ: the error at which a barrier problem counts as solved
_FALL = 0.2  # of a held μ, which in the end falls to its power 1.5
# With a row off by 1 or more, μ stops at the first in the unit of f, or Σd·z at the second times f.
_FAR_OFF, _FAR_OFF_GAP = 1e-2, 0.1
_TOO_SOON, _MOST_RISE = 2.0, 100.0  # a step's gain over Σd·z, and the factor on μ after it
_LARGE_MULTIPLIERS = 100.0  # beyond this mean, stationarity is measured against them


class BarrierParameter:
    """Mehrotra's probe while the model is convex and the KKT error falls. Otherwise μ is held
    until its barrier problem is solved, as Nocedal, Wächter and Waltz propose."""

    def __init__(self, state: State, newton: Newton) -> None:
        self._state, self._newton = state, newton
        self._recent: deque[float] = deque(maxlen=_MEMORY)
        self.value, self._is_free, self._ceiling = 0.0, False, math.inf

    def begin(self, mu: float, is_free: bool) -> None:
        self.value, self._is_free = mu if self._state.barrier.sides else 0.0, is_free
        self._recent.clear()
        self._ceiling = _HIGHEST * max(mu, self._mean_product)

    def after_cut_step(self, gain: float) -> None:
        """On the central path f is within Σd·z of its least value. A short step that gains far more
        shows that μ fell too soon, so it comes back up."""
        state = self._state
        level = gain / max(state.barrier.sides, 1)
        matters = gain > state.tol * max(1.0, abs(state.point.objective))
        if matters and 0 < _TOO_SOON * self.value < level:
            self.value, self._is_free = min(level, _MOST_RISE * self.value), False

    def choose(self) -> Direction | None:
        """Sets μ for the factored system. Returns the probe, if the step is to correct it."""
        state, recent = self._state, self._recent
        if not self.value:
            return None
        error, floor = state.residual.norm, self._floor
        may_be_free = self._newton.shift == 0 and (len(recent) < _MEMORY or error < max(recent))
        if self._is_free and not may_be_free:
            self._is_free = False
            self.value = min(max(_HELD * self._mean_product, floor), self._ceiling)
        if not self._is_free:
            is_spent = state.stood_still > 1  # no step will solve this barrier problem better
            while self.value > floor and (is_spent or self._is_centred()):
                is_spent = False
                mu = self.value / state.unit
                self.value = max(floor, state.unit * mu * min(_FALL, math.sqrt(mu)))
                self._is_free = may_be_free
            if not self._is_free:
                return None
        recent.append(error)
        probe = self._newton.probe()
        left = state.barrier.gap_after(probe) / state.errors.gap
        centring = max(left**_MEHROTRAS_POWER, _LEAST_CENTRING) if -1 < left < 1 else 1.0
        self.value = min(max(centring * self._mean_product, floor), self._ceiling)
        return probe

    @property
    def _mean_product(self) -> float:
        return self._state.errors.gap / max(self._state.barrier.sides, 1)

    @property
    def _floor(self) -> float:
        """Small enough for each product to pass the KKT test, and their sum to leave f exact.
        While the rows are broken it is higher, since steps would jam against the bounds."""
        state, point = self._state, self._state.point
        for_the_sum = max(1.0, abs(point.objective)) / state.barrier.sides
        in_users_units = (abs(point.form.objective_scale) or 1) * point.user.slope
        for_each = min(in_users_units, max(1.0, max_norm(point.gradient)))
        breach = min(max_norm(state.barrier.here.g()), 1.0)
        far_off = min(
            _FAR_OFF * state.unit, _FAR_OFF_GAP * abs(point.objective) / state.barrier.sides
        )
        last = WELL_WITHIN_TOL * state.tol * min(for_the_sum, for_each)
        return max(last, min(breach * far_off, self.value))

    def _is_centred(self) -> bool:
        state, multipliers = self._state, self._state.multipliers
        errors = state.barrier.errors(self.value)
        mean = np.abs(multipliers).sum() / max(multipliers.size, 1)
        worst = max(
            errors.worst_stationarity / max(1.0, mean / (_LARGE_MULTIPLIERS * state.unit)),
            errors.worst_complementarity,
            max_norm(state.barrier.here.g()) * state.unit,
        )
        return worst <= _CENTRED * self.value
