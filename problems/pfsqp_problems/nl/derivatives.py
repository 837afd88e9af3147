"""A model's graph, with its derivatives assembled term by term.

Graph colouring, CasADi's own way, slows down badly on a dense row or column. Instead, let Z hold
the gradient in x of each node (see `terms`), and W the terms' Hessians in their own inputs, each
times the derivative of the Lagrangian in its owner. The Hessian of the Lagrangian is then ZᵀWZ.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from pfsqp_problems.graph import Graph, to_casadi
from pfsqp_problems.nl.expressions import build
from pfsqp_problems.nl.model import Functions
from pfsqp_problems.nl.terms import Group, Shape, Terms

# Each layer costs a pass over all nodes, so a long chain of defined variables is coloured instead.
_MOST_LAYERS = 24

Indices = NDArray[np.int64]


class _Entries(NamedTuple):
    """Entries of a sparse matrix, which add up where they coincide."""

    values: ca.SX
    rows: Indices
    columns: Indices


class _Evaluated(NamedTuple):
    """A group's values and derivatives, placed by node."""

    values: _Entries
    gradients: _Entries
    hessians: _Entries
    hessian_owners: Indices


def build_graph(functions: Functions) -> tuple[Graph, bool]:
    """The graph, and whether it has the Hessian. One that is too dense to hold is left empty."""
    terms = Terms(functions)
    if len(terms.layers) > _MOST_LAYERS:
        return _colour(functions), True
    n, outputs = functions.coefficients.shape[1], terms.outputs
    x, weights = ca.SX.sym("x", n), ca.SX.sym("weights", len(outputs))
    budget = _hessian_budget(functions)
    affordable = _products_within_terms(terms) <= budget
    gradients = ca.SX(to_casadi(_linear_parts(functions, terms)))
    values = ca.densify(gradients @ x)
    steps, groups = [], []
    for depth in sorted(terms.layers, reverse=True):
        layer = [_evaluate(*item, values, affordable) for item in terms.layers[depth].items()]
        step = _add_up([group.gradients for group in layer], terms.nodes, terms.nodes)
        values += _add_up([group.values for group in layer], terms.nodes, 1)
        gradients += step @ gradients
        steps.append(step)
        groups += layer
    adjoints = ca.SX.zeros(terms.nodes)
    adjoints[outputs.start : outputs.stop] = weights
    for step in reversed(steps):
        adjoints += step.T @ adjoints
    hessian = _hessian(groups, adjoints, gradients, budget) if affordable else None
    offsets = [0, outputs.start, outputs.start + 1, outputs.stop, terms.nodes]
    _, objective, rows, _ = ca.vertsplit(values, offsets)
    _, gradient, jacobian, _ = ca.vertsplit(gradients, offsets)
    weight, row_weights = ca.vertsplit(weights, [0, 1, len(outputs)])
    derivatives = gradient.T, jacobian, ca.SX(n, n) if hessian is None else hessian
    graph = Graph.assemble(x, weight, row_weights, objective, rows, *derivatives)
    return graph, hessian is not None


def _linear_parts(functions: Functions, terms: Terms) -> scipy.sparse.sparray:
    """Z without the terms: the variables themselves, and the outputs' constant coefficients."""
    n = functions.coefficients.shape[1]
    cuts = scipy.sparse.csr_array((terms.nodes - terms.outputs.stop, n))
    variables = scipy.sparse.eye_array(terms.outputs.start, n)
    return scipy.sparse.vstack([variables, functions.coefficients, cuts])


def _hessian_budget(functions: Functions) -> int:
    """The most products that the Hessian may take, at about 100 bytes of graph each.

    Without a limit, (Σ xᵢ)² would ask for n² of them from a file of size n.
    """
    tokens = sum(map(len, [*functions.outputs, *functions.defined.values()]))
    return min(2_000_000 + 100 * tokens, 20_000_000)


