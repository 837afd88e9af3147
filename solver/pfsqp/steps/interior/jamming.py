"""Notices when Newton's steps jam against bounds, or creep."""

from collections import deque

from pfsqp.steps.interior.state import State

_CREEP_STEPS, _LEAST_FALL = 10, 0.9  # so many restoration steps must leave less than this of ‖g‖
_MOST_STANDSTILLS = 20  # enough for μ to fall through all its range


class Jamming:
    def __init__(self, state: State, steps: int, least_share: float) -> None:
        """So many steps in a row are jammed if their shares add up to less than `least_share`."""
        self._state, self._least_share = state, least_share
        self._shares: deque[float] = deque(maxlen=steps)
        self._violations: deque[float] = deque(maxlen=_CREEP_STEPS)
        self._restorations = 0  # in a row

    def forget(self) -> None:
        self._shares.clear()
        self._violations.clear()
        self._restorations = self._state.stood_still = 0

    def note(self, share: float, is_restoration: bool) -> None:
        self._shares.append(share)
        self._violations.append(self._state.infeasibility)
        self._restorations = self._restorations + 1 if is_restoration else 0

    def is_stuck(self) -> bool:
        state, shares = self._state, self._shares
        is_jammed = len(shares) == shares.maxlen and sum(shares) < self._least_share
        is_jammed |= state.stood_still > _MOST_STANDSTILLS
        is_stuck = is_jammed or (self._creeps() and not state.is_feasible)
        return is_stuck and state.departures.jamming_check

    def _creeps(self) -> bool:
        """Minimisation may raise ‖g‖. But if whole steps leave it as it is, the rows disagree."""
        recent = self._violations
        if len(recent) < _CREEP_STEPS or recent[-1] <= _LEAST_FALL * recent[0]:
            return False
        is_level = min(recent) > _LEAST_FALL * max(recent) and sum(self._shares) > 1
        return is_level or self._restorations >= _CREEP_STEPS
