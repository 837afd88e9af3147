"""Everything that depends on a problem's size. A `Solver` reads its row of the table once."""

import math
from typing import NamedTuple

LARGEST_DENSE = 320  # variables, for n × n factors and a dense quasi-Newton model
LARGEST_DENSE_FALLBACK = 1000  # up to here such a QP is faster than a sparse one by interior steps
LARGEST_FORCED_DENSE = 5000  # beyond it, the kernel or OSQP's convexification would take hours
LARGEST_TINY_SYSTEM = 12  # equations; up to here a square system takes fewer active-set steps
WARM_SPARSE_SHARE = (
    0.1  # of n²: the most entries in the Jacobian at which a warm start's QPs are sparse
)
# Where a matrix is dense, so that a small problem never waits for SciPy's import.
LARGEST_DENSE_KKT = 100  # unknowns
LARGEST_DENSE_FORM = 200  # variables of the published standard form
MOST_DENSE_ENTRIES = 10_000  # of any other matrix that the solver makes


class Sizing(NamedTuple):
    most_variables: float
    starts_inside: bool  # from a cold start with an exact Hessian
    sparse_qp_share: float  # of n²: the most entries in the Jacobian at which sparse QPs win
    is_beyond_dense: bool  # no n × n matrix is affordable, for a QP or a quasi-Newton model
    # The work without progress after which a path hands over: the interior path, and the
    # active-set path if it is the first. After a large warm start, about one cold solve's.
    interior_patience: int
    first_patience: int
    tries_everything: bool  # whatever might rescue or polish a solve is cheap enough


SIZINGS = (
    Sizing(100, False, 0.0, False, 150, 60, True),  # a dense QP costs about one interior step
    Sizing(LARGEST_DENSE, True, 0.05, False, 500, 20, False),
    Sizing(math.inf, True, 0.0, True, 500, 20, False),
)


def sizing_for(variables: int) -> Sizing:
    return next(row for row in SIZINGS if variables <= row.most_variables)
