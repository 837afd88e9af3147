"""QPs with sparse matrices: working-set guesses and an interior method over one KKT pattern."""

from pfsqp.subproblems.sparse.backend import SparseBackend

__all__ = ["SparseBackend"]
