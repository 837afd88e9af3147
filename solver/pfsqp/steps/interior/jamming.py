"""Notices when Newton's steps jam against bounds, or creep."""

from collections import deque

from pfsqp.steps.interior.state import State

_CREEP_STEPS, _LEAST_FALL = 10, 0.9  # so many restoration steps must leave less than this of ‖g‖


class Jamming:
    def __init__(self, state: State, steps: int, least_share: float) -> None:
        """So many steps in a row are jammed if their shares add up to less than `least_share`."""
        self._state, self._least_share = state, least_share
        self._shares: deque[float] = deque(maxlen=steps)
        self._restored: deque[float] = deque(maxlen=_CREEP_STEPS)

    def forget(self) -> None:
        self._shares.clear()
        self._restored.clear()

    def note(self, share: float, is_restoration: bool) -> None:
        self._shares.append(share)
        if is_restoration:
            self._restored.append(self._state.infeasibility)
        else:
            self._restored.clear()

    def is_stuck(self) -> bool:
        state, shares, restored = self._state, self._shares, self._restored
        is_jammed = len(shares) == shares.maxlen and sum(shares) < self._least_share
        creeps = len(restored) == _CREEP_STEPS and restored[-1] > _LEAST_FALL * restored[0]
        return (is_jammed or (creeps and not state.is_feasible)) and state.departures.jamming_check
