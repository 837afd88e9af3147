"""Checks on a loaded problem's derivatives."""

import numpy as np
from numpy.testing import assert_allclose


def differences(function, x, step=1e-6):
    columns = [(function(x + h) - function(x - h)) / (2 * step) for h in step * np.eye(len(x))]
    return np.array(columns).T


def assert_derivatives_match_differences(problem, x):
    weights = np.cos(np.arange(problem.m) + 1)

    def lagrangian_gradient(x):
        return 0.7 * problem.gradient(x) + weights @ problem.jacobian(x)

    for exact, function in [
        (problem.gradient(x), problem.objective),
        (problem.jacobian(x), problem.constraints),
        (problem.hessian(x, 0.7, weights), lagrangian_gradient),
    ]:
        scale = 1 + np.abs(exact).max(initial=0) + np.abs(function(x)).max(initial=0)
        assert_allclose(exact, differences(function, x), atol=1e-6 * scale, equal_nan=False)


def evaluate(problem, x):
    return {
        "constraints": problem.constraints(x),
        "objective": problem.objective(x),
        "gradient": problem.gradient(x),
        "jacobian": problem.jacobian(x),
        "hessian": problem.hessian(x, 1, np.cos(np.arange(problem.m) + 1)),
    }


def assert_casadis_graph_agrees(problem, x):
    graph, weights = problem.graph, np.cos(np.arange(problem.m) + 1)
    upper = graph.hessian(x, [], 1, weights).full()
    theirs = {
        "constraints": graph.constraints(x, []).full().ravel(),
        "objective": float(graph.objective(x, [])),
        "gradient": graph.gradient(x, [])[1].full().ravel(),
        "jacobian": graph.jacobian(x, [])[1].full(),
        "hessian": upper + np.triu(upper, 1).T,
    }
    for name, ours in evaluate(problem, x).items():
        assert_allclose(theirs[name], ours, rtol=1e-9, atol=1e-12, equal_nan=False, err_msg=name)
