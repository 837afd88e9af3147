"""The one way in which every bridge solves a problem."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from pfsqp.compiled import first_above
from pfsqp.criteria import Criteria, Scaling
from pfsqp.linear.matrices import max_norm
from pfsqp.linear.system import KktSystem
from pfsqp.model.optimality import measure
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.names import label
from pfsqp.options import Options
from pfsqp.outcome import Outcome, outcome_fields
from pfsqp.problem import Problem, Vector
from pfsqp.solver import Solver
from pfsqp.trace import Observer
from pfsqp_bridges import _tally
from pfsqp_bridges._halting import HaltingProblem
from pfsqp_bridges._journal import Layout, logged
from pfsqp_bridges._relaxed import RelaxedProblem
from pfsqp_bridges._starts import Altered, on_active_bounds
from pfsqp_bridges._tolerances import DESIRED, acceptable_level, limits
from pfsqp_bridges.options import Settings
from pfsqp_bridges.statuses import is_solved

if TYPE_CHECKING:
    from pfsqp.sensitivity import Sensitivity

__all__ = ["Bridge", "Result", "Scaling", "split_bound_multipliers"]

Result: TypeAlias = SimpleNamespace  # with the fields of `pfsqp.Result`, which needs SciPy

_NEARLY = 100.0  # times tol, which may have held for a scaled problem
_RELAXATION = 1e-8  # IPOPT's `bound_relax_factor`
_GAVE_UP = Outcome.STALLED, Outcome.INFEASIBLE


class Bridge:
    """Solves as `pfsqp.Solver` does, with IPOPT's options in effect.

    A result is unscaled, but for `violation` and `optimality`, which are what `tol` bounds. Its
    signs are pfsqp's: ∇f = Jᵀ·multipliers + bound_multipliers. IPOPT's `mult_g`, and CasADi's
    `lam_g` and `lam_x`, are their negatives. Crossed bounds give `infeasible`, with `nfev` 0.
    Its `maximize` is the sense that was solved, which a negative scaling factor reverses.
    `is_acceptable` is true of a `stalled` result that has reached IPOPT's acceptable level.
    """

    def __init__(
        self, problem: Problem, settings: Settings, scaling: Scaling | None = None
    ) -> None:
        """`scaling` is used only with `nlp_scaling_method=user-scaling`."""
        self._problem: Any = problem
        self._settings = settings
        self._scaling = _scaling_in_effect(settings, scaling)
        self._is_reversed = bool(self._scaling and self._scaling.objective < 0)
        self._solver = self._solver_for(settings.bound_relax_factor)

    def solve(
        self,
        *,
        observer: Observer | None = None,
        bound_multipliers0: Vector | None = None,
        layout: Layout | None = None,
    ) -> Result:
        """`problem.multipliers0` is used unless `warm_start_init_point` is no, and
        `bound_multipliers0` only if it is yes. Both have pfsqp's signs.

        `observer(row, x)` gets each row of the trace and the unscaled x. It may raise
        StopIteration. `layout` replaces the look of the log.
        """
        settings = self._settings
        if _tally.recorder is not None:
            _tally.recorder.note(self._problem, settings.given)
        if not (settings.options.verbose or settings.output_file):
            return self._solve(observer, bound_multipliers0)
        solve = partial(self._solve, bound_multipliers0=bound_multipliers0)
        return logged(solve, observer, settings, layout or Layout())

    def _solve(self, observer: Observer | None, bound_multipliers0: Vector | None) -> Result:
        problem, settings = self._problem, self._settings
        maximize = bool(getattr(problem, "maximize", False)) != self._is_reversed
        if refusal := _mend_start(problem) or _crossed_bounds(problem):
            return _not_started(problem, *refusal, maximize)
        if settings.warm_start_init_point is False:
            problem = Altered(problem, multipliers0=None)
        elif settings.warm_start_init_point and bound_multipliers0 is not None:
            problem = on_active_bounds(problem, np.asarray(bound_multipliers0), maximize)
        result = self._run(problem, settings.bound_relax_factor, observer)
        if result.outcome in _GAVE_UP and self._is_within_reach(result):
            again = self._run(Altered(problem, x0=result.x, multipliers0=None), _RELAXATION, None)
            if is_solved(again):  # The log and its count stay those of the first solve.
                again.message += (
                    f", after {again.nit} more iterations with the bounds moved out by 1e-8"
                )
                vars(result).update(vars(again), nit=result.nit, trace=result.trace)
        result.maximize = maximize
        return result

    def _run(self, given: Any, relaxation: float, observer: Observer | None) -> Result:
        settings = self._settings
        problem: Any = HaltingProblem(given) if settings.halt_on_ampl_error else given
        if not relaxation:
            return self._solver.run(problem, observer=observer)
        # The bounds take half of `constr_viol_tol`, and the solver has the rest.
        most = 0.5 * settings.tolerances.get("constr_viol_tol", DESIRED.constr_viol_tol)
        solver = self._solver if settings.bound_relax_factor else self._solver_for(relaxation)
        result = solver.run(RelaxedProblem(problem, relaxation, most), observer=observer)
        if settings.honor_original_bounds:
            result.x = np.clip(result.x, given.lower, given.upper)
            result.fun = given.objective(result.x)
        return result

    def _solver_for(self, relaxation: float) -> Solver:
        settings = self._settings
        asked = limits(settings, bool(self._scaling), bool(relaxation))
        criteria = Criteria(self._scaling, asked, acceptable_level(settings, asked))
        if (options := settings.options).verbose:  # The journal prints.
            options = replace(options, verbose=False)
        return Solver(self._problem, options, criteria)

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


def point_at(problem: Problem, x: Vector, maximize: bool) -> UserPoint:
    """Of the unscaled problem, and within its bounds."""
    checked = UserProblem(problem)
    checked.sense = checked.weight = -1.0 if maximize else 1.0
    return checked.at(checked.variables.clip(x))


def sensitivity_at(
    problem: Problem, x: Vector, multipliers: Vector, settings: Settings, maximize: bool
) -> "Sensitivity":
    """Of the unscaled problem, at what a solve gave. It refuses a point that is no solution."""
    from pfsqp.sensitivity import Sensitivity

    point, tol = point_at(problem, x, maximize), max(settings.options.tol, Options.tol)
    if not (error := measure(point, multipliers).worst) <= _NEARLY * tol:
        raise ValueError(
            f"the solve found no solution to differentiate: its KKT error is {error:.0e}"
        )
    return Sensitivity(point, multipliers, tol, KktSystem(x.size, multipliers.size))


def split_bound_multipliers(
    problem: Problem, bound_multipliers: Vector, maximize: bool = False
) -> tuple[Vector, Vector]:
    """The parts that belong to lower and to upper bounds, each d(optimal f)/d(bound).

    When minimising, IPOPT's `mult_x_L` is the first, and its `mult_x_U` is minus the second.
    """
    points_down = (bound_multipliers > 0) != maximize
    return (
        np.where(points_down & np.isfinite(problem.lower), bound_multipliers, 0.0),
        np.where(~points_down & np.isfinite(problem.upper), bound_multipliers, 0.0),
    )


def _scaling_in_effect(settings: Settings, given: Scaling | None) -> Scaling | None:
    if not settings.user_scaling or given is None:
        return None if settings.obj_scaling_factor == 1 else Scaling(settings.obj_scaling_factor)
    return given._replace(objective=given.objective * settings.obj_scaling_factor)


def _mend_start(problem: Any) -> tuple[Outcome, str] | None:
    """IPOPT forgives a start that is not a number, if the bounds say what it must be."""
    if (guess := getattr(problem, "multipliers0", None)) is not None and not max_norm(
        guess
    ) < np.inf:
        problem.multipliers0 = None
    if not max_norm(problem.x0) < np.inf:
        inside = problem.x0.clip(problem.lower, problem.upper)
        problem.x0 = np.where(problem.lower == problem.upper, problem.lower, inside)
        for j in np.flatnonzero(~np.isfinite(problem.x0))[:1]:
            return Outcome.EVALUATION_ERROR, f"x0[{j}] is {problem.x0[j]}"
    return None


def _crossed_bounds(problem: Problem) -> tuple[Outcome, str] | None:
    """To a modelling tool, they are an infeasible model, and not a wrong call."""
    for kind, lower, upper in (
        ("variable", problem.lower, problem.upper),
        ("row", problem.row_lower, problem.row_upper),
    ):
        if (i := first_above(lower, upper)) >= 0:
            cause = f"has lower bound {lower[i]} above upper bound {upper[i]}"
            return Outcome.INFEASIBLE, f"{label(problem, kind, i)} {cause}"
    return None


def _not_started(problem: Problem, outcome: Outcome, cause: str, maximize: bool) -> Result:
    x = np.array(problem.x0, dtype=float)
    return SimpleNamespace(
        **outcome_fields(outcome, f"{outcome}: {cause}"),
        x=x,
        fun=problem.objective(x),
        jac=np.full(x.size, np.nan),
        multipliers=np.zeros(len(problem.row_lower)),
        bound_multipliers=np.zeros(x.size),
        violation=np.inf,
        optimality=np.inf,
        **dict.fromkeys(("nit", "nfev", "njev", "nhev"), 0),
        trace=[],
        is_acceptable=False,
        maximize=maximize,
    )
