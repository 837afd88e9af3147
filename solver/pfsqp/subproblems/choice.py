"""Which back end solves a problem's subproblems."""

from pfsqp.subproblems.dense import DenseBackend
from pfsqp.subproblems.interface import Backend

# The kernel's factors are n × n, whatever the number of rows.
LARGEST_DENSE = 320
# Forced on a larger problem, the kernel or OSQP's dense convexification would take hours.
_LARGEST_FORCED = 5000


def choose_backend(name: str, n: int, deadline: float) -> Backend:
    """`dense` or `osqp`, which is imported late."""
    if n > _LARGEST_FORCED:
        raise ValueError(
            f"qp_solver={name!r} takes at most {_LARGEST_FORCED} variables, not {n}; use 'auto'"
        )
    if name == "osqp":
        from pfsqp.subproblems.osqp_backend import OsqpBackend

        return OsqpBackend(deadline)
    return DenseBackend(deadline)
