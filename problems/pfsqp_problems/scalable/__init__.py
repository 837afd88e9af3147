"""Our own models with a size parameter, for measuring how a solver's cost grows."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.entry import ConstraintType, Entry
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.graph_problem import GraphProblem
from pfsqp_problems.parameters import Parameters
from pfsqp_problems.scalable import models
from pfsqp_problems.scalable.power_grid import PowerGrid
from pfsqp_problems.scalable.reactor import ReactorControl

SOURCE = "scalable"
LADDER = (1_000, 3_000, 10_000, 30_000, 100_000)
_SMALLEST, _LARGEST = 10, 2_000_000
_MODELS: dict[str, Callable[[int], models.Model]] = {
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
    equations: dict[str, Any] = {"row_lower": np.zeros(model.m), "row_upper": np.zeros(model.m)}
    return GraphProblem(name=label, source=SOURCE, **equations | model.build())


def _model(name: str, parameters: Parameters) -> tuple[str, models.Model]:
    size = int((parameters or default_parameters(name))["size"])
    if not _SMALLEST <= size <= _LARGEST:
        raise ProblemError(f"the size of {name} must be from {_SMALLEST} to {_LARGEST}, not {size}")
    return f"{name}:{size}", _MODELS[name](size)
