"""CasADi's `detect_simple_bounds`: a row a·xⱼ + b becomes bounds, which hold at every iterate."""

import casadi
import numpy as np

from pfsqp.problem import Vector
from pfsqp_bridges.casadi._problem import NlpProblem


class SimpleBounds:
    def __init__(self, nlp: casadi.Function) -> None:
        x, p = nlp.sx_in() if nlp.is_a("SXFunction") else nlp.mx_in()
        g = casadi.vec(nlp.call([x, p], True)[1])
        pattern = casadi.jacobian_sparsity(g, x).T
        starts = np.array(pattern.colind())
        is_curved = np.array(casadi.which_depends(g, x, 2, True), bool)
        self._rows = np.flatnonzero(is_simple := (np.diff(starts) == 1) & ~is_curved)
        self._columns = np.array(pattern.row(), int)[starts[self._rows]]
        self.stats = {
            "detect_simple_bounds_is_simple": is_simple.tolist(),
            "detect_simple_bounds_target_x": self._columns.tolist(),
        }
        simple = _entries(g, self._rows)
        slopes = casadi.jtimes(simple, x, casadi.DM.ones(x.sparsity()))
        self._lines = casadi.Function("lines", [x, p], [casadi.densify(slopes), simple])

    def tighten(self, problem: NlpProblem) -> None:
        """A row that would leave its variable no room stays a row."""
        p = casadi.DM(self._lines.sparsity_in(1), problem.parameters)
        slopes, offsets = (each.full().ravel() for each in self._lines.call([0, p]))
        rows, columns = self._rows, self._columns
        with np.errstate(all="ignore"):
            ends = (np.array([problem.row_lower[rows], problem.row_upper[rows]]) - offsets) / slopes
        least, most = np.where(slopes > 0, ends, ends[::-1])
        is_usable = (slopes != 0) & np.isfinite(slopes + offsets)
        lower, upper = problem.lower.copy(), problem.upper.copy()
        np.maximum.at(lower, columns[is_usable], least[is_usable])
        np.minimum.at(upper, columns[is_usable], most[is_usable])
        is_usable &= (lower <= upper)[columns]
        is_lower = is_usable & (least == lower[columns]) & (least > problem.lower[columns])
        is_upper = is_usable & (most == upper[columns]) & (most < problem.upper[columns])
        self._slopes, self._owners = slopes, (is_lower, is_upper)
        has_room = lower <= upper
        problem.lower = np.where(has_room, lower, problem.lower)
        problem.upper = np.where(has_room, upper, problem.upper)
        is_freed = np.isin(np.arange(problem.m), rows[is_usable])
        problem.row_lower = np.where(is_freed, -np.inf, problem.row_lower)
        problem.row_upper = np.where(is_freed, np.inf, problem.row_upper)
        problem.multipliers0 = np.where(is_freed, 0.0, problem.multipliers0)

    def given_back(self, of_bounds: Vector, of_rows: Vector) -> tuple[Vector, Vector]:
        """The multiplier of a bound that a row made goes to that row."""
        of_bounds, of_rows = of_bounds.copy(), of_rows.copy()
        pulls = of_bounds[self._columns]
        holds = np.flatnonzero(np.where(pulls > 0, *self._owners))
        holds = holds[np.unique(self._columns[holds], return_index=True)[1]]
        of_rows[self._rows[holds]] = pulls[holds] / self._slopes[holds]
        of_bounds[self._columns[holds]] = 0.0
        return of_bounds, of_rows


def _entries(g: casadi.MX, rows: np.ndarray) -> casadi.MX:
    """Indexing an MX would evaluate all of it, with the functions that are to be kept in bounds."""
    pieces = [g]
    if isinstance(g, casadi.MX) and g.is_op(casadi.OP_VERTCAT):
        pieces = [g.dep(i) for i in range(g.n_dep())]
    starts = np.cumsum([0, *(piece.numel() for piece in pieces)])
    groups = np.split(rows, np.searchsorted(rows, starts[1:-1]))
    chosen = [
        piece[(group - start).tolist()]
        for piece, start, group in zip(pieces, starts, groups, strict=False)
        if group.size
    ]
    return casadi.vertcat(type(g)(0, 1), *chosen)
