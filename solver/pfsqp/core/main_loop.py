"""The main loop: shrink δ, restore, minimise."""

from pfsqp.core.minimisation import Minimisation
from pfsqp.core.monitor import Monitor
from pfsqp.core.restoration import Restoration
from pfsqp.core.settings import TAU
from pfsqp.core.state import State

_FASTEST_FALL, _SLOWEST_FALL = 0.1, 0.9


def main_loop(state: State, monitor: Monitor, schedule: str) -> None:
    restoration, minimisation = Restoration(state, monitor), Minimisation(state, monitor)
    while not monitor.stops():  # step 4
        state.delta = _next_delta(state, schedule)  # step 1
        state.outer += 1
        iterations_before = monitor.iterations
        restoration.run()  # step 2
        # A patient δ can lag behind ‖r‖, and must not fall again without a step in between.
        is_idle = state.departures.patient_delta and monitor.iterations == iterations_before
        if state.residual.norm >= state.delta or is_idle:
            minimisation.run()  # step 3


def _next_delta(state: State, schedule: str) -> float:
    is_first = state.outer == 0
    delta = TAU * (state.residual.norm if is_first or schedule == "residual" else state.delta)
    if not state.departures.patient_delta:
        return delta
    # ‖r‖ can be huge in f's units, or dip far from the solution. δ follows neither: a wide δ lets
    # the iterates stray, and a narrow one forces tiny steps along curved rows.
    if is_first:
        return TAU * max(1.0, state.point.infeasibility)
    if state.wants_restoration:  # ‖r‖ has not reached the last δ yet
        return max(_SLOWEST_FALL * state.delta, state.smallest_delta)
    return max(min(delta, TAU * state.delta), _FASTEST_FALL * state.delta, state.smallest_delta)
