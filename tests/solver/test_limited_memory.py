import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfsqp
import pfsqp_problems
from pfsqp.linear.limited_memory import LimitedMemory
from pfsqp.linear.system import KktSystem


def test_starts_as_the_identity():
    assert np.array_equal(LimitedMemory(3).matrix().toarray(), np.eye(3))


def test_matches_dense_bfgs_from_the_same_scaled_identity():
    rng = np.random.default_rng(0)
    truth = np.diag(np.linspace(3.0, 5.0, 7))
    steps = rng.standard_normal((5, 7))
    memory = LimitedMemory(7)
    for step in steps:
        memory.update(step, truth @ step)
    dense = memory.matrix().scale * np.eye(7)
    for step in steps:
        change, image = truth @ step, dense @ step
        dense += np.outer(change, change) / (step @ change) - np.outer(image, image) / (
            step @ image
        )
    assert np.allclose(memory.matrix().toarray(), dense)
    assert np.allclose(memory.matrix() @ steps[-1], truth @ steps[-1])


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 12))
def test_stays_positive_definite_whatever_the_curvature(seed, n):
    rng = np.random.default_rng(seed)
    memory = LimitedMemory(n)
    for _ in range(20):
        memory.update(rng.standard_normal(n), rng.standard_normal(n))
    eigenvalues = np.linalg.eigvalsh(memory.matrix().toarray())
    assert eigenvalues[0] > -1e-12 * eigenvalues[-1]


@pytest.mark.parametrize("size", [1e-7, 1e7])
def test_learns_the_scale_from_the_first_step(size):
    memory = LimitedMemory(2)
    memory.update(np.array([1.0, 0.0]), np.array([size, 0.0]))
    assert np.allclose(memory.matrix().toarray() / size, np.eye(2))


@pytest.mark.parametrize(("step", "change"), [(0.0, 1.0), (1.0, np.nan), (1.0, np.inf)])
def test_ignores_a_useless_pair(step, change):
    memory = LimitedMemory(2)
    memory.update(np.full(2, step), np.full(2, change))
    assert np.array_equal(memory.matrix().toarray(), np.eye(2))


def test_an_earlier_matrix_is_unchanged_and_storage_is_bounded():
    rng = np.random.default_rng(1)
    memory = LimitedMemory(30)
    memory.update(np.ones(30), np.arange(30.0))
    earlier, before = memory.matrix(), memory.matrix().toarray()
    for step in rng.standard_normal((40, 30)):
        memory.update(step, 2 * step)
    assert np.array_equal(earlier.toarray(), before)
    assert len(memory.matrix().vectors) <= 16


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_a_solve_on_the_free_entries_is_the_dense_one(seed):
    rng, memory = np.random.default_rng(seed), LimitedMemory(9, has_rows=False)
    for step in rng.standard_normal((4, 9)):
        memory.update(step, np.arange(1, 10) * step)
    rhs, is_free = rng.standard_normal(9), rng.random(9) < 0.7
    found = memory.matrix().solve(rhs, is_free)
    assert not found[~is_free].any()
    assert (memory.matrix() @ found)[is_free] == pytest.approx(rhs[is_free])


def test_bounds_alone_need_no_factors(monkeypatch):
    problem = pfsqp_problems.load("TORSION3:Q=11")
    expected = pfsqp.solve(problem).fun
    monkeypatch.setattr(KktSystem, "load", None)
    result = pfsqp.solve(problem, pfsqp.Options(hessian="limited-memory", without="second_look"))
    assert result.success
    assert result.fun == pytest.approx(expected)
    assert result.nit < 50


def test_slopes_judge_a_step_that_cancellation_hides_in_f():
    """f is a sum of 5,000 terms that cancel to nothing at the solution."""
    problem = pfsqp_problems.load("ARWHEAD:N=5000")
    assert pfsqp.solve(problem, pfsqp.Options(hessian="limited-memory", max_iter=60)).success
