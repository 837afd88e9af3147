from collections.abc import Callable
from typing import Any, Generic, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from pfsqp.model.standard_form import StandardForm
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.problem import Matrix, Vector

# Status, step, row multipliers, objective value, the working set to pass as a later guess, and
# whether the minimiser is strict, with no bound that holds idly.
_Answer: TypeAlias = tuple[Any, ...]
_Region: TypeAlias = tuple[Matrix, Vector, Vector, Vector, Vector]  # as `qp.Region`
_Indices: TypeAlias = NDArray[np.int32]
_Sides: TypeAlias = NDArray[np.int8]

_T = TypeVar("_T")

class lazy(Generic[_T]):
    def __init__(self, compute: Callable[[Any], _T], /) -> None: ...
    def __get__(self, instance: Any, owner: type | None = None) -> _T: ...

class Bounds:
    """On variables or rows. See `box.h`."""

    lower: Vector
    upper: Vector
    def __init__(self, lower: Vector, upper: Vector, /) -> None: ...
    def first_crossed(self) -> int: ...
    def equalities(self) -> int: ...
    def clip(self, values: Vector, /) -> Vector: ...
    def excess(self, values: Vector, /) -> Vector: ...
    def gaps(self, values: Vector, /) -> Vector:
        """Each value's distance from its nearer bound."""

    def distance(self, values: Vector, /) -> float: ...
    def violation(self, values: Vector, /, largest: float = ...) -> float: ...
    def held(self, aim: Vector, reached: Vector, /) -> tuple[Vector, Vector]: ...
    def steps_along_bounds(self, x: Vector, /) -> tuple[Vector, Vector]: ...
    def advance(self, x: Vector, step: Vector, /) -> Vector: ...
    def steps_from(self, x: Vector, radius: float, /) -> tuple[Vector, Vector]:
        """The bounds on a step that is no longer than the radius in any entry."""

class Layer:
    """See `point.h`, as for the next four."""

    variables: Bounds
    rows: Bounds
    def bound(self, variables: Bounds, rows: Bounds, /) -> None:
        """Replaces both, before the first point is made."""

class Functions(Layer):
    """An answer that is not ready for use goes to `checked`, and an exception to `failed`."""

    calls: tuple[int, int, int]  # of f, its gradient and the Hessian
    posed: UserProblem  # the same problem, before presolve
    differenced_hessian: Callable[[UserPoint, float, Vector], Matrix] | None
    def __init__(
        self, point_type: type[UserPoint], variables: Bounds, rows: Bounds, /, *parts: Any
    ) -> None: ...
    def select(
        self, whole: UserProblem, columns: _Indices, rows: _Indices, /, *rest: Vector | None
    ) -> None:
        """The rest are the whole x, the rows' weights and targets in f, and the least slopes."""

    def at(self, x: Vector, /) -> UserPoint: ...
    def around(self, x: Vector, whole: UserPoint, /) -> UserPoint:
        """For a selection, with what is known of the whole point."""

class Form(Layer):
    objective_scale: float
    sizes: Vector | None  # the user's x is these times the form's; None for ones
    row_scales: Vector | None
    is_diagonal: bool  # if not, the methods `user_x`, `part` and `hessian` give the values
    def __init__(
        self,
        problem: UserProblem,
        objective_scale: float,
        sizes: Vector | None = None,
        row_scales: Vector | None = None,
    ) -> None: ...

class _Values:
    x: Vector
    size: float  # max(1, ‖x‖∞)
    objective: float
    gradient: Vector
    constraints: Vector
    jacobian: Matrix
    is_defined: bool  # those four are finite
    def reduced_gradient(self, multipliers: Vector, /) -> Vector:
        """∇f − Jᵀy."""

class Evaluations(_Values):
    problem: UserProblem
    whole: UserPoint  # what the user's functions were given
    def __init__(self, problem: UserProblem, x: Vector, /) -> None: ...
    def hessian(self, objective_weight: float, row_weights: Vector, /) -> Matrix: ...
    def given_hessian(self, objective_weight: float, row_weights: Vector, /) -> Matrix:
        """The problem's own, and never one by differences."""

    def share_objective(self, other: UserPoint, /) -> None: ...

class Iterate(_Values):
    form: StandardForm
    user: UserPoint
    sizes: Vector  # max(1, |xⱼ|)
    excess: Vector  # g
    infeasibility: float  # ‖g‖; infinite if undefined
    rounding: float  # what rounding in the rows' terms may add to that
    violation: float  # the largest breach, in the user's units or the form's
    def __init__(self, form: StandardForm, user: UserPoint, /) -> None: ...
    def at_x(self, x: Vector, /) -> Self: ...
    def moved(self, step: Vector, /) -> Self: ...
    def hessian(self, multipliers: Vector, /, weight: float = 1.0) -> Matrix:
        """Of weight·f − yᵀc."""

    def residual(self, multipliers: Vector, /) -> tuple[float, float]:
        """‖r‖ with the bound multipliers that fit x and y best, and the relative KKT error."""

    def region(self, radius: float, /, values: Vector | None = None) -> _Region: ...

