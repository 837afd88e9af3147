"""Notices when the interior path's Newton steps get nowhere."""

from collections import deque
from itertools import islice
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pfsqp.paths.interior.state import State

# So many steps in a row, with shares that add up to less than this, are jammed against bounds.
_JAM, _EQUATIONS_JAM = (8, 0.05), (2, 0.01)  # the latter have no barrier to turn them away
_CREEP_STEPS, _LEAST_FALL = 10, 0.9  # so many restoration steps must leave less than this of ‖g‖


class StuckSteps:
    def __init__(self, state: "State") -> None:
        self._state = state
        self._shares: deque[float] = deque(maxlen=_JAM[0])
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
        steps, least = _EQUATIONS_JAM if state.solves_equations else _JAM
        is_jammed = len(shares) >= steps and sum(islice(reversed(shares), steps)) < least
        creeps = len(restored) == _CREEP_STEPS and restored[-1] > _LEAST_FALL * restored[0]
        return (is_jammed or (creeps and not state.is_feasible)) and state.departures.stuck_steps
