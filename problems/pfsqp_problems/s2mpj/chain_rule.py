"""Derivatives of groups γ(a(x)) from those of a, by the chain rule.

Left to itself, CasADi would write out each product in Σ γ″·∇a·∇aᵀ, which takes minutes and
gigabytes for a dense least-squares problem. Here that sum is one product of matrices.
"""

import casadi
import numpy as np

from pfsqp_problems.graph import Graph

# Up to this many products, scalar graphs are quicker to evaluate than matrix operations.
_MOST_SCALAR_PRODUCTS = 5_000


def apply_groups(inner: Graph, arguments: casadi.SX, values: casadi.SX, m: int) -> Graph:
    """Pass `inner`'s rows through `values`, each a function of its own entry of `arguments`.

    The first m results stay rows. The others are added to the objective.
    """
    slopes = casadi.gradient(casadi.sum1(values), arguments)
    curvatures = casadi.jacobian(slopes, arguments)
    outer = casadi.Function("groups", [arguments], [values, slopes, curvatures])
    widths = np.diff(inner.jacobian.sparsity_out(1).T.colind())
    products = np.sum(widths[curvatures.sparsity().row()] ** 2)
    kind = casadi.SX if products <= _MOST_SCALAR_PRODUCTS else casadi.MX

    x, no_parameters = kind.sym("x", inner.objective.numel_in(0)), kind(0, 1)
    weight, row_weights = kind.sym("weight"), kind.sym("row_weights", m)
    split = [0, m, values.numel()]
    weights = casadi.vertcat(row_weights, casadi.repmat(weight, values.numel() - m, 1))

    rows, terms = casadi.vertsplit(outer(inner.constraints(x, no_parameters))[0], split)
    objective = inner.objective(x, no_parameters) + casadi.sum1(terms)
    inside, inside_jacobian = inner.jacobian(x, no_parameters)
    _, slope, curvature = outer(inside)
    jacobian, of_terms = casadi.vertsplit(casadi.diag(slope) @ inside_jacobian, split)
    gradient = inner.gradient(x, no_parameters)[1] + casadi.sum1(of_terms).T
    hessian = casadi.triu(inside_jacobian.T @ (casadi.diag(weights) @ curvature @ inside_jacobian))
    hessian += inner.hessian(x, no_parameters, weight, weights * slope)
    return Graph.assemble(x, weight, row_weights, objective, rows, gradient, jacobian, hessian)
