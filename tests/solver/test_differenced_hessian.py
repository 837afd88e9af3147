"""A large problem with no Hessian gets one from differences, if it is sparse."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import pfsqp
import pfsqp_problems
from pfsqp.model.differenced_hessian import differenced_hessian
from pfsqp.model.user_problem import UserProblem


class Coupled:
    """Sums of sin(xᵢ)·xⱼ over random pairs: in f, in one long row, and in many short ones."""

    def __init__(self, seed, n=400, pairs=300):
        rng = np.random.default_rng(seed)
        self.n, self.x0 = n, rng.normal(size=n)
        self.lower, self.upper = np.full(n, -np.inf), np.where(rng.random(n) < 0.2, self.x0, np.inf)
        self.row_lower = self.row_upper = np.zeros(100)
        self.owners = np.concatenate([np.repeat([0, 1], pairs), rng.integers(2, 101, 200)])
        self.i, self.j = rng.integers(0, n, (2, self.owners.size))
        self.j[:100] = 7  # as a free end time is in every term

    def _slopes(self, x):
        entries = np.concatenate([np.cos(x[self.i]) * x[self.j], np.sin(x[self.i])])
        places = np.tile(self.owners, 2), np.concatenate([self.i, self.j])
        return scipy.sparse.csr_array((entries, places), shape=(101, self.n))

    objective = None  # a Hessian by differences needs no values

    def gradient(self, x):
        assert (x <= self.upper).all()
        return self._slopes(x)[[0]].toarray()[0]

    def jacobian(self, x):
        return self._slopes(x)[1:]

    def true_hessian(self, x, weights):
        matrix, w = np.zeros((self.n, self.n)), weights[self.owners]
        np.add.at(matrix, (self.i, self.i), -w * np.sin(x[self.i]) * x[self.j])
        for places in (self.i, self.j), (self.j, self.i):
            np.add.at(matrix, places, w * np.cos(x[self.i]))
        return matrix


@given(st.integers(0, 7))
def test_it_agrees_with_the_true_one_within_the_bounds(seed):
    problem = Coupled(seed)
    start = UserProblem(problem).at(problem.x0)
    weights = np.random.default_rng(seed).normal(size=101)
    found = differenced_hessian(start).at(start, weights[0], weights[1:]).toarray()
    assert np.abs(found - problem.true_hessian(problem.x0, weights)).max() < 1e-4


def test_a_dense_one_is_given_up_after_a_few_gradients():
    problem = UserProblem(Coupled(0, pairs=20_000))
    assert differenced_hessian(problem.at(problem.x0)) is None
    assert problem.calls[1] <= 8


def test_the_steps_are_as_few_as_with_second_derivatives():
    problem = pfsqp_problems.load("reactor-control:1000")
    exact = pfsqp.solve(problem)
    problem.hessian = None
    result = pfsqp.solve(problem)
    assert (result.outcome, result.nhev) == ("optimal", 0)
    assert result.fun == pytest.approx(exact.fun)
    assert result.nit <= exact.nit + 2


def test_limited_memory_takes_no_differences():
    problem = pfsqp_problems.load("reactor-control:1000")
    result = pfsqp.solve(problem, pfsqp.Options(hessian="limited-memory", max_iter=10))
    assert result.njev <= 12
