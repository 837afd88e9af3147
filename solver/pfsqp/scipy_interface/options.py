"""The options of SciPy's methods, in pfsqp's terms."""

import difflib
import math
import sys
from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from typing import Any, NamedTuple

from pfsqp.names import unknown_name
from pfsqp.options import Options

_SOLVER = tuple(field.name for field in fields(Options))
_TRANSLATED = ("maxiter", "maxfun", "maxfev", "ftol", "gtol", "disp", "iprint")
_OWN = ("eps", "finite_diff_rel_step", "multipliers0", "check_derivatives")
_HONOURED = (*_SOLVER, *_TRANSLATED, *_OWN)
# These tune parts of SLSQP and trust-constr that have no counterpart here, and pass in silence.
_WITHOUT_EFFECT = (
    "xtol",
    "barrier_tol",
    "sparse_jacobian",
    "factorization_method",
    "initial_tr_radius",
    "initial_constr_penalty",
    "initial_barrier_parameter",
    "initial_barrier_tolerance",
    "workers",
)
_KNOWN = (*_HONOURED, *_WITHOUT_EFFECT)
# Names of SciPy's other methods that would be taken for slips of ours.
_LOOK_ALIKES = ("fatol", "f_tol", "maxCGit", "subproblem_maxiter")
_NEAR_MISS = 0.8  # difflib's ratio; two swapped letters in `maxiter` give 0.86
# The error in f goes as the square of the KKT residual, so this already gives f every digit.
_TIGHTEST_FROM_FTOL = 1e-8


class Choices(NamedTuple):
    solver: Options
    most_calls: float  # of the objective
    ignored: list[str]  # as a warning should show them
    eps: Any
    finite_diff_rel_step: Any
    multipliers0: Any
    check_derivatives: bool | None


def read_options(tol: float | None, keywords: Mapping[str, Any]) -> Choices:
    """SciPy requires a custom method to accept names that it does not know."""
    nested = keywords.get("options")
    names = (*keywords, *(nested if isinstance(nested, Mapping) else ()))
    foreign = [name for name in names if _is_foreign(name)]
    given = gather_options(tol, keywords, (*_KNOWN, *foreign))
    ignored = [
        f"method={value!r}" if name == "method" else str(name)
        for name, value in given.items()
        if name in foreign and not (name == "method" and _names_pfsqp(value))
    ]
    solver = _solver_options(given)
    return Choices(solver, _most_calls(given), ignored, *map(given.get, _OWN))


def _is_foreign(name: str) -> bool:
    if name in _KNOWN or name == "options":
        return False
    is_slip = difflib.get_close_matches(str(name).casefold(), _HONOURED, cutoff=_NEAR_MISS)
    return name in _LOOK_ALIKES or not is_slip


def _names_pfsqp(method: Any) -> bool:
    name = method if isinstance(method, str) else getattr(method, "__module__", "")
    return str(name).casefold().partition(".")[0] == "pfsqp"


def _solver_options(given: Mapping[str, Any]) -> Options:
    solver = {name: given[name] for name in _SOLVER if name in given}
    if isinstance(solver.get("tol"), Real) and solver["tol"] == 0:  # as far as it goes
        solver["tol"] = _TIGHTEST_FROM_FTOL
    if tolerances := _scipy_tolerances(given):  # as in SciPy, these override `tol`
        solver["tol"] = min(tolerances)
    if isinstance(solver.get("max_iter"), Real) and solver["max_iter"] == math.inf:
        solver["max_iter"] = sys.maxsize
    if given.get("disp") and given.get("iprint", 1) > 0:
        solver["verbose"] = True
    if isinstance(solver.get("verbose"), Real):
        solver["verbose"] = solver["verbose"] > 0
    return Options.from_mapping(solver)


def _most_calls(given: Mapping[str, Any]) -> float:
    return min(_not_negative(name, given.get(name, math.inf)) for name in ("maxfun", "maxfev"))


def gather_options(
    tol: float | None, keywords: Mapping[str, Any], valid: tuple[str, ...]
) -> dict[str, Any]:
    """Options given as keywords or in `options={...}`. None asks for the default."""
    merged = {"tol": tol, **keywords}
    nested = merged.pop("options", None) or {}
    if not isinstance(nested, Mapping):
        raise TypeError(f"options must be a dict, not {type(nested).__name__}")
    given: dict[str, Any] = {}
    for name, value in (*merged.items(), *nested.items()):
        if name not in valid:
            raise ValueError(unknown_name("option", name, valid))
        name = "max_iter" if name == "maxiter" else name
        if value is not None:
            if name in given:
                raise ValueError(f"option {name} is given twice")
            given[name] = value
    return given


def _scipy_tolerances(given: Mapping[str, Any]) -> list[float]:
    tolerances = []
    for name, tightest in (("ftol", _TIGHTEST_FROM_FTOL), ("gtol", 0.0)):
        if value := _not_negative(name, given.get(name, 0)):  # 0 turns one of SciPy's tests off
            tolerances.append(max(value, tightest))
    return tolerances


def _not_negative(name: str, value: Any) -> float:
    if not (isinstance(value, Real) and float(value) >= 0):
        raise ValueError(f"{name} must be a number, 0 or more, not {value!r}")
    return float(value)
