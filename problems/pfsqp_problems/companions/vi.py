"""The set `vi`: each problem is built round a chosen solution and its multipliers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from pfsqp.problem import Vector
from pfsqp_problems.companions.region import Region

SIZES = (2, 3, 5, 10, 20, 50, 100, 200)
_SEEDS = (1, 2, 3)
_BEND = 10.0


class Shape(NamedTuple):
    """What holds with equality at the solution."""

    ellipsoids: int
    round: bool = False
    half_spaces: int = 0
    equalities: int = 0
    bounds: bool = False
    degenerate: bool = False  # the half-spaces' multipliers are zero


SHAPES = {
    "ball": Shape(1, round=True),
    "cut-ball": Shape(1, round=True, half_spaces=1),
    "ellipsoids": Shape(3),
    "mixed": Shape(1, equalities=1, bounds=True),
    "degenerate": Shape(2, half_spaces=4, degenerate=True),
}


@dataclass(frozen=True)
class PlantedInequality:
    """F(x) = matrix·x + 10·arctan(x − 2) + offset, strongly monotone with modulus 1."""

    region: Region
    matrix: Vector
    offset: Vector
    x0: Vector
    solution: Vector

    def F(self, x: Vector) -> Vector:
        return self.matrix @ x + _BEND * np.arctan(x - 2) + self.offset

    def jacobian(self, x: Vector) -> Vector:
        return self.matrix + np.diag(_BEND / (1 + (x - 2) ** 2))


def planted(shape: Shape, n: int, seed: int) -> PlantedInequality:
    """The start lies 10 to 100 times the set's size away, and the skew part has norm near 6."""
    random = np.random.RandomState(1000 * seed + n)  # this generator's stream never changes
    solution = random.uniform(0, 4, n)
    region, value = _set_through(solution, shape, random)
    skew = random.normal(size=(n, n)) * 2 / np.sqrt(n)
    away = _unit(random.normal(size=n)) * 10 ** random.uniform(1, 2) * 2 * np.sqrt(n)
    draft = PlantedInequality(region, np.eye(n) + skew - skew.T, value, solution + away, solution)
    return replace(draft, offset=2 * value - draft.F(solution))


def _set_through(x: Vector, shape: Shape, random: np.random.RandomState) -> tuple[Region, Vector]:
    """A set with x on its boundary, and a value of F that makes x the solution."""
    n, k = x.size, shape.ellipsoids
    inward = _unit(random.normal(size=n))  # every inequality has room this way, as Slater asks

    def outward(count: int) -> Vector:
        return _unit(0.8 * _unit(random.normal(size=(count, n))) - inward)

    weights = np.ones((k, n)) if shape.round else random.uniform(0.25, 4, (k, n))
    centres = x - np.sqrt(n) * _unit(outward(k) / weights)
    planes = random.normal(size=(shape.equalities, n))
    linear = np.vstack((outward(shape.half_spaces), planes - np.outer(planes @ inward, inward)))
    values = np.append((weights * (x - centres) ** 2).sum(axis=1), linear @ x)
    inequalities = k + shape.half_spaces
    held = shape.bounds & (np.arange(n) % 3 == 2)
    region = Region(
        lower=np.where(held & (inward > 0), x, -np.inf),
        upper=np.where(held & (inward < 0), x, np.inf),
        centres=centres,
        weights=weights,
        linear=linear,
        row_lower=np.append(np.full(inequalities, -np.inf), values[inequalities:]),
        row_upper=values,
    )
    prices = random.uniform(0.5, 3, values.size) * np.sqrt(n)
    prices[k:inequalities] *= not shape.degenerate
    on_bounds = held * np.sign(inward) * random.uniform(0.5, 3, n)
    return region, on_bounds - prices @ _unit(region.jacobian(x))


def _unit(vectors: Vector) -> Vector:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


MAKERS: dict[str, Callable[[], PlantedInequality]] = {
    f"{name}-{n}-{seed}": partial(planted, SHAPES[name], n, seed)
    for name, n, seed in product(SHAPES, SIZES, _SEEDS)
}
