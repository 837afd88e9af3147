"""What a solver that is called again and again must survive."""

import gc
import signal
import subprocess
import sys
import threading
from itertools import starmap
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

import pfsqp
import pfsqp_problems
from pfsqp import _kernel
from pfsqp.linear import libraries, system
from pfsqp.linear.thread_bound import ThreadBound
from symbolic import INF, Symbolic


@pytest.mark.parametrize("path", ["active-set", "interior"])
@pytest.mark.parametrize("copies", [1, 2])
def test_a_callers_unsorted_or_repeated_indices_are_left_alone(path, copies):
    """The bounds leave no feasible point, so that the steps of last resort see the matrices too."""
    problem, given, options = (
        pfsqp_problems.load("hanging-chain:400"),
        [],
        pfsqp.Options(path=path, max_iter=30),
    )
    problem.lower, problem.upper = problem.x0 - 1e-6, problem.x0 + 1e-6
    expected = pfsqp.solve(problem, options).violation

    def jumbled(matrix):
        rows = sparse.coo_array(matrix).row
        order = np.lexsort((-matrix.indices, rows)).repeat(copies)
        parts = matrix.data[order] / copies, matrix.indices[order], copies * matrix.indptr
        given.append((new := sparse.csr_array(parts, matrix.shape), new.indices.copy()))
        return new

    names = "x0 lower upper row_lower row_upper objective gradient constraints"
    theirs = SimpleNamespace(**{name: getattr(problem, name) for name in names.split()})
    theirs.jacobian = lambda x: jumbled(problem.jacobian(x))
    theirs.hessian = lambda *arguments: jumbled(problem.hessian(*arguments))
    assert pfsqp.solve(theirs, options).violation == pytest.approx(expected, rel=1e-3)
    assert all(np.array_equal(matrix.indices, indices) for matrix, indices in given)


@pytest.mark.parametrize("triangle", [np.tril, np.triu, sparse.tril])
def test_a_triangular_hessian_is_refused(hs71, triangle):
    whole = hs71.hessian
    hs71.hessian = lambda *given: triangle(whole(*given))
    with pytest.raises(ValueError, match="whole symmetric matrix"):
        pfsqp.solve(hs71)


