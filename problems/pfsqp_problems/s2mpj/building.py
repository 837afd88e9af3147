"""Load an S2MPJ problem as a graph that is checked against S2MPJ, or else as S2MPJ's own code."""

import logging
from typing import Any

import numpy as np

from pfsqp.problem import Matrix, Vector
from pfsqp_problems import cache
from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.errors import ProblemError, one_line
from pfsqp_problems.graph import Graph
from pfsqp_problems.graph_problem import GraphProblem
from pfsqp_problems.parameters import Parameters, with_parameters
from pfsqp_problems.s2mpj import library
from pfsqp_problems.s2mpj.direct import DirectProblem, problem_data
from pfsqp_problems.s2mpj.library import SOURCE
from pfsqp_problems.s2mpj.size_limit import check_size
from pfsqp_problems.s2mpj.tracing import trace_problem
from pfsqp_problems.starts import random_point

TOLERANCE = 1e-9
_SPREADS = (0.0, 0.01, 0.1, 1.0)

_log = logging.getLogger(__name__)


def load(name: str, parameters: Parameters) -> LoadedProblem:
    label = with_parameters(name, parameters)
    path = cache.cache_file(name, label.encode(), library.definition(name))
    fields = cache.read(path)
    if fields is None:
        direct = direct_problem(name, parameters)
        fields = problem_data(direct.sif)
        if graph := _checked_graph(name, direct, fields):
            fields["graph"] = graph
        cache.write(path, fields)
    if "graph" in fields:
        return GraphProblem(name=label, source=SOURCE, **fields)
    return direct_problem(name, parameters)


def direct_problem(name: str, parameters: Parameters) -> DirectProblem:
    label = with_parameters(name, parameters)
    check_size(name, parameters)
    try:
        with np.errstate(all="ignore"):
            sif = library.problem_class(name)(*library.arguments(name, parameters))
        data = problem_data(sif)
    except MemoryError:
        raise
    except Exception as error:  # S2MPJ checks no parameter, so a bad one can fail in any way
        raise ProblemError(f"S2MPJ cannot build {label} ({one_line(error)})") from error
    if not len(data["x0"]):
        raise ProblemError(f"{label} has no variables")
    return DirectProblem(name=label, source=SOURCE, sif=sif, **data)


def _checked_graph(name: str, direct: DirectProblem, data: dict[str, Any]) -> Graph | None:
    try:
        with np.errstate(all="ignore"):
            graph = trace_problem(name, direct.sif)
    except MemoryError:
        raise
    except Exception as error:  # code that was written for numbers can fail on symbols in any way
        _log.info("%s cannot be traced (%s)", direct.name, one_line(error))
        return None
    if agree(GraphProblem(name=direct.name, source=SOURCE, graph=graph, **data), direct):
        return graph
    _log.info("the graph of %s disagrees with S2MPJ", direct.name)
    return None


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
        and finite(problem.hessian(x, 1.0, np.ones(problem.m)))
    )


def _values(problem: LoadedProblem, x: Vector) -> Vector:
    """With NaN for whatever is not finite: either way the function is undefined."""
    values = np.append(problem.constraints(x), problem.objective(x))
    return np.where(np.isfinite(values), values, np.nan)
