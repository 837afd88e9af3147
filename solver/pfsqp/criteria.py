"""What a caller may ask of a solution beyond `tol`. The names and meanings are IPOPT's."""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike


class Scaling(NamedTuple):
    """`tol` applies to objective·f, variables·x and rows·c. None is all ones.

    A negative factor for the objective reverses its sense. The others are positive.
    """

    objective: float = 1.0
    variables: ArrayLike | None = None
    rows: ArrayLike | None = None


class Limits(NamedTuple):
    """The largest absolute errors, with no scaling."""

    constr_viol_tol: float = math.inf
    dual_inf_tol: float = math.inf
    compl_inf_tol: float = math.inf


class Acceptable(NamedTuple):
    """A looser level. A solve that reaches only this is `stalled`, and `is_acceptable`.

    It ends there after `iterations` such iterates in a row, between which f has changed by at most
    the share `objective_change`.
    """

    tol: float
    limits: Limits = Limits()
    iterations: float = math.inf
    objective_change: float = math.inf


class Criteria(NamedTuple):
    """What a `Solver` asks of a solution beyond `tol`."""

    scaling: Scaling | None = None
    limits: Limits = Limits()
    acceptable: Acceptable | None = None
