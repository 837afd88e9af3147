"""Whole solves on the sparse path, judged by the problem's own functions."""

import tracemalloc

import numpy as np
import pytest

import pfsqp
import pfsqp_problems


def assert_solved(problem, result):
    x = result.x
    gradient = problem.gradient(x)
    leftover = gradient - problem.jacobian(x).T @ result.multipliers
    projected = x - np.clip(x - leftover, problem.lower, problem.upper)
    assert result.success
    assert abs(problem.constraints(x)).max() <= 1e-6
    assert abs(projected).max() <= 1e-5 * max(1.0, abs(gradient).max())


@pytest.mark.parametrize("hessian", ["exact", "limited-memory"])
@pytest.mark.parametrize(
    "model", ["hanging-chain", "pendulum-control", "chained-wells", "elliptic-control"]
)
def test_the_scalable_models_are_solved(model, hessian):
    problem = pfsqp_problems.load(f"{model}:2000")
    assert_solved(problem, pfsqp.solve(problem, pfsqp.Options(hessian=hessian)))


def test_a_chain_of_100_000_variables_is_solved_in_linear_storage():
    problem = pfsqp_problems.load("hanging-chain:100000")
    tracemalloc.start()
    result = pfsqp.solve(problem, pfsqp.Options(max_iter=30))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert_solved(problem, result)
    assert peak < 3000 * problem.n


@pytest.mark.parametrize("model", ["hanging-chain", "pendulum-control"])
def test_the_sparse_and_dense_paths_agree_on_a_small_problem(model):
    problem = pfsqp_problems.load(f"{model}:60")
    dense, sparse = (pfsqp.solve(problem, pfsqp.Options(qp_solver=s)) for s in ("dense", "sparse"))
    assert sparse.x == pytest.approx(dense.x, abs=1e-4)
