import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nl_checks import assert_casadis_graph_agrees, assert_derivatives_match_differences
from nl_files import nl_text, sum_of
from pfsqp_problems.nl import load_nl


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("nl") / "model.nl"

    def load(*arguments, **keywords):
        path.write_text(nl_text(*arguments, **keywords))
        return load_nl(path)

    return load


A, B = 0.637, -1.719
UNARY = {37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log"}
UNARY |= {44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh", 51: "asin"}
UNARY |= {53: "acos", 13: "floor", 14: "ceil"}
VALUES = {
    **{f"o{code} v0": getattr(math, name)(A) for code, name in UNARY.items()},
    "o0 v0 v1": A + B,
    "o1 v0 v1": A - B,
    "o2 v0 v1": A * B,
    "o3 v0 v1": A / B,
    "o3 o41 v0 n4": math.sin(A) / 4,
    "o4 v1 v0": math.fmod(B, A),
    "o5 v0 v1": A**B,
    "o5 v1 n3": B**3,
    "o5 n2 v1": 2**B,
    "o6 v0 v1": A - B,
    "o6 v1 v0": 0,
    "o11 3 v0 n1 v1": B,
    "o12 3 v1 n0 v0": A,
    "o15 v1": -B,
    "o41 n2": math.sin(2),
    "o48 v0 v1": math.atan2(A, B),
    "o52 o16 v1": math.acosh(-B),
    "o55 v1 v0": -2,
    "o56 o2 n100 v1 n2": -170,
    "o57 v1 n2": -1.72,
    "o58 v1 n2": -1.71,
    "o64 3 n1 n-1 n2 n0.5 n4 v0": 2 * 0.5 + 4 * (A - 0.5),
    "o64 3 n1 n-1 n2 n0.5 n4 v1": -2 + (B + 1),
    "o79 v1": 1 / (1 + math.exp(-B)),
    "o80 v1 n1.5": -((-B) ** 1.5),
}
TRUE, FALSE = "o29 v0 v1", "o22 v0 v1"
CONDITIONS = {
    "o23 v0 v1": False,
    "o24 v0 v1": False,
    "o28 v0 v1": True,
    "o30 v0 v1": True,
    f"o34 {TRUE}": False,
    f"o20 {FALSE} {TRUE}": True,
    f"o21 {FALSE} {TRUE}": False,
    f"o70 3 {TRUE} {TRUE} {FALSE}": False,
    f"o71 3 {FALSE} {FALSE} {TRUE}": True,
    f"o72 {FALSE} {FALSE} {TRUE}": True,
    f"o73 {FALSE} {FALSE}": True,
}
VALUES |= {f"o35 {test} v0 v1": A if holds else B for test, holds in CONDITIONS.items()}


@pytest.mark.parametrize("expression", VALUES)
def test_each_operator_has_the_right_value_and_derivatives(load, expression):
    problem, x = load(2, [expression]), np.array([A, B])
    assert problem.objective(x) + B == pytest.approx(VALUES[expression])
    assert_derivatives_match_differences(problem, x)
    assert_casadis_graph_agrees(problem, x)


def test_a_branch_not_taken_may_be_undefined(load):
    inner = "o35 o29 v1 n-9 o2 v1 o43 v1 o39 v1"
    problem = load(2, [f"o44 o35 o29 v1 n0 {inner} o2 v0 v1"], [f"o35 o22 v1 n0 v0 {inner}"])
    assert_derivatives_match_differences(problem, np.array([A, B]))
    assert_casadis_graph_agrees(problem, np.array([A, B]))


def test_a_branch_too_large_for_one_term_may_be_undefined_too(load):
    undefined = "o41 " * 300 + f"o2 v0 o39 {sum_of(['o43 v1'] * 50)}"
    piecewise = "o64 2 n1 n0 n2 o39 v1"
    problem = load(2, [f"o44 o35 o29 v1 n0 o0 {undefined} {piecewise} o2 v0 v1"])
    assert problem.objective(np.array([A, B])) == pytest.approx(math.exp(A * B) - B)
    assert_derivatives_match_differences(problem, np.array([A, B]))


@pytest.mark.parametrize("expression", ["o11 2 o43 v0 n1", "o12 2 n1 o43 v0", "o15 o43 v0"])
def test_an_undefined_operand_is_not_hidden(load, expression):
    assert np.isnan(load(1, [expression]).objective(np.array([-1.0])))


def test_powers_have_finite_derivatives_at_zero(load):
    problem = load(1, ["o54 3 o5 v0 n1 o5 v0 n2 o5 v0 n3"])
    assert problem.hessian(np.zeros(1), 1, np.zeros(0)).tolist() == [[2]]


def expressions(variables):
    leaves = st.sampled_from(["n0.5", "n-2", *(f"v{i}" for i in range(variables))])

    def combine(operand):
        return st.one_of(
            st.builds("{} {}".format, st.sampled_from(["o16", "o41", "o37"]), operand),
            st.builds("{} {} {}".format, st.sampled_from(["o0", "o1", "o2"]), operand, operand),
            st.builds("o35 {} {} {}".format, st.sampled_from([TRUE, FALSE]), operand, operand),
            # Long enough to be cut out of its term.
            st.lists(operand, min_size=2, max_size=3).map(
                lambda terms: f"o41 o3 {sum_of(terms + ['o2 v0 v1', 'v2'] * 10)} n10"
            ),
        )

    return st.recursive(leaves, combine, max_leaves=6)


@given(st.tuples(expressions(3), expressions(4)), st.lists(expressions(5), min_size=2, max_size=4))
def test_random_models_have_exact_derivatives(load, defined, outputs):
    problem = load(3, outputs[:1], outputs[1:], defined=defined)
    assert_derivatives_match_differences(problem, np.array([0.3, -0.8, 0.5]))
    assert_casadis_graph_agrees(problem, np.array([0.3, -0.8, 0.5]))


@pytest.mark.parametrize("length", [10, 200])
def test_a_chain_of_shared_defined_variables_is_not_expanded(load, length):
    chain = [f"o2 n0.5 o0 v{i} o41 o2 v0 v{i}" for i in range(1, length + 1)]
    problem = load(2, [f"v{length + 1}"], [f"o2 v1 v{length}"], defined=chain)
    x = np.array([1.4, 0.6])
    value = x[1]
    for _ in range(length):
        value = 0.5 * (value + math.sin(x[0] * value))
    assert problem.objective(x) == pytest.approx(value - x[1])
    assert_derivatives_match_differences(problem, x)


def test_deep_nesting_needs_no_recursion(load):
    problem = load(1, ["o15 o16 " * 50 + "o41 " * 5000 + "v0"], ["o0 v0 " * 5000 + "n1"])
    assert problem.constraints(np.ones(1)) == [5002]
    assert_derivatives_match_differences(problem, np.array([0.1]))


def test_a_dense_row_and_column_leave_the_hessian_sparse(load):
    n = 5000
    problem = load(n, ["o2 v0 " + sum_of(f"o5 v{i} n2" for i in range(1, n))])
    hessian = problem.hessian(np.ones(n), 1, np.zeros(0))
    assert hessian.nnz == 3 * (n - 1)
    assert set(hessian.data) == {2}


@pytest.mark.parametrize("chained", [False, True])
def test_a_hessian_too_dense_to_hold_is_left_out(load, chained):
    n = 2000
    total = [sum_of(f"v{i}" for i in range(n))]
    if chained:
        total = ["v0", *(f"o0 v{n + i - 1} v{i}" for i in range(1, n))]
    with pytest.warns(UserWarning, match="too dense"):
        problem = load(n, [f"o5 v{n + len(total) - 1} n2"], defined=total)
    assert problem.hessian is None
    assert problem.gradient(np.ones(n))[0] == 2 * n


def test_a_long_chain_that_gathers_variables_keeps_its_sparse_hessian(load):
    n = 20_000
    chain = ["v0", *(f"o0 v{n + i - 1} o2 v0 o5 v{i} n2" for i in range(1, n))]
    problem = load(n, [f"v{2 * n - 1}"], defined=chain)
    hessian = problem.hessian(np.ones(n), 1, np.zeros(0))
    assert hessian.nnz == 3 * (n - 1)
    assert set(hessian.data) == {2}
    assert problem.gradient(np.ones(n))[0] == n


@pytest.mark.parametrize(("n", "length"), [(150, 150), (70, 1500)])
def test_rows_on_a_wide_chain_have_exact_derivatives(load, n, length):
    # Single shooting: each state depends on all controls so far, and has a row of its own.
    chain = ["v0", *(f"o0 o41 v{n + i - 1} o2 n0.1 v{i % n}" for i in range(1, length))]
    rows = [f"o2 v{i % n} v{n + i}" for i in range(length)]
    problem = load(n, [f"o5 v{n + length - 1} n2"], rows, defined=chain)
    x, direction, weights = np.sin(np.arange(n)), np.cos(np.arange(n)), np.ones(length) / length
    ahead, behind = x + 1e-6 * direction, x - 1e-6 * direction
    change = problem.constraints(ahead) - problem.constraints(behind)
    assert problem.jacobian(x) @ direction == pytest.approx(change / 2e-6, abs=1e-6)
    change = weights @ (problem.jacobian(ahead) - problem.jacobian(behind))
    assert problem.hessian(x, 0, weights) @ direction == pytest.approx(change / 2e-6, abs=1e-6)


def test_deeply_nested_ifs_take_the_right_branch(load):
    n = 20_000
    problem = load(n, [" ".join(f"o35 o29 v{i} n0 o2 v{i} o43 v{i}" for i in range(n)) + " n0"])
    x = np.where(np.arange(n) < 12_345, -1.0, 2.0)
    assert problem.objective(x) == pytest.approx(2 * math.log(2) - 2)
    assert np.flatnonzero(problem.gradient(x)).tolist() == [12_345, n - 1]
    assert problem.hessian(x, 1, np.zeros(0)).sum() == 0.5
