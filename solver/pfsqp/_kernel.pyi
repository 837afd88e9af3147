from typing import TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from pfsqp.problem import Vector

# Status, step, row multipliers, objective value, and the working set to pass as a later guess.
_Answer: TypeAlias = tuple[int, Vector, Vector, float, bytes]

class SparseRows:
    @overload
    def __init__(self, dense: NDArray[np.float64], /) -> None: ...
    @overload
    def __init__(
        self, columns: int, start: NDArray[np.int32], index: NDArray[np.int32], value: Vector, /
    ) -> None: ...

class Box:
    """See `box.h`."""

    def __init__(self, lower: Vector, upper: Vector, /) -> None: ...
    def distance(self, values: Vector, /) -> float: ...
    def violation(self, values: Vector, /) -> float: ...
    def misfit(self, values: Vector, multipliers: Vector, /) -> tuple[float, float]: ...
    def advance(self, x: Vector, step: Vector, /) -> Vector: ...
    def steps_from(self, x: Vector, radius: float, /) -> tuple[Vector, Vector]: ...

def minimize(
    hessian: SparseRows,
    gradient: Vector,
    rows: SparseRows,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    guess: bytes,
    seconds: float,
    /,
) -> _Answer: ...
def project(
    rows: SparseRows,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    guess: bytes,
    seconds: float,
    /,
) -> _Answer: ...
def max_norm(array: NDArray[np.float64], /) -> float:
    """The largest magnitude; infinite if an entry is not finite."""
