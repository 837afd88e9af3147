"""What a plug-in returns, as a `Solution`."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from pfsqp import Outcome
from pfsqp.names import unknown_name
from pfsqp.problem import Vector
from pfsqp_harness.rows import Ending
from pfsqp_harness.solvers.base import Solution

_OUTCOMES = [*map(str, Outcome), str(Ending.FAILED), str(Ending.REFUSED)]
_COUNTS = {
    "nfev": "objective_evaluations",
    "njev": "gradient_evaluations",
    "ncev": "row_evaluations",
    "ncjev": "jacobian_evaluations",
    "nhev": "hessian_evaluations",
}


def read_result(result: Any) -> Solution:
    if not isinstance(result, Mapping) or not {"outcome", "success"} & set(result):
        raise TypeError("a plug-in returns a mapping with 'x', and 'success' or 'outcome'")
    outcome = str(
        result.get("outcome") or (Outcome.OPTIMAL if result["success"] else Ending.FAILED)
    )
    if outcome not in _OUTCOMES:
        raise ValueError(unknown_name("outcome", outcome, _OUTCOMES))
    counts = {column: result.get(name) for name, column in _COUNTS.items()}
    return Solution(
        x=_vector(result.get("x")),
        outcome=outcome,
        multipliers=_vector(result.get("multipliers")),
        iterations=None if result.get("nit") is None else int(result["nit"]),
        status=str(result.get("message", "")),
        trace=_trace(result.get("trace")),
        own_counts={column: int(float(n)) for column, n in counts.items() if isinstance(n, Real)},
    )


def _vector(values: Any) -> Vector | None:
    return None if values is None else np.array(values, dtype=float).ravel()


def _trace(given: Any) -> list[dict[str, Any]]:
    """From rows, as mappings or named tuples, or from columns. Other things are no trace."""
    if hasattr(given, "keys"):
        columns = {name: given[name] for name in given}
        if not all(np.ndim(column) == 1 for column in columns.values()):
            return []
        given = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=False)
        ]
    if not isinstance(given, list | tuple):
        return []
    rows = [row._asdict() if hasattr(row, "_asdict") else row for row in given]
    if not all(isinstance(row, Mapping) for row in rows):
        return []
    return [
        {"iteration": k} | {str(name): cell for name, cell in row.items() if np.isscalar(cell)}
        for k, row in enumerate(rows)
    ]
