"""δ, the violation that minimisation may cause and restoration must get under."""

import math
from collections import deque
from typing import NamedTuple

from pfsqp.options import Options

_FLOOR = 1e-14  # rounding leaves about this much of ‖g‖
_ROOM = 4.0  # times a ‖g‖ that cannot be lowered, or that a jump has caused: room for steps
# δ is at most so many times the largest ‖r‖ of so many outer iterations: ‖r‖ dips on its way down.
_LEAD, _MEMORY = 30.0, 4
# A δ that holds back steps may widen by the first factor, up to its first value times the second
# for each outer iteration since.
_WIDENING, _ENVELOPE_FALL = 1e3, 0.97
_WORTH_WIDENING = 10.0


class Pace(NamedTuple):
    """The limits on a bounded δ: where it starts, and what an outer iteration leaves of it."""

    first: float | None  # times ‖g‖ or `least_violation`, whichever is larger; None for τ
    least_violation: float
    fastest_fall: float
    slowest_fall: float  # when minimisation broke off before ‖r‖ ≤ δ
    begins_at_jumps: bool
    follows_from: int = _MEMORY  # the outer iteration from which recent residuals cap it


# ‖r‖ can be huge in f's units, or dip far from the solution. δ follows neither: a wide δ lets
# trust-region steps stray, and a narrow one forces tiny steps along curved rows.
TRUST_REGION_PACE = Pace(None, 1.0, 0.1, 0.9, False)
# Cutting an interior step short costs its centrality too, so δ falls slowly unless ‖r‖ leads.
BARRIER_PACE = Pace(100.0, 100.0, 0.97, 0.9, True, 1)
# Newton's method for equations often raises ‖g‖ for a step or two, and seldom gains from more.
EQUATIONS_PACE = Pace(100.0, 0.01, 0.5, 0.5, True)


class Delta:
    """The whole schedule. Only the loops call its methods."""

    def __init__(self, options: Options, is_bounded: bool) -> None:
        self._follows_residual = options.delta_schedule == "residual"
        self._tau, self._given = options.tau, options.initial_delta
        self.is_bounded = is_bounded
        self._floor = _FLOOR
        self.value = self._envelope = math.nan
        self.outer = 0  # k

    def begin(self, pace: Pace) -> None:
        """Starts afresh at the next outer iteration."""
        self._pace, self._is_first = pace, True
        self._residuals: deque[float] = deque(maxlen=_MEMORY)

    def shrink(self, residual: float, infeasibility: float, was_reached: bool) -> None:
        """Step 1 of the main loop. `was_reached` is false if minimisation broke off early."""
        is_first, self._is_first, last, pace = self._is_first, False, self.value, self._pace
        self.outer += 1
        self.value = self._tau * (residual if is_first or self._follows_residual else last)
        if self._given is not None:
            self._envelope = self.value = self._given
            self._given = None
            return
        if not self.is_bounded:
            return
        if is_first:
            self._envelope = self.value = (pace.first or self._tau) * max(
                pace.least_violation, infeasibility
            )
        elif was_reached:
            self.value = max(
                min(self.value, self._tau * last), pace.fastest_fall * last, self._floor
            )
        else:
            self.value = max(pace.slowest_fall * last, self._floor)
        self._envelope *= _ENVELOPE_FALL
        (recent := self._residuals).append(residual)
        if self._follows_residual and len(recent) >= pace.follows_from:
            least = self._floor if len(recent) == _MEMORY else 1.0  # the start may be a saddle
            self.value = min(self.value, max(_LEAD * max(recent), least))

    @property
    def may_widen(self) -> bool:
        return self._envelope > _WORTH_WIDENING * self.value

    def widen(self) -> None:
        """It followed ‖r‖ into a dip, far from the solution."""
        self.value = min(_WIDENING * self.value, self._envelope)
        self._residuals.append(self.value)

    def settle_for(self, infeasibility: float) -> None:
        """The rows disagree by less than the user cares about, so δ must not ask for more."""
        self.value = self._floor = _ROOM * infeasibility

    def reopen(self, infeasibility: float, least: float) -> None:
        """After a jump."""
        self.value = max(_ROOM * infeasibility, least)
