"""Whether an embedded problem is the CUTEst problem whose name it carries."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from pfsqp.problem import Vector
from pfsqp_problems import cutest
from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.parameters import Parameters
from pfsqp_problems.s2mpj import building, library
from pfsqp_problems.s2mpj.table import sif_name
from pfsqp_problems.starts import random_point

# Each variable moves by up to this many times max(1, |x₀|).
_SPREADS = (0.0, 0.01, 0.1, 1.0, 1.0, 10.0)
_ROUNDING = 1e-9
# Fortran reads a constant with no D exponent to 6e-8, SIFDecode passes on its data to 11 digits,
# and a formula can magnify either.
_SINGLE_PRECISION = 1e-5
_NUDGE = 1e-7
_STEPS = (1e-3, 1e-5, 1e-7)


class Agreement(StrEnum):
    """From the closest to the furthest."""

    SAME = "same"
    SINGLE_PRECISION = "single precision"
    SIF_DERIVATIVES = (
        "SIF derivatives"  # equal functions, which the SIF file differentiates wrongly
    )
    DIFFERENT = "different"


class Finding(NamedTuple):
    agreement: Agreement
    gap: float  # relative
    where: str


def compare_with_cutest(name: str, parameters: Parameters) -> Finding:
    """The worst difference. Raises `ProblemError` if either side cannot be built."""
    real = _real_problem(name, parameters)
    embedded = building.load(name, parameters)
    # S2MPJ sorts the rows by type, and `congrps` keeps their places in the SIF file.
    sif = building.direct_problem(name, parameters).sif
    return worst_difference(embedded, real, np.argsort(np.argsort(getattr(sif, "congrps", ()))))


def worst_difference(ours: LoadedProblem, real: LoadedProblem, rows: Any) -> Finding:
    """`rows` has the place in `real` of each row of `ours`."""
    if (ours.n, ours.m) != (real.n, real.m):
        sizes = f"n, m are {ours.n}, {ours.m}, and {real.n}, {real.m} in CUTEst"
        return Finding(Agreement.DIFFERENT, np.inf, sizes)
    with np.errstate(all="ignore"):
        findings = list(_findings(ours, _Reordered(real, rows)))
    return max(findings, key=lambda found: (list(Agreement).index(found.agreement), found.gap))


def _real_problem(name: str, parameters: Parameters) -> LoadedProblem:
    # S2MPJ's repository has the SIF files under its own spellings.
    known = next((each for each in (sif_name(name), name) if each in cutest.names()), None)
    if known is None:
        raise ProblemError(f"the SIF collection has no {sif_name(name)}.SIF")
    theirs, ours = cutest.default_parameters(known), library.default_parameters(name)
    wanted = {**ours, **parameters}
    return cutest.load(known, {k: v for k, v in wanted.items() if theirs.get(k, v) != v})


@dataclass
class _Reordered:
    problem: LoadedProblem
    rows: Any

    def __post_init__(self) -> None:
        self.x0, self.lower, self.upper = self.problem.x0, self.problem.lower, self.problem.upper
        self.row_lower = self.problem.row_lower[self.rows]
        self.row_upper = self.problem.row_upper[self.rows]
        self.objective, self.gradient = self.problem.objective, self.problem.gradient

    def constraints(self, x: Vector) -> Vector:
        return self.problem.constraints(x)[self.rows]

    def jacobian(self, x: Vector) -> Any:
        return self.problem.jacobian(x)[self.rows]

    def hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Any:
        return self.problem.hessian(x, objective_weight, row_weights[np.argsort(self.rows)])


def _findings(ours: LoadedProblem, real: _Reordered) -> Iterator[Finding]:
    for field in ("x0", "lower", "upper", "row_lower", "row_upper"):
        yield _finding(getattr(ours, field), getattr(real, field), 0.0, field)
    random = np.random.default_rng(0)
    for spread in _SPREADS:
        x, place = random_point(ours, spread, random), f"within {spread:g} of the start"
        values = _values(real, x)
        # What a relative change in x does to each value: a sum of large terms may be near zero.
        sensitivity = np.nan_to_num(abs(_slopes(ours, x)) @ np.abs(x), posinf=0.0)
        yield _finding(_values(ours, x), values, sensitivity, f"objective and rows {place}")
        if np.isfinite(values).all():
            yield from _derivative_findings(ours, real, x, random, place)


def _derivative_findings(
    ours: LoadedProblem, real: _Reordered, x: Vector, random: np.random.Generator, place: str
) -> Iterator[Finding]:
    """Along a random direction, which shows any entry that differs."""
    direction = random.uniform(-1, 1, ours.n) * np.maximum(1e-2, np.abs(x))
    weights = random.uniform(0.5, 1.5, ours.m + 1)

    def compared(order: str, matrix: Callable[..., Any], of: Callable[[Vector], Vector]) -> Finding:
        """Where the two differ, difference quotients of `of` tell which is wrong."""
        mine, theirs = matrix(ours, x), matrix(real, x)
        # The cosine of a huge number, for one, depends on that number's last digits.
        sensitivity = abs(matrix(ours, x * (1 + _NUDGE)) - mine) / _NUDGE
        size = np.nan_to_num((abs(mine) + sensitivity) @ np.abs(direction), posinf=0.0)
        mine, theirs = mine @ direction, theirs @ direction
        # At a kink or a pole, one formula may give a number and the other none.
        theirs = np.where(np.isfinite(mine) & np.isfinite(theirs), theirs, mine)
        found = _finding(mine, theirs, size, f"{order} derivatives {place}")
        if found.agreement is Agreement.DIFFERENT:
            quotients = [(of(x + h * direction) - of(x - h * direction)) / (2 * h) for h in _STEPS]
            errors = np.min([_gaps(mine, quotient, size) for quotient in quotients], axis=0)
            gaps = _gaps(mine, theirs, size)
            if (errors < gaps / 10)[gaps > _SINGLE_PRECISION].all():
                return found._replace(agreement=Agreement.SIF_DERIVATIVES)
        return found

    def hessian(problem: LoadedProblem | _Reordered, at: Vector) -> Any:
        return problem.hessian(at, weights[-1], weights[:-1])

    yield compared("first", _slopes, lambda at: _values(real, at))
    # The first derivatives to take differences of are ours, which have just been checked.
    yield compared("second", hessian, lambda at: weights @ _slopes(ours, at))


def _values(problem: LoadedProblem | _Reordered, x: Vector) -> Vector:
    """The rows and then the objective, with NaN wherever one is undefined."""
    values = np.append(problem.constraints(x), problem.objective(x))
    return np.where(np.isfinite(values), values, np.nan)


def _slopes(problem: LoadedProblem | _Reordered, x: Vector) -> scipy.sparse.csr_array:
    parts = problem.jacobian(x), problem.gradient(x)[None, :]
    return scipy.sparse.vstack([scipy.sparse.csr_array(part) for part in parts], format="csr")


def _gaps(ours: Vector, theirs: Vector, size: Vector | float) -> Vector:
    scale = np.maximum(np.maximum(1.0, size), np.minimum(np.abs(ours), np.abs(theirs)))
    equal = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
    return np.where(equal, 0.0, np.nan_to_num(np.abs(ours - theirs) / scale, nan=np.inf))


def _finding(ours: Vector, theirs: Vector, size: Vector | float, what: str) -> Finding:
    gaps = _gaps(ours, theirs, size)
    if (gap := float(gaps.max(initial=0.0))) <= _ROUNDING:
        return Finding(Agreement.SAME, gap, "")
    at = int(gaps.argmax())
    where = f"{what}: entry {at} is {ours[at]:.10g}, and {theirs[at]:.10g} in CUTEst"
    close = gap <= _SINGLE_PRECISION
    return Finding(Agreement.SINGLE_PRECISION if close else Agreement.DIFFERENT, gap, where)
