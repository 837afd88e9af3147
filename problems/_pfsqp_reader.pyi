"""The compiled reader, whose source is in `problems/reader`."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pfsqp.problem import Vector
from pfsqp_problems.nl.header import Body, Header

Indices = NDArray[np.int32]

class ImportedFunction: ...

class Library:
    def find(self, name: bytes) -> ImportedFunction | None: ...
    def clean_up(self) -> None:
        """Runs what the library asked to have run at the end."""

class Evaluator:
    """It remembers its work at the last x.

    `out` is for the entries of a pattern. If it is dense, as a gradient is, it must hold zeros.
    None asks for a new array.
    """

    @property
    def has_hessian(self) -> bool: ...
    @property
    def linear_rows(self) -> bool: ...
    @property
    def has_calls(self) -> bool:
        """Whether it uses an imported function."""
    @property
    def call_error(self) -> bytes:
        """The last error that an imported function reported at this x, if any."""

    def take_first_call_error(self) -> bytes:
        """The first at any x, since this was last asked."""

    def objective(self, x: ArrayLike) -> float: ...
    def constraints(self, x: ArrayLike, out: Vector | None) -> Vector: ...
    def gradient(self, x: ArrayLike, out: Vector | None) -> Vector: ...
    def jacobian(self, x: ArrayLike, out: Vector | None, dense: bool) -> Vector: ...
    def hessian(
        self, x: ArrayLike, weight: float, row_weights: ArrayLike, out: Vector | None, dense: bool
    ) -> Vector: ...
    def pattern(
        self, name: Literal["gradient", "jacobian", "hessian"]
    ) -> tuple[Indices, Indices, Indices]:
        """Compressed rows: each entry's slot in the program, its column, and the rows' starts."""
    def linear_entries(self, x: ArrayLike) -> tuple[Vector, Vector]:
        """Those of the gradient's and the Jacobian's patterns, with NaN where x changes them."""
    def listing(self) -> dict[str, Any]:
        """The program that it runs, which `program.h` describes."""

def register_library(registration_address: int) -> Library:
    """Calls a library's `funcadd_ASL`. The result lives as long as the process."""

def read_model(
    file: bytes,
    header: Header,
    body: Body,
    objno: int,
    refusals: list[str],
    find_function: Callable[[bytes], ImportedFunction | str],
) -> tuple[Evaluator, dict[str, Any], list[tuple[bytes, int, Indices, Vector]]]:
    """The model's functions; its start, bounds and sense as `LoadedProblem` names them; and its
    suffixes, each with its name, its target as in `model.h`, and its entries.

    `refusals` are unsupported features that are known already. `find_function` gives a text in
    place of a function to add one more.
    """
