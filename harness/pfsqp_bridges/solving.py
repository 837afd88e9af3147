"""The one way in which every bridge solves a problem."""

import time
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from pfsqp.compiled import first_above
from pfsqp.criteria import Criteria, Scaling
from pfsqp.linear.system import KktSystem
from pfsqp.model.optimality import measure
from pfsqp.model.user_problem import UserProblem
from pfsqp.names import label
from pfsqp.options import Options
from pfsqp.outcome import Outcome, outcome_fields
from pfsqp.problem import Problem, Vector
from pfsqp.solver import Solver
from pfsqp.trace import Observer, TraceRow
from pfsqp_bridges import _recording
from pfsqp_bridges._halting import HaltingProblem
from pfsqp_bridges._journal import Layout, open_journal
from pfsqp_bridges._relaxed import RelaxedProblem
from pfsqp_bridges._starts import on_active_bounds, restarted
from pfsqp_bridges._tolerances import DESIRED, acceptable_level, limits
from pfsqp_bridges.options import Settings

if TYPE_CHECKING:
    from pfsqp.sensitivity import Sensitivity

__all__ = ["Bridge", "Result", "Scaling", "solve", "split_bound_multipliers"]

Result: TypeAlias = SimpleNamespace  # with the fields of `pfsqp.Result`, which needs SciPy

_NEARLY = 100.0  # times tol, which may have held for a scaled problem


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
        self._problem, self._settings = problem, settings
        self._scaling = _scaling_in_effect(settings, scaling)
        asked = limits(settings, bool(self._scaling))
        criteria = Criteria(self._scaling, asked, acceptable_level(settings, asked))
        options = replace(settings.options, verbose=False)  # the journal prints
        self._solver = Solver(problem, options, criteria)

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
        if _recording.recorder is not None:
            _recording.recorder.note(self._problem, settings.given)
        if not (settings.options.verbose or settings.output_file):
            return self._solve(observer, bound_multipliers0)
        with open_journal(settings, layout or Layout()) as journal:
            journal.opening()
            started = time.perf_counter()
            result = self._solve(partial(_show, journal.row, observer), bound_multipliers0)
            journal.summary(result, time.perf_counter() - started)
        return result

    def _solve(self, observer: Observer | None, bound_multipliers0: Vector | None) -> Result:
        given = problem = self._problem
        settings, scaling = self._settings, self._scaling
        is_reversed = bool(scaling and scaling.objective < 0)
        maximize = bool(getattr(problem, "maximize", False)) != is_reversed
        if cause := _crossed_bounds(problem):
            return _not_started(problem, cause, maximize)
        if settings.halt_on_ampl_error:
            problem = cast(Problem, HaltingProblem(problem))
        if settings.bound_relax_factor:
            problem = _relaxed(problem, settings)
        if settings.warm_start_init_point is False:
            problem = restarted(problem, problem.x0, None)
        elif settings.warm_start_init_point and bound_multipliers0 is not None:
            problem = on_active_bounds(problem, np.asarray(bound_multipliers0, float), maximize)
        result = self._solver.run(problem, observer=observer)
        if settings.bound_relax_factor and settings.honor_original_bounds:
            result.x = np.clip(result.x, given.lower, given.upper)
            result.fun = given.objective(result.x)
        result.maximize = maximize
        return result


def solve(
    problem: Problem,
    settings: Settings,
    *,
    observer: Observer | None = None,
    scaling: Scaling | None = None,
    bound_multipliers0: Vector | None = None,
    layout: Layout | None = None,
) -> Result:
    """One solve of a `Bridge`."""
    bridge = Bridge(problem, settings, scaling)
    return bridge.solve(observer=observer, bound_multipliers0=bound_multipliers0, layout=layout)


def sensitivity_at(
    problem: Problem, x: Vector, multipliers: Vector, settings: Settings, maximize: bool
) -> "Sensitivity":
    """Of the unscaled problem, at what a solve gave. It refuses a point that is no solution."""
    from pfsqp.sensitivity import Sensitivity

    checked, tol = UserProblem(problem), max(settings.options.tol, Options.tol)
    checked.sense = -1.0 if maximize else 1.0
    point = checked.at(checked.variables.clip(x))
    if not (error := measure(point, multipliers).worst) <= _NEARLY * tol:
        raise ValueError(
            f"the solve found no solution to differentiate: its KKT error is {error:.0e}"
        )
    return Sensitivity(point, multipliers, tol, KktSystem(checked.n, checked.m))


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


def _show(first: Observer, second: Observer | None, row: TraceRow, x: Vector) -> None:
    first(row, x)
    if second is not None:
        second(row, x)


def _relaxed(problem: Problem, settings: Settings) -> Any:
    """It takes half of `constr_viol_tol`, and `limits` leaves the solver the rest."""
    most = 0.5 * (settings.constr_viol_tol or DESIRED.constr_viol_tol)
    return RelaxedProblem(problem, settings.bound_relax_factor, most)


def _scaling_in_effect(settings: Settings, given: Scaling | None) -> Scaling | None:
    if not settings.user_scaling or given is None:
        return None if settings.obj_scaling_factor == 1 else Scaling(settings.obj_scaling_factor)
    return given._replace(objective=given.objective * settings.obj_scaling_factor)


def _crossed_bounds(problem: Problem) -> str | None:
    """To a modelling tool, they are an infeasible model, and not a wrong call."""
    for kind, lower, upper in (
        ("variable", problem.lower, problem.upper),
        ("row", problem.row_lower, problem.row_upper),
    ):
        if (
            len(lower) == len(upper)
            and (i := first_above(np.asarray(lower), np.asarray(upper))) >= 0
        ):
            name = label(problem, kind, i)
            return f"{name} has lower bound {lower[i]} above upper bound {upper[i]}"
    return None


def _not_started(problem: Problem, cause: str, maximize: bool) -> Result:
    x = np.array(problem.x0, dtype=float)
    return SimpleNamespace(
        **outcome_fields(Outcome.INFEASIBLE, f"infeasible: {cause}"),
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
