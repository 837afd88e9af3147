"""Load an S2MPJ problem as a .nl model that is checked against S2MPJ, or else as S2MPJ's code."""

import logging
import warnings

import numpy as np

from pfsqp.problem import Matrix, Vector
from pfsqp_problems import cache
from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.errors import ProblemError, one_line
from pfsqp_problems.nl.loading import problem_in
from pfsqp_problems.parameters import Parameters, with_parameters
from pfsqp_problems.s2mpj import library
from pfsqp_problems.s2mpj.construction import construct
from pfsqp_problems.s2mpj.direct import DirectProblem, problem_data
from pfsqp_problems.s2mpj.library import SOURCE
from pfsqp_problems.s2mpj.sample import sample_of
from pfsqp_problems.s2mpj.tracing import Tracer
from pfsqp_problems.starts import random_point

TOLERANCE = 1e-9
_SPREADS = (0.0, 0.01, 0.1, 1.0)
CACHED_PARTS = ("model.nl", "model.col", "model.row")  # the first is empty if there is no trace

_log = logging.getLogger(__name__)


def load(name: str, parameters: Parameters) -> LoadedProblem:
    label = with_parameters(name, parameters)
    path = cache.cache_file(name, label.encode(), library.definition(name))
    if (parts := cache.read(path, CACHED_PARTS)) is None:
        parts = _traced_parts(name, parameters)
        cache.write(path, parts)
    file, *names = parts.values()
    if not file:
        return direct_problem(name, parameters)
    variables, rows = (each.decode().splitlines() for each in names)
    return problem_in(file, label, SOURCE, variable_names=variables, row_names=rows)


def direct_problem(name: str, parameters: Parameters) -> DirectProblem:
    label, sif = with_parameters(name, parameters), construct(name, parameters)
    if not sif.n:
        raise ProblemError(f"{label} has no variables")
    return DirectProblem(name=label, source=SOURCE, sif=sif, **problem_data(sif))


def _traced_parts(name: str, parameters: Parameters) -> dict[str, bytes]:
    direct = direct_problem(name, parameters)
    names = ("\n".join(each or ()).encode() for each in (direct.variable_names, direct.row_names))
    return dict(zip(CACHED_PARTS, [_checked_file(name, direct), *names], strict=True))


def _checked_file(name: str, direct: DirectProblem) -> bytes:
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            tracer, sample = Tracer(name, direct.sif), sample_of(direct)
            if agree(problem_in(tracer.nl_file(sample), direct.name, SOURCE), sample):
                return tracer.nl_file(direct)
        _log.info("the trace of %s disagrees with S2MPJ", direct.name)
    except MemoryError:
        raise
    except Exception as error:  # code that was written for numbers can fail on symbols in any way
        _log.info("%s cannot be traced (%s)", direct.name, one_line(error))
    return b""


def agree(candidate: LoadedProblem, reference: LoadedProblem) -> bool:
    """Whether the objective and the rows are the same at the start and at points around it.

    The derivatives must also exist wherever the reference's do. Differentiating a formula such as
    x²·|x|^0.85 gives 0·∞ at zero, where the derivative that its author wrote gives 0.
    """
    random = np.random.default_rng(0)
    for spread in _SPREADS:
        x = random_point(reference, spread, random)
        ours, theirs = _values(candidate, x), _values(reference, x)
        if not np.allclose(ours, theirs, rtol=TOLERANCE, atol=TOLERANCE, equal_nan=True):
            return False
        if not _differentiable(candidate, x) and _differentiable(reference, x):
            return False
    return True


def _differentiable(problem: LoadedProblem, x: Vector) -> bool:
    def finite(derivative: Matrix) -> bool:
        return bool(np.isfinite(abs(derivative).sum()))

    return (
        finite(problem.gradient(x))
        and finite(problem.jacobian(x))
        and (problem.hessian is None or finite(problem.hessian(x, 1.0, np.ones(problem.m))))
    )


def _values(problem: LoadedProblem, x: Vector) -> Vector:
    """With NaN for whatever is not finite: either way the function is undefined."""
    values = np.append(problem.constraints(x), problem.objective(x))
    return np.where(np.isfinite(values), values, np.nan)
