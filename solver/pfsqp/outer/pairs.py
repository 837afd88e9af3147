"""A problem's complementarity pairs, and its branches: the problems in which each has one form.

Bounds are arrays whose first row is lower, and whose second is upper.
"""

from typing import Any

import numpy as np

from pfsqp.model.precision import NO_BOUND
from pfsqp.model.user_problem import UserProblem
from pfsqp.outer.altered import Altered
from pfsqp.problem import Mask, Vector


class Pairs:
    def __init__(self, posed: UserProblem, complements: Any) -> None:
        self.posed, partners = posed, np.asarray(complements)
        if partners.shape != (posed.m,) or not np.isin(partners, np.arange(-1, posed.n)).all():
            raise ValueError(
                f"complements must have an entry for each of the {posed.m} rows, "
                f"which is -1 or a variable's index below {posed.n}, not {partners}"
            )
        for i in np.flatnonzero(posed.rows.excess(np.zeros(posed.m)) * (partners >= 0)).tolist():
            raise ValueError(f"{posed.row_name(i)} has a complement, so its bounds must allow 0")
        self.box, self.row_box = (
            np.array([b.lower, b.upper]) for b in (posed.variables, posed.rows)
        )
        # A fixed variable is on both of its bounds, so its row may have either sign.
        self.rows = np.flatnonzero(np.isin(partners, np.flatnonzero(np.less(*self.box))))
        self.variables = partners[self.rows].astype(int)
        self.bounds = self.box[:, self.variables]
        # A row is negative only on its variable's upper bound, and positive only on the lower.
        self.ranges = np.where(np.abs(self.bounds[::-1]) < NO_BOUND, self.row_box[:, self.rows], 0)

    def sides(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        """For each pair: 1 if x is nearer its lower bound and −1 if not, how near, and the row."""
        above, below = np.abs(x[self.variables] - self.bounds)
        rows = self.posed.at(x).constraints[self.rows]
        return np.where(above <= below, 1.0, -1.0), np.minimum(above, below), rows

    def branch(self, signs: Vector, is_held: Mask) -> Altered:
        """Each variable that is held is fixed on its bound. The other pairs' rows are zero."""
        box, rows = self.box.copy(), self.row_box.copy()
        box[:, self.variables[is_held]] = np.where(signs > 0, *self.bounds)[is_held]
        rows[:, self.rows] = np.where(is_held & [signs < 0, signs > 0], self.ranges, 0.0)
        return Altered(
            original=self.posed.source,
            lower=box[0],
            upper=box[1],
            row_lower=rows[0],
            row_upper=rows[1],
        )
