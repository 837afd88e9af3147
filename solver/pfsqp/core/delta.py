"""δ, the violation that minimisation may cause and restoration must get under."""

import math

from pfsqp.core.settings import TAU

_FASTEST_FALL, _SLOWEST_FALL = 0.1, 0.9
_BREACHES_PER_WIDENING, _MOST_WIDENINGS, _WIDENING = 3, 10, 10.0


class Delta:
    """The whole schedule. Nothing else writes δ."""

    def __init__(self, schedule: str, is_patient: bool) -> None:
        self._follows_residual = schedule == "residual"
        self.is_patient = is_patient
        self._floor = 1e-14
        self._breaches = self._widenings = 0
        self.value = math.nan
        self.outer = 0  # k

    def shrink(self, residual: float, infeasibility: float, was_reached: bool) -> None:
        """Step 1 of the main loop. `was_reached` is false if minimisation broke off early."""
        is_first, last = self.outer == 0, self.value
        self.outer += 1
        self.value = TAU * (residual if is_first or self._follows_residual else last)
        if not self.is_patient:
            return
        # ‖r‖ can be huge in f's units, or dip far from the solution. δ follows neither: a wide δ
        # lets the iterates stray, and a narrow one forces tiny steps along curved rows.
        if is_first:
            self.value = TAU * max(1.0, infeasibility)
        elif was_reached:
            self.value = max(min(self.value, TAU * last), _FASTEST_FALL * last, self._floor)
        else:
            self.value = max(_SLOWEST_FALL * last, self._floor)

    def note_breach(self, residual: float) -> None:
        """Widens if ‖g‖ < δ alone keeps rejecting steps far from a solution."""
        self._breaches += 1
        is_cramped = self._breaches >= _BREACHES_PER_WIDENING and self.value < min(0.1, residual)
        if is_cramped and self.is_patient and self._widenings < _MOST_WIDENINGS:
            self._breaches, self._widenings = 0, self._widenings + 1
            self.value *= _WIDENING

    def settle_for(self, infeasibility: float) -> None:
        """The rows disagree by less than the user cares about, so δ must not ask for more."""
        self.value = self._floor = 4 * infeasibility

    def reset(self, value: float) -> None:
        """After a jump."""
        self.value = value