def _products_within_terms(terms: Terms) -> int:
    return sum(
        len(group.inputs) * len(group.inputs[0]) * len(shape)
        for layer in terms.layers.values()
        for shape, group in layer.items()
    )


def _evaluate(shape: Shape, group: Group, values: ca.SX, with_hessian: bool) -> _Evaluated:
    owners, inputs = np.array(group.owners), np.array(group.inputs, dtype=np.int64)
    count, width = inputs.shape
    function = _differentiate(shape, width, len(group.constants[0]), with_hessian)
    arguments = ca.reshape(values[inputs.ravel().tolist(), 0], width, count)
    value, gradient, hessian = function.map(count)(arguments, ca.DM(group.constants).T)
    first, second = function.sparsity_out(2).get_triplet()
    return _Evaluated(
        _Entries(value.T, owners, np.zeros_like(owners)),
        _Entries(ca.vec(gradient), owners.repeat(width), inputs.ravel()),
        _Entries(_nonzeros(hessian), inputs[:, first].ravel(), inputs[:, second].ravel()),
        owners.repeat(len(first)),
    )


def _differentiate(shape: Shape, width: int, constants: int, with_hessian: bool) -> ca.Function:
    """A term's value, gradient and Hessian, from its inputs and constants."""
    u, c = ca.SX.sym("u", width), ca.SX.sym("c", constants)
    value = c[0] * build(shape, u.__getitem__, c.__getitem__)
    gradient = ca.densify(ca.gradient(value, u))
    hessian = ca.SX(width, width)
    if with_hessian and width:  # `ca.hessian` would colour it, at a cost of width³
        hessian = ca.sparsify(ca.jtimes(gradient, u, ca.SX.eye(width)))
    return ca.Function("term", [u, c], [value, gradient, hessian])


def _hessian(
    groups: list[_Evaluated], adjoints: ca.SX, gradients: ca.SX, budget: int
) -> ca.SX | None:
    weighted = [
        group.hessians._replace(
            values=group.hessians.values * adjoints[group.hessian_owners.tolist(), 0]
        )
        for group in groups
    ]
    curvature = _add_up(weighted, adjoints.numel(), adjoints.numel())
    transposed = gradients.T
    reach = np.diff(transposed.colind()).astype(float)  # the variables that each node depends on
    first, second = curvature.sparsity().get_triplet()
    if reach[first] @ reach[second] > budget:
        return None
    return transposed @ (curvature @ gradients)


def _nonzeros(matrix: ca.SX) -> ca.SX:
    return ca.sparsity_cast(matrix, ca.Sparsity.dense(matrix.nnz(), 1))


def _add_up(parts: list[_Entries], height: int, width: int) -> ca.SX:
    """The sparse matrix with these entries."""
    parts = [part for part in parts if part.rows.size]
    if not parts:
        return ca.SX(height, width)
    places = np.concatenate([part.columns * height + part.rows for part in parts])
    distinct, targets = np.unique(places, return_inverse=True)
    adder = ca.Sparsity(len(distinct), len(places), list(range(len(places) + 1)), targets.tolist())
    sums = ca.SX.ones(adder) @ ca.vertcat(*(part.values for part in parts))
    column_starts = np.searchsorted(distinct, np.arange(width + 1) * height)
    pattern = ca.Sparsity(height, width, column_starts.tolist(), (distinct % height).tolist())
    return ca.SX(pattern, sums)


def _colour(functions: Functions) -> Graph:
    x = ca.SX.sym("x", functions.coefficients.shape[1])
    nodes = dict(enumerate(ca.vertsplit(x)))
    for node, expression in functions.defined.items():
        nodes[node] = build(expression, nodes.__getitem__, ca.SX)
    objective, *rows = (build(output, nodes.__getitem__, ca.SX) for output in functions.outputs)
    return Graph.differentiate(
        x,
        objective,
        ca.vertcat(*rows),
        linear_objective=functions.coefficients[:1].toarray().ravel(),
        linear_rows=functions.coefficients[1:],
    )
