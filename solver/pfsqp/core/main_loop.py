"""The main loop: shrink δ, restore, minimise."""

import math

from pfsqp.core.minimisation import Minimisation
from pfsqp.core.monitor import Monitor
from pfsqp.core.restoration import Restoration
from pfsqp.core.settings import TAU, X
from pfsqp.core.state import State


def main_loop(state: State, monitor: Monitor, schedule: str) -> None:
    restoration, minimisation = Restoration(state, monitor), Minimisation(state, monitor)
    while not monitor.stops():  # step 4
        state.outer += 1
        state.delta = next_delta(state, schedule)  # step 1
        iterations_before = monitor.iterations
        restoration.run()  # step 2
        # A patient δ can lag behind ‖r‖, and must not fall without a step in between.
        is_idle = state.departures.patient_delta and monitor.iterations == iterations_before
        if state.residual.norm > state.delta or is_idle:
            minimisation.run()  # step 3


def next_delta(state: State, schedule: str) -> float:
    is_first = state.delta == math.inf
    delta = TAU * (state.residual.norm if is_first or schedule == "residual" else state.delta)
    if not state.departures.patient_delta:
        return delta
    # ‖r‖ can be huge in f's units, or dip far from the solution; δ follows neither.
    if is_first:
        reference = max(1.0, state.point.infeasibility)
        return min(
            max(delta, X.get("d0lo", 0.5) * reference),
            max(X.get("d0abs", 10.0), X.get("d0hi", 0.5) * reference),
        )
    return max(
        min(delta, X.get("dhi", TAU) * state.delta),
        X.get("dlo", 0.1) * state.delta,
        state.smallest_delta,
    )
