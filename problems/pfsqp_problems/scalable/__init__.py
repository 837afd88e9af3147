"""Our own models with a size parameter, for measuring how a solver's cost grows."""

from collections.abc import Callable, Collection

from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.entry import ConstraintType, Entry
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.nl.loading import problem_in
from pfsqp_problems.parameters import Parameters
from pfsqp_problems.scalable import models
from pfsqp_problems.scalable.power_grid import PowerGrid
from pfsqp_problems.scalable.reactor import ReactorControl

SOURCE = "scalable"
LADDER = (1_000, 3_000, 10_000, 30_000, 100_000)
_SMALLEST, _LARGEST = 10, 2_000_000
_MODELS: dict[str, Callable[[int], models.Scalable]] = {
    "hanging-chain": models.HangingChain,
    "pendulum-control": models.PendulumControl,
    "elliptic-control": models.EllipticControl,
    "chained-wells": models.ChainedWells,
    "power-grid": PowerGrid,
    "reactor-control": ReactorControl,
}


def names() -> Collection[str]:
    return _MODELS.keys()


def default_parameters(name: str) -> Parameters:
    return {"size": LADDER[0]}


def describe(name: str, parameters: Parameters) -> Entry:
    label, model = _model(name, parameters)
    kind = ConstraintType.NONLINEAR
    return Entry(spec=label, name=label, source=SOURCE, n=model.n, m=model.m, constraints=kind)


def load(name: str, parameters: Parameters) -> LoadedProblem:
    label, model = _model(name, parameters)
    return problem_in(model.nl_file(), label, SOURCE)


def _model(name: str, parameters: Parameters) -> tuple[str, models.Scalable]:
    size = int((parameters or default_parameters(name))["size"])
    if not _SMALLEST <= size <= _LARGEST:
        raise ProblemError(f"the size of {name} must be from {_SMALLEST} to {_LARGEST}, not {size}")
    return f"{name}:{size}", _MODELS[name](size)