def minimize(
    hessian: Matrix, gradient: Vector, region: _Region, guess: Any, seconds: float, /
) -> _Answer: ...
def project(region: _Region, guess: Any, seconds: float, /) -> _Answer: ...
def least_violation(
    region: _Region, curvature: Matrix, damping: float, seconds: float, /
) -> tuple[Vector, Vector, float, int]: ...
def scaled(matrix: Any, rows: Vector | None, columns: Vector | None, /) -> Any:
    """diag(rows)·matrix·diag(columns). Stored zeros stay, so a sparse pattern is kept."""

def with_entries(matrix: Any, entries: Any, /) -> Any:
    """A sparse matrix of the same pattern. SciPy's constructor would spend 20 µs on checks."""

def max_norm(array: Matrix, /) -> float:
    """The largest magnitude; infinite if an entry is not finite."""

def is_vector(value: object, size: int | None, /) -> bool:
    """Whether it is a contiguous array of doubles."""

def times(vector: Vector, factor: Vector | float, /) -> Vector: ...
def dot(first: Vector, second: Vector, /) -> float: ...
def spread(values: Vector, /) -> float:
    """The largest factor between 1 and an entry's magnitude."""

def powers_of_two(values: Vector, most: float, /) -> Vector:
    """The nearest, within a factor of `most` from 1."""

def combine_rows(matrix: Matrix, weights: Vector, /) -> Vector: ...
def row_sizes(matrix: Matrix, /) -> Vector:
    """The largest magnitude in each row."""

def row_terms(matrix: Matrix, x: Vector, /) -> Vector:
    """|matrix|·|x|."""

def reduced_gradient(gradient: Vector, jacobian: Matrix, y: Vector, /) -> Vector: ...
def is_canonical(matrix: Matrix, /) -> bool:
    """Whether each row is sorted, with no entry twice."""

def all_nonzeros(matrix: NDArray[np.float64], places: NDArray[np.int64], /) -> Vector | None:
    """Its values at these flat places, or None if it has others that are not zero."""

def opened(bounds: Vector, far: float, /) -> Vector:
    """With an infinity for each bound that is at `far` or beyond it."""

def first_above(first: Vector, second: Vector, /) -> int:
    """The first index at which the first is the larger, or −1."""

def is_triangle(matrix: Matrix, /) -> bool: ...
def kkt_errors(
    point: UserPoint, y: Vector, weight: float, factors: Vector | None, allowance: Vector | None, /
) -> tuple[float, float, float, float, float, float, Vector]:
    """See `measures.cpp`, as for the next four."""

def reaches(
    point: Iterate, slopes: Iterate, size: float, bends: Vector | None, /
) -> tuple[Vector, Vector]: ...
def own_errors(
    point: Iterate, y: Vector, size: float, /, *rest: Vector | float | None
) -> tuple[float, float, float, float, float]: ...
def terms_of_f(point: Iterate, bends: Vector | None, /) -> tuple[float, float]: ...
def sizes_within(x: Vector, shortest: Vector, longest: Vector, most: float, /) -> Vector: ...
def moved_rows(values: Vector, matrix: Matrix, step: Vector, /) -> Vector:
    """values + matrix·step."""

class Reductions:
    """See `presolve/reductions.h`. All vectors are the whole problem's."""

    def __init__(
        self, costs: Vector, sense: float, slopes: Matrix, /, *bounds_x_c_and_slack: Vector | float
    ) -> None: ...
    def removed(self) -> tuple[int, int]:
        """The numbers of variables and of rows."""

    def kept(self) -> tuple[_Indices, _Indices]: ...
    def constant_rows(self) -> _Indices:
        """Those that are kept, although all their variables are fixed."""

    def defines_variables(self) -> bool: ...
    def variable_bounds(self) -> tuple[Vector, Vector]: ...
    def row_bounds(self) -> tuple[Vector, Vector]: ...
    def start(self) -> Vector: ...
    def objective_rows(self) -> tuple[Vector, Vector]:
        """The weights and the targets."""

    def restored_variables(self, x: Vector, values: Vector, /) -> Vector: ...
    def restored_multipliers(self, y: Vector, z: Vector, x: Vector, /) -> Vector: ...
    def merged_multipliers(self, y: Vector, /) -> Vector: ...

class Buffered:
    """Copies its arguments into `inputs`, runs, and returns output[origins], with 0 for −1."""

    def __init__(
        self, run: Callable[[], object], inputs: list[Vector], output: Vector, origins: _Indices, /
    ) -> None: ...
    def __call__(self, *arguments: Vector | float) -> Vector: ...

