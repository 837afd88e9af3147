"""The named points at which safeguards plug into the interior path."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from pfsqp.core.path import Jump
from pfsqp.paths.interior.newton import Newton
from pfsqp.paths.interior.state import State


class Watch(Protocol):
    def forget(self) -> None: ...
    def note(self, share: float, is_restoration: bool) -> None: ...
    def is_stuck(self) -> bool: ...


class Plugs(NamedTuple):
    # Sees each step, and says when Newton's direction should be given up.
    over_all_steps: Callable[[State], Watch]
    # Given the error in stationarity before a step with λ > 0: whether to fit y afresh.
    after_shifted_step: Callable[[State, float], bool]
    # Where to look again from, if the last model was not convex.
    at_kkt_point: Callable[[State, Newton], Jump | None]
