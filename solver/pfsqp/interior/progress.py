"""Notices when Newton's steps get nowhere."""

from collections import deque
from itertools import islice

from pfsqp._kernel import max_norm
from pfsqp.interior.state import State

# So many steps in a row, with shares that add up to less than this, are jammed against bounds.
_JAM_STEPS, _JAM_SHARE = 8, 0.05
_EQUATIONS_JAM_STEPS, _EQUATIONS_JAM_SHARE = 2, 0.01  # with no barrier to turn them away
_CREEP_STEPS, _WILD_STEPS = 10, 6  # that must bring ‖g‖ down to the next share of itself
_LEAST_FALL = 0.9
_WILD_MULTIPLIER, _FAR_FROM_FEASIBLE = 1e7, 1e-3


class Progress:
    def __init__(self, state: State) -> None:
        self._state = state
        self._shares: deque[float] = deque(maxlen=_JAM_STEPS)
        # ‖g‖ along the latest run of restoration steps, and of steps with wild multipliers.
        self._restored: deque[float] = deque(maxlen=_CREEP_STEPS)
        self._wild: deque[float] = deque(maxlen=_WILD_STEPS)

    def forget(self) -> None:
        for record in self._shares, self._restored, self._wild:
            record.clear()

    def note(self, share: float, is_restoration: bool) -> None:
        state = self._state
        self._shares.append(share)
        is_wild = max_norm(state.multipliers) > _WILD_MULTIPLIER * state.unit
        for record, goes_on in (self._restored, is_restoration), (self._wild, is_wild):
            if goes_on:
                record.append(state.infeasibility)
            else:
                record.clear()

    def is_stuck(self) -> bool:
        state = self._state
        steps, least = _JAM_STEPS, _JAM_SHARE
        if state.solves_equations:
            steps, least = _EQUATIONS_JAM_STEPS, _EQUATIONS_JAM_SHARE
        if len(self._shares) >= steps and sum(islice(reversed(self._shares), steps)) < least:
            return True
        # Multipliers explode where the linearised rows cannot be met within the bounds.
        if state.infeasibility > _FAR_FROM_FEASIBLE and _is_level(self._wild):
            return True
        return _is_level(self._restored) and not state.is_feasible


def _is_level(violations: deque[float]) -> bool:
    return len(violations) == violations.maxlen and violations[-1] > _LEAST_FALL * violations[0]
