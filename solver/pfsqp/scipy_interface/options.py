"""The options of SLSQP and trust-constr, in pfsqp's terms."""

from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from typing import Any, NamedTuple

from pfsqp.names import unknown_name
from pfsqp.options import Options

_SOLVER = tuple(field.name for field in fields(Options))
_TRANSLATED = ("maxiter", "ftol", "gtol", "disp", "iprint")
_OWN = ("eps", "finite_diff_rel_step", "multipliers0", "check_derivatives")
# These tune parts of SciPy's methods that have no counterpart here.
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
_ALL = (*_SOLVER, *_TRANSLATED, *_OWN, *_WITHOUT_EFFECT)
# The error in f goes as the square of the KKT residual, so this already gives f every digit.
_TIGHTEST_FROM_FTOL = 1e-8


class Choices(NamedTuple):
    solver: Options
    eps: Any
    finite_diff_rel_step: Any
    multipliers0: Any
    check_derivatives: bool | None


def read_options(tol: float | None, keywords: Mapping[str, Any]) -> Choices:
    given = gather_options(tol, keywords, _ALL)
    solver = {name: given[name] for name in _SOLVER if name in given}
    if tolerances := _scipy_tolerances(given):  # as in SciPy, these override `tol`
        solver["tol"] = min(tolerances)
    if given.get("disp") and given.get("iprint", 1) > 0:
        solver["verbose"] = True
    if isinstance(solver.get("verbose"), Real):
        solver["verbose"] = solver["verbose"] > 0
    return Choices(Options.from_mapping(solver), *map(given.get, _OWN))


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
        value = given.get(name, 0)
        if not (isinstance(value, Real) and float(value) >= 0):
            raise ValueError(f"{name} must be a number, 0 or more, not {value!r}")
        if value:  # SciPy's users write 0 to turn a test off
            tolerances.append(max(float(value), tightest))
    return tolerances