TALL = """
import resource, types, numpy as np, pfsqp
a = np.random.default_rng(0).normal(size=(20000, 101))
problem = types.SimpleNamespace(
    x0=np.zeros(101), lower=np.full(101, -np.inf), upper=np.full(101, np.inf),
    row_lower=np.full(20000, -np.inf), row_upper=np.ones(20000),
    objective=lambda x: np.sum((x - 1) ** 2), gradient=lambda x: 2 * (x - 1),
    constraints=lambda x: a @ x, jacobian=lambda x: a, hessian=lambda x, w, y: 2 * w * np.eye(101),
)
result = pfsqp.solve(problem)
print(result.outcome, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak memory from /proc")
def test_many_dense_rows_fit_in_800_mb():
    outcome, kilobytes = subprocess.check_output([sys.executable, "-c", TALL]).split()
    assert outcome == b"optimal"
    assert int(kilobytes) < 800_000


def always_pivot(monkeypatch):
    monkeypatch.setattr(libraries, "unpivoted", libraries.Multifrontal)


def test_factors_that_cannot_fit_raise_memory_error(monkeypatch):
    always_pivot(monkeypatch)
    monkeypatch.setattr(libraries, "_BYTES_PER_ENTRY", 10**12)
    with pytest.raises(MemoryError, match="the sparse factors need about"):
        pfsqp.solve(pfsqp_problems.load("elliptic-control:10000"))


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_solver_with_pivoted_factors_may_pass_between_threads(monkeypatch):
    made = []
    always_pivot(monkeypatch)
    monkeypatch.setattr(
        libraries, "ThreadBound", lambda value: made.append(1) or ThreadBound(value)
    )
    solvers, results = [pfsqp.Solver(pfsqp_problems.load("elliptic-control:10000"))], []
    thread = threading.Thread(target=lambda: results.append(solvers[0].solve()))
    thread.start()
    thread.join()
    results.append(solvers.pop().solve())
    gc.collect()
    assert made
    assert [result.success for result in results] == [True, True]


def test_ctrl_c_in_a_nested_solve_ends_the_outer_one(hs71):
    inner, objective = Symbolic(lambda x: (x - 1) ** 4, [0]), hs71.objective

    def interrupt(row, x):
        if row.iteration:
            signal.raise_signal(signal.SIGINT)

    def nested(x):
        pfsqp.solve(inner, observer=interrupt if len(hs71.visited) > 8 else None)
        return objective(x)

    hs71.objective = nested
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert pfsqp.solve(hs71).outcome == "interrupted"
    finally:
        signal.signal(signal.SIGINT, before)


def dense_program(n):
    """Its first QP takes thousands of pivots."""
    a, target = np.random.default_rng(0).normal(size=(2 * n, n)), np.arange(1.0, n + 1)
    return SimpleNamespace(
        x0=np.zeros(n),
        lower=np.full(n, -INF),
        upper=np.full(n, INF),
        row_lower=-np.ones(2 * n),
        row_upper=np.ones(2 * n),
        objective=lambda x: np.sum((x - target) ** 2),
        gradient=lambda x: 2 * (x - target),
        constraints=lambda x: a @ x,
        jacobian=lambda x: a,
        hessian=lambda x, weight, _: 2 * weight * np.eye(n),
    )


def test_the_time_limit_holds_inside_a_dense_qp():
    options = pfsqp.Options(qp_solver="dense", time_limit=0.3)
    result = pfsqp.solve(dense_program(1200), options)
    assert result.outcome == "time_limit"
    assert not result.x.any()  # a QP that was finished would have moved it


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="it needs an alarm")
def test_ctrl_c_is_heard_inside_a_dense_qp(monkeypatch):
    problem, finished, minimize = dense_program(1200), [], _kernel.minimize
    # Python would raise only after the call, by when `extend` has its answer.
    monkeypatch.setattr(
        _kernel, "minimize", lambda *qp: finished.extend(starmap(minimize, [qp])) or finished[-1]
    )
    hessian = problem.hessian
    problem.hessian = lambda *at: [signal.setitimer(signal.ITIMER_REAL, 0.2), hessian(*at)][1]
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        result = pfsqp.solve(problem, pfsqp.Options(qp_solver="dense"))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert result.outcome == "interrupted"
    assert not finished


@pytest.mark.parametrize("size", [1e160, 1e300])
@pytest.mark.parametrize("path", ["active-set", "interior"])
@pytest.mark.parametrize("is_far", [False, True])
def test_huge_values_raise_nothing(size, path, is_far):
    gap, start = (1, size) if is_far else (size, 1)
    rows = lambda x, y: [(0, x + y + gap, 0), (0, x + y - gap, 0)]
    problem = Symbolic(lambda x, y: x - y, [start, start], rows)
    problem.multipliers0 = np.ones(2)
    assert not pfsqp.solve(problem, pfsqp.Options(path=path, max_iter=50)).success


def test_a_warm_solve_builds_nothing(monkeypatch):
    problem = pfsqp_problems.load("reactor-control:600")
    solver, bounds = pfsqp.Solver(problem), (problem.row_lower, problem.row_upper)
    result = solver.solve()
    for step in 1, 2, 3:
        if step == 3:
            monkeypatch.setattr(system, "Kkt", None)
            monkeypatch.setattr(libraries, "unpivoted", None)
        problem.row_lower, problem.row_upper = (side + 1e-5 * step for side in bounds)
        result = solver.solve(result)
        assert result.success
        assert 0 < result.nit < 6


def test_the_quasi_newton_model_serves_the_next_solve():
    problem, options = pfsqp_problems.load("HS113"), pfsqp.Options(hessian="quasi-newton")
    solver = pfsqp.Solver(problem, options)
    first = solver.solve()
    problem.row_lower = problem.row_lower + 0.5
    kept, afresh = solver.solve(first), pfsqp.Solver(problem, options).solve(first)
    assert kept.success
    assert kept.nfev < afresh.nfev


def test_a_solve_at_its_limit_says_how_feasible_its_point_is(hs71):
    result = pfsqp.solve(hs71, pfsqp.Options(max_iter=1))
    assert "x is not feasible" in result.message
    assert result.violation > 1e-6
    assert ((hs71.lower <= result.x) & (result.x <= hs71.upper)).all()
