"""Turns a name or a file into a `pfsqp.Problem`."""

from pfsqp_problems.errors import ProblemError

__all__ = ["ProblemError"]
