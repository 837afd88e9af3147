"""What IPOPT forgives: a start that is not a number, and bounds that are a hair too tight."""

from dataclasses import replace
from typing import Any

import numpy as np

from pfsqp.outcome import Outcome, outcome_fields
from pfsqp_bridges._starts import restarted
from pfsqp_bridges.solving import Bridge, Result, _not_started
from pfsqp_bridges.statuses import is_solved

_RELAXATION = 1e-8  # IPOPT's `bound_relax_factor`


class IpoptBridge(Bridge):
    """What every route solves with."""

    def __init__(self, problem: Any, settings: Any, scaling: Any = None) -> None:
        super().__init__(problem, settings, scaling)
        self._user_scaling = scaling

    def _solve(self, observer: Any, bound_multipliers0: Any) -> Result:
        problem: Any = self._problem
        if (guess := getattr(problem, "multipliers0", None)) is not None:
            problem.multipliers0 = guess if np.isfinite(guess).all() else None
        if not np.isfinite(problem.x0).all():
            is_fixed = problem.lower == problem.upper
            problem.x0 = np.where(
                is_fixed, problem.lower, problem.x0.clip(problem.lower, problem.upper)
            )
            for j in np.flatnonzero(~np.isfinite(problem.x0))[:1]:
                result, cause = _not_started(problem, "", False), f"x0[{j}] is {problem.x0[j]}"
                vars(result).update(
                    outcome_fields(Outcome.EVALUATION_ERROR, f"evaluation_error: {cause}")
                )
                return result
        result = super()._solve(observer, bound_multipliers0)
        if result.outcome in (Outcome.STALLED, Outcome.INFEASIBLE) and self._is_within_reach(
            result
        ):
            self._relax(result)
        return result

    def _is_within_reach(self, result: Result) -> bool:
        """Whether moving the bounds could mend the rows, as a trace flow of −1e-14 may.

        They are not moved from the start, since that would blur a model in small units.
        """
        problem, x, settings = self._problem, result.x, self._settings
        is_chosen = "bound_relax_factor" in dict(settings.given)
        if is_chosen or result.is_acceptable or not (result.nfev and len(problem.row_lower)):
            return False
        rows, moves = problem.constraints(x), _RELAXATION * np.maximum(1, np.abs(x))
        misses = np.abs(rows - rows.clip(problem.row_lower, problem.row_upper))
        reach = abs(problem.jacobian(x)) @ moves + settings.options.tol
        return bool(misses.max() > settings.options.tol and (misses <= reach).all())

    def _relax(self, result: Result) -> None:
        """The log and the counts stay those of the first solve."""
        settings = replace(self._settings, bound_relax_factor=_RELAXATION)
        bridge = Bridge(restarted(self._problem, result.x, None), settings, self._user_scaling)
        if is_solved(again := bridge._solve((), None)):  # type: ignore[arg-type, unused-ignore]
            again.message += (
                f", after {again.nit} more iterations with the bounds moved out by 1e-8"
            )
            vars(result).update(vars(again), nit=result.nit, trace=result.trace)
