"""μ, the weight of the barrier."""

import math
from collections import deque

import numpy as np

from pfsqp._kernel import Direction, max_norm
from pfsqp.method.delta import MEMORY
from pfsqp.model.precision import MODERATE, SETTLED, SHORT_MOVE, VISIBLE, WELL_WITHIN_TOL
from pfsqp.steps.interior.newton import Newton
from pfsqp.steps.interior.state import State

_MEHROTRAS_POWER = 3  # of the share of the gap that the probe leaves
_HELD = 0.8  # of the mean product d·z, when μ stops being free
_HIGHEST = 1e3  # times the first μ
_CENTRED = 10.0  # times μ: the error at which a barrier problem counts as solved
_FALL = 0.2  # of a held μ, which in the end falls to its power 1.5


class BarrierParameter:
    """Mehrotra's probe while the model is convex and the KKT error falls. Otherwise μ is held
    until its barrier problem is solved, as Nocedal, Wächter and Waltz propose."""

    _raised = 0.0  # μ, if it has just risen and is to stay for a step

    def __init__(self, state: State, newton: Newton, mu: float, is_free: bool) -> None:
        self._state, self._newton = state, newton
        self.value, self._is_free = mu * bool(state.barrier.sides), is_free
        self._recent: deque[float] = deque(maxlen=MEMORY)
        self._ceiling = _HIGHEST * max(mu, self._mean_product)
        self._target = WELL_WITHIN_TOL * state.context.tol

    def choose(self) -> Direction | None:
        """Sets μ for the factored system. Returns the probe, if the step is to correct it."""
        state, recent = self._state, self._recent
        if not self.value:
            return None
        if self.value <= self._last and self._is_centred():  # and yet the solve is not done
            self._target *= _FALL * _FALL
        error, floor, self._raised = state.residual, max(self._floor, self._raised), 0.0
        may_be_free = self._newton.shift == 0 and (len(recent) < MEMORY or error < max(recent))
        if self._is_free and not may_be_free:
            self._is_free = False
            self.value = min(max(_HELD * self._mean_product, floor), self._ceiling)
        if not self._is_free:
            while self.value > floor and self._is_centred():
                mu = self.value / state.unit
                self.value = max(floor, state.unit * mu * min(_FALL, math.sqrt(mu)))
                self._is_free = may_be_free
            if not self._is_free:
                return None
        recent.append(error)
        probe = self._newton.probe()
        left = state.barrier.gap_after(probe) / state.errors.gap
        centring = max(left**_MEHROTRAS_POWER, VISIBLE) if -1 < left < 1 else 1.0
        self.value = min(max(centring * self._mean_product, floor), self._ceiling)
        return probe

    def follow(self, gain: float) -> None:
        """On the central path f is within Σd·z of its least value. So a step that the bounds cut
        short, and that gains more than that, shows that μ is too small."""
        level = _CENTRED * gain / max(self._state.barrier.sides, 1)
        if 0 < 2 * self.value < level and self._state.departures.barrier_increase:
            self.value = self._raised = min(level, MODERATE * self.value)
            self._ceiling, self._is_free = max(self._ceiling, self.value), False

    @property
    def _breach(self) -> float:
        """Beyond what rounding may leave."""
        return max_norm(self._state.barrier.here.g()) - SETTLED

    @property
    def _mean_product(self) -> float:
        return self._state.errors.gap / max(self._state.barrier.sides, 1)

    @property
    def _last(self) -> float:
        """Small enough for each product to pass the KKT test, and their sum to leave f exact."""
        point = self._state.point
        for_the_sum = max(SHORT_MOVE, abs(point.objective)) / self._state.barrier.sides
        for_the_user = abs(point.form.objective_scale) * max(1.0, max_norm(point.user.gradient))
        return self._target * min(
            for_the_sum, max(1.0, min(max_norm(point.gradient), for_the_user))
        )

    @property
    def _floor(self) -> float:
        """While the rows are broken it is higher, since steps would jam against the bounds."""
        state = self._state
        breach = min(self._breach, 1.0)
        share_of_f = WELL_WITHIN_TOL * abs(state.point.objective) / state.barrier.sides
        return max(self._last, min(breach * min(SHORT_MOVE * state.unit, share_of_f), self.value))

    def _is_centred(self) -> bool:
        state, multipliers = self._state, self._state.multipliers
        errors = state.barrier.errors(self.value)
        mean = np.abs(multipliers).sum() / max(multipliers.size, 1)
        worst = max(
            errors.worst_stationarity / max(1.0, mean / (MODERATE * state.unit)),
            errors.worst_complementarity,
            self._breach * state.unit,
        )
        return worst <= _CENTRED * self.value
