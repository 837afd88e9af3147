"""δ, the violation that minimisation may cause and restoration must get under."""

import math
from collections import deque
from typing import NamedTuple

from pfsqp.model.precision import ROUNDING
from pfsqp.options import Options

# δ is at most so many times the largest ‖r‖ of so many outer iterations: ‖r‖ dips on its way down.
_LEAD, MEMORY = 30.0, 4
_SLOWEST_FALL = 0.9  # when minimisation broke off before ‖r‖ ≤ δ


class Pace(NamedTuple):
    """The limits on a bounded δ: where it starts, and what an outer iteration leaves of it."""

    first: float | None  # times ‖g‖ or `least_violation`, whichever is larger; None for τ
    least_violation: float
    fastest_fall: float
    slowest_fall: float = _SLOWEST_FALL
    follows_from: int = MEMORY  # the outer iteration from which recent residuals cap it


# ‖r‖ can be huge in f's units, or dip far from the solution. δ follows neither: a wide δ lets
# trust-region steps stray, and a narrow one forces tiny steps along curved rows.
TRUST_REGION_PACE = Pace(None, 1.0, 0.1)
# Cutting an interior step short costs its centrality too, so δ starts wide and falls slowly.
_WIDE = 100.0
BARRIER_PACE = Pace(_WIDE, _WIDE, 0.97, follows_from=1)
# Newton's method for equations often raises ‖g‖ for a step or two, and seldom gains from more.
EQUATIONS_PACE = Pace(_WIDE, 1 / _WIDE, 0.5, 0.5)


class Delta:
    """One attempt's schedule. Only the main loop moves it on."""

    def __init__(self, options: Options, is_bounded: bool, outer: int) -> None:
        self._options, self.is_bounded = options, is_bounded
        self._residuals: deque[float] = deque(maxlen=MEMORY)
        self.value, self.outer = math.nan, outer  # δₖ and k

    def shrink(self, pace: Pace, residual: float, infeasibility: float, was_reached: bool) -> None:
        """Step 1 of the main loop. `was_reached` is false if minimisation broke off early."""
        options, last, recent = self._options, self.value, self._residuals
        is_first, follows_residual = not recent, options.delta_schedule == "residual"
        self.outer += 1
        recent.append(residual)
        self.value = options.tau * (residual if is_first or follows_residual else last)
        if is_first and options.initial_delta:
            self.value = options.initial_delta
        elif self.is_bounded:
            if is_first:
                self.value = (pace.first or options.tau) * max(pace.least_violation, infeasibility)
            elif was_reached:
                self.value = max(min(self.value, options.tau * last), pace.fastest_fall * last)
            else:
                self.value = pace.slowest_fall * last
            if follows_residual and len(recent) >= pace.follows_from:
                # The start may be a saddle, whose ‖r‖ says nothing of the way ahead.
                self.value = min(self.value, max(_LEAD * max(recent), len(recent) < MEMORY))
            self.value = max(self.value, ROUNDING)