class Kkt:
    """See `sparse/kkt.h`."""

    m: int
    size: int
    def __init__(
        self,
        h_start: _Indices,
        h_index: _Indices,
        j_start: _Indices,
        j_index: _Indices,
        rank: int,
        /,
    ) -> None: ...
    def pattern(self) -> tuple[_Indices, _Indices]: ...
    def peel(self) -> tuple[_Indices, int]: ...
    def load(self, hessian: Vector | None, ridge: float, jacobian: Vector) -> None: ...
    def load_low_rank(self, vectors: Vector, signs: Vector, /) -> None: ...
    def negatives(self) -> int: ...
    def scale(self, diagonal: Vector, sizes: Vector, /) -> None: ...
    def assemble(self, primal: float, dual: float, /) -> Vector: ...
    def solve(
        self,
        rhs: Vector,
        tolerance: float,
        most_solves: int,
        is_noisy: bool,
        inverse: Callable[[Vector], Vector],
        /,
    ) -> tuple[Vector, float, float, int]: ...

class UnpivotedFactors(DenseFactors):
    has_blocks: bool
    def __init__(self, kkt: Kkt, order: _Indices, /) -> None: ...

class DenseFactors:
    """See `sparse/dense_factors.h`."""

    def __init__(self, kkt: Kkt, /) -> None: ...
    def factor(self, upper: Vector, /) -> int | None: ...
    def solve(self, rhs: Vector, /) -> Vector: ...

class Errors:
    stationarity: float
    complementarity: float
    worst_stationarity: float
    worst_complementarity: float
    gap: float

class Direction:
    primal_share: float
    dual_share: float
    bound_share: float
    length: float
    reach: float
    slope: float
    def x(self) -> Vector: ...
    def y(self) -> Vector: ...

class Position:
    infeasibility: float
    logarithms: float
    def x(self) -> Vector: ...
    def g(self) -> Vector: ...

class Barrier:
    """See `sparse/barrier.h`."""

    sides: int
    here: Position  # a view, which changes with each step
    def __init__(
        self, n: int, lower: Vector, upper: Vector, slop: Vector, tethers: Vector, /
    ) -> None: ...
    def place_variables(self, x: Vector, push: float, /) -> None: ...
    def place_slacks(self, rows: Vector, push: float, /) -> None: ...
    def measure(self, position: Position, rows: Vector, closest: float, /) -> None: ...
    def set_multipliers(self, product: float, greatest: float, /) -> None: ...
    def set_forces(self, reduced: Vector, y: Vector, /) -> None: ...
    def errors(self, mu: float, /) -> Errors: ...
    def diagonal(
        self, shift: float, pull: float, rest: float, softness: float, unit: float, /
    ) -> Vector: ...
    def rhs(self, mu: float, probe: Direction | None, g: Vector | None) -> Vector: ...
    def direction(
        self, solution: Vector, mu: float, probe: Direction | None, keep: float, radius: float
    ) -> Direction: ...
    def forces_along(self, direction: Direction, /) -> float: ...
    def gap_after(self, direction: Direction, /) -> float: ...
    def moved(self, direction: Direction, share: float, keep: float, /) -> Position: ...
    def accept(
        self, position: Position, direction: Direction, dual_share: float, mu: float, /
    ) -> None: ...
    def active_sides(self, unit: float, /) -> _Sides: ...
    def bound_multipliers(self) -> Vector: ...

def solve_quickly(
    kkt: Kkt, factors: UnpivotedFactors, /, *model: Any
) -> tuple[int, tuple[Vector, Vector, float, NDArray[np.int8]] | None]:
    """See `sparse/quick_qp.h`. The factorisations; and the step, multipliers, value and sides."""

class QpPoint: ...

class Program:
    """See `sparse/program.h`."""

    objective_scale: float
    breach_at_zero: float
    is_surely_convex: bool
    def __init__(
        self, kkt: Kkt, gradient: Vector, /, *rest: *tuple[Vector, Vector, Vector, Vector, bool]
    ) -> None:
        """The rest are the step's bounds, the rows' bounds, and whether the rows are soft."""

    def row_scale(self) -> Vector: ...
    def at(self, step: Vector | None, y: Vector | None) -> QpPoint: ...
    def answer(self, point: QpPoint, /) -> tuple[Vector, Vector, float]:
        """The step, the rows' multipliers and the value, in the caller's units."""

    def errors(self, point: QpPoint, /) -> tuple[float, float]: ...
    def is_disproved(self, start: QpPoint, end: QpPoint, /) -> bool: ...
    def diagonal(self, sides: _Sides, /) -> Vector: ...
    def onto(self, start: QpPoint, sides: _Sides, /) -> tuple[QpPoint, Vector]: ...
    def moved(self, point: QpPoint, solution: Vector, /) -> QpPoint: ...
    def likely_sides(self, point: QpPoint, /) -> _Sides: ...
    def kept(self, sides: _Sides, /) -> _Sides: ...
    def revised(self, point: QpPoint, sides: _Sides, /) -> _Sides: ...
