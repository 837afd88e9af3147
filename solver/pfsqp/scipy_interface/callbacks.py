"""SciPy's three callback signatures and its limit on calls, as observers of the solver."""

import inspect
import time
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from pfsqp.problem import Vector
from pfsqp.scipy_interface.functions import Function
from pfsqp.trace import LimitReached, Observer, TraceRow


class CallLimit:
    """Stops the solve once the objective has had its calls. Like L-BFGS-B, between iterations."""

    def __init__(self, most_calls: float, objective: Function, inner: Observer | None) -> None:
        self._most_calls, self._objective, self._inner = most_calls, objective, inner

    def __call__(self, row: TraceRow, x: Vector) -> None:
        if self._inner is not None:
            self._inner(row, x)
        if self._objective.calls > self._most_calls:
            raise LimitReached(f"fun was called {self._objective.calls} times; raise maxfun")


def observe_with(callback: Callable[..., Any] | None, objective: Function) -> Observer | None:
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    wants_stop = _adapted(callback)
    started = time.perf_counter()

    def observer(row: TraceRow, x: Vector) -> None:
        if row.iteration == 0:
            return
        state = OptimizeResult(
            x=x.copy(),
            fun=row.objective,
            nit=row.iteration,
            niter=row.iteration,
            nfev=objective.calls,
            constr_violation=row.infeasibility,
            optimality=row.residual,
            tr_radius=row.radius,
            execution_time=time.perf_counter() - started,
        )
        if wants_stop(state):
            raise StopIteration

    return observer


def _adapted(callback: Callable[..., Any]) -> Callable[[OptimizeResult], object]:
    """A call that is true when the callback asks to stop, as trust-constr's may."""
    try:
        parameters = list(inspect.signature(callback).parameters.values())
    except ValueError:  # some built-ins have no signature
        parameters = []
    if [parameter.name for parameter in parameters] == ["intermediate_result"]:
        return lambda state: callback(intermediate_result=state)
    if len(parameters) > 1 and _takes_state(parameters[1]):
        return lambda state: callback(state.x.copy(), state)

    def with_x_alone(state: OptimizeResult) -> None:
        callback(state.x)

    return with_x_alone


def _takes_state(second: inspect.Parameter) -> bool:
    positional = second.kind in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD)
    return positional and (second.default is second.empty or second.name == "state")
