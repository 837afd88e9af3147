"""A model's graph, with its derivatives assembled term by term.

Graph colouring, CasADi's own way, slows down badly on a dense row or column. Instead, let Z hold
the gradient in x of each node (see `terms`), and W the terms' Hessians in their own inputs, each
times the derivative of the Lagrangian in its owner. The Hessian of the Lagrangian is then ZᵀWZ.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np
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


class _Derivatives(NamedTuple):
    """Of all outputs, the objective first. A Hessian over the budget is None."""

    values: ca.SX
    jacobian: ca.SX
    hessian: ca.SX | None


def build_graph(functions: Functions) -> tuple[Graph, bool]:
    """The graph, and whether it has the Hessian. One that is too dense to hold is left empty."""
    outputs, n = functions.coefficients.shape
    x, weights = ca.SX.sym("x", n), ca.SX.sym("weights", outputs)
    terms, budget = Terms(functions), _hessian_budget(functions)
    if len(terms.layers) <= _MOST_LAYERS:
        values, jacobian, hessian = _by_terms(terms, x, weights, budget)
    else:
        values, jacobian, hessian = _by_colouring(functions, x, weights, budget)
    linear = to_casadi(functions.coefficients)  # never differentiated
    split = [0, 1, outputs]
    weight, row_weights = ca.vertsplit(weights, split)
    objective, rows = ca.vertsplit(values + linear @ x, split)
    gradient, jacobian = ca.vertsplit(jacobian + linear, split)
    derivatives = gradient.T, jacobian, ca.SX(n, n) if hessian is None else hessian
    graph = Graph.assemble(x, weight, row_weights, objective, rows, *derivatives)
    return graph, hessian is not None


def _by_terms(terms: Terms, x: ca.SX, weights: ca.SX, budget: int) -> _Derivatives:
    n, outputs = x.numel(), terms.outputs
    affordable = _products_within_terms(terms) <= budget
    values = ca.vertcat(x, ca.SX.zeros(terms.nodes - n))
    gradients = ca.vertcat(ca.SX.eye(n), ca.SX(terms.nodes - n, n))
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
    split = [0, outputs.start, outputs.stop, terms.nodes]
    return _Derivatives(
        ca.vertsplit(values, split)[1],
        ca.vertsplit(gradients, split)[1],
        _hessian(groups, adjoints, gradients, budget) if affordable else None,
    )


def _hessian_budget(functions: Functions) -> int:
    """The most products that the Hessian may take, at about 100 bytes of graph each.

    Without a limit, (Σ xᵢ)² would ask for n² of them from a file of size n.
    """
    return min(2_000_000 + 100 * functions.size, 20_000_000 + 20 * functions.size)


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


def _by_colouring(functions: Functions, x: ca.SX, weights: ca.SX, budget: int) -> _Derivatives:
    nodes = dict(enumerate(ca.vertsplit(x)))
    for node, expression in functions.defined.items():
        nodes[node] = build(expression, nodes.__getitem__, ca.SX)
    values = ca.vertcat(*(build(output, nodes.__getitem__, ca.SX) for output in functions.outputs))
    gradient = ca.gradient(ca.dot(weights, values), x)
    # Even the pattern of a dense Hessian is too large, so a sample of its columns stands for it.
    sample = x[:: 1 + x.numel() // 64]
    column = ca.jacobian_sparsity(gradient, sample).nnz() / sample.numel()
    # Finding the colours takes n·column² quick steps, and each takes a pass over the graph.
    affordable = max(x.numel() * column**2 / 100, column * functions.size) <= budget
    hessian = ca.jacobian(gradient, x, {"symmetric": True}) if affordable else None
    return _Derivatives(values, ca.jacobian(values, x), hessian)
