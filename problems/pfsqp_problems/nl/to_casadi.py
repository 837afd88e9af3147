"""CasADi's graph of a model: the reader's own program, run on symbols instead of numbers."""

import operator
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from _pfsqp_reader import Evaluator
from pfsqp_problems.graph import Graph

# The other operations have the names of CasADi's functions.
_BINARY: dict[str, Callable[[ca.SX, ca.SX], ca.SX]] = {
    "mask": lambda truth, value: ca.if_else(truth, value, 0),
    **{
        name: getattr(ca, name)
        for name in (
            "plus",
            "minus",
            "times",
            "rdivide",
            "power",
            "fmod",
            "atan2",
            "lt",
            "le",
            "eq",
        )
    },
}
_UNARY = {"negate": operator.neg}


def build_graph(evaluator: Evaluator, n: int, m: int) -> Graph:
    """A Hessian that is too dense to hold is left empty."""
    x, weight, row_weights = ca.SX.sym("x", n), ca.SX.sym("weight"), ca.SX.sym("row_weights", m)
    listing = evaluator.listing()
    memory = _Interpreter(listing, ca.vertcat(x, weight, row_weights))

    def transposed(name: Any, rows: int) -> ca.SX:
        slots, columns, starts = evaluator.pattern(name)
        return ca.SX(ca.Sparsity(n, rows, starts.tolist(), columns.tolist()), memory.read(slots))

    outputs = listing["outputs"]
    values = memory.read(outputs[:1]), memory.read(outputs[1:])
    hessian = transposed("hessian", n) if evaluator.has_hessian else ca.SX(n, n)
    derivatives = transposed("gradient", 1), transposed("jacobian", m).T, hessian
    return Graph.assemble(x, weight, row_weights, *values, *derivatives)


class _Interpreter:
    """Runs a listing as it is made. Python's work is by the step, and CasADi's by the number."""

    def __init__(self, listing: dict[str, Any], symbols: ca.SX) -> None:
        self._listing = listing
        self._memory = ca.SX(ca.DM(listing["memory"]))
        self._kernels = [_translate(*kernel) for kernel in listing["kernels"]]
        self._write(listing["first_variable"] + np.arange(symbols.numel()), symbols)
        for kind, *arguments in listing["steps"]:
            (self._run_sums if kind == "sums" else self._run_kernel)(*arguments)

    def read(self, slots: np.ndarray) -> ca.SX:
        if not slots.size:
            return ca.SX(0, 1)
        return ca.vec(self._memory.nz[slots.ravel().tolist()])

    def _write(self, slots: np.ndarray, values: ca.SX) -> None:
        self._memory.nz[slots.ravel().tolist()] = ca.vec(values)

    def _run_kernel(self, kernel: int, rows: int, table: int, inputs: int) -> None:
        width, _ = self._listing["kernels"][kernel]
        function, columns_read, columns_written = self._kernels[kernel]

        def slots_of(columns: list[int]) -> np.ndarray:
            return table + np.arange(rows)[:, None] + rows * np.array(columns, dtype=int)

        gathered = self._listing["inputs"][inputs : inputs + width * rows].reshape(width, rows).T
        arguments = ca.reshape(self.read(np.hstack([gathered, slots_of(columns_read)])), -1, rows)
        self._write(slots_of(columns_written), function.map(rows)(arguments))

    def _run_sums(self, first_sum: int, count: int, first_slot: int) -> None:
        starts = self._listing["sum_starts"][first_sum : first_sum + count + 1]
        depths = self._listing["sum_depths"][first_sum : first_sum + count]
        by_depth = np.argsort(depths, kind="stable")
        for sums in np.split(by_depth, np.cumsum(np.bincount(depths))[:-1]):
            lengths = starts[sums + 1] - starts[sums]
            ends = np.cumsum(lengths)
            places = np.arange(ends[-1]) + np.repeat(starts[sums + 1] - ends, lengths)
            first, second = self._listing["products"][places].T
            products = self.read(first) * self.read(second)
            rows = (np.arange(ends[-1]) - np.repeat(ends - lengths, lengths)).tolist()
            by_sum = ca.Sparsity(int(lengths.max()), len(sums), [0, *ends.tolist()], rows)
            self._write(first_slot + sums, ca.sum1(ca.SX(by_sum, products)))


def _translate(
    width: int, code: list[tuple[str, int, Any, int]]
) -> tuple[ca.Function, list[int], list[int]]:
    """A kernel, from its inputs and the columns that it reads to those that it writes."""
    inputs = [ca.SX.sym("input") for _ in range(width)]
    read: dict[int, ca.SX] = {}
    written: dict[int, ca.SX] = {}

    def operand(place: int) -> ca.SX:
        if place not in written and place not in read:
            read[place] = ca.SX.sym("column")
        return written[place] if place in written else read[place]

    for name, result, a, b in code:
        if name in ("input", "literal"):
            written[result] = inputs[a] if name == "input" else ca.SX(a)
        elif name in _BINARY:
            written[result] = _BINARY[name](operand(a), operand(b))
        else:
            written[result] = (_UNARY.get(name) or getattr(ca, name))(operand(a))
    columns = {place: value for place, value in written.items() if place >= 0}
    arguments, results = ca.vertcat(*inputs, *read.values()), ca.vertcat(*columns.values())
    function = ca.Function("kernel", [ca.SX(arguments)], [ca.cse(ca.densify(ca.SX(results)))])
    return function, list(read), list(columns)
