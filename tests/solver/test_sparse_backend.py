import itertools
import math
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pfsqp.driver.solve import solve_qp
from pfsqp.linear import libraries
from pfsqp.linear.limited_memory import LimitedMemory
from pfsqp.linear.qp import Region, Status
from pfsqp.linear.system import KktSystem
from pfsqp.steps.sparse_qp.backend import SparseBackend
from sparse_programs import (
    assert_first_order,
    assert_inside,
    differences,
    free_region,
    random_hessian,
    random_program,
    random_sparse,
    region_around,
)

generated = settings(max_examples=30, deadline=None, derandomize=True)
seeds = st.integers(0, 10**6)


class Backend:
    """Learns its size from its first subproblem."""

    def __init__(self, deadline):
        self._deadline, self._backend = deadline, None

    def __getattr__(self, name):
        def method(*arguments):
            region = next(each for each in arguments if isinstance(each, Region))
            system = KktSystem(region.lower.size, region.row_lower.size)
            self._backend = self._backend or SparseBackend(self._deadline, system, solve_qp)
            return getattr(self._backend, name)(*arguments)

        return method


def backend(deadline=math.inf):
    return Backend(deadline)


def identity(n):
    return scipy.sparse.eye_array(n, format="csr")


@pytest.fixture
def calls(monkeypatch):
    """Records the calls of a method."""

    def watch(owner, name):
        record, method = [], getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args: record.append(1) or method(*args))
        return record

    return watch


@pytest.mark.parametrize("kind", ["linear", "semidefinite", "convex"])
@generated
@given(seeds)
def test_convex_programs_meet_the_first_order_conditions(kind, seed):
    program = random_program(seed, kind)
    assert_first_order(*program, backend().minimize(*program))


@pytest.mark.parametrize(
    ("kind", "seed"), [("linear", 249), ("semidefinite", 257), ("convex", 282)]
)
def test_a_small_program_that_interior_steps_leave_unfinished_is_finished(kind, seed):
    program = random_program(seed, kind)
    assert_first_order(*program, backend().minimize(*program))


@generated
@given(seeds)
@example(200)  # interior steps end above the zero step
def test_an_indefinite_program_is_lowered_or_solved(seed):
    hessian, gradient, region = random_program(seed, "indefinite")
    solution = backend().minimize(hessian, gradient, region)
    if solution.status is Status.UNFINISHED:
        assert_inside(region, solution.step)
        assert solution.value < 0
    else:
        assert_first_order(hessian, gradient, region, solution)


@generated
@given(seeds)
def test_repeated_steps_reach_a_second_order_point(seed):
    rng = np.random.default_rng(seed)
    n = 12
    hessian, gradient = random_hessian(rng, n, "indefinite"), rng.standard_normal(n) * (seed % 2)
    x, solver, solution = np.zeros(n), backend(), None
    for _ in range(200):
        region = Region(np.empty((0, n)), np.empty(0), np.empty(0), -1 - x, 1 - x)
        solution = solver.minimize(hessian, gradient + hessian @ x, region, solution)
        assert solution.value <= 0
        x = x + solution.step
        if solution.value > -1e-12:
            break
    free = abs(x) < 1 - 1e-6
    assert abs((gradient + hessian @ x)[free]).max(initial=0) < 1e-6
    assert np.linalg.eigvalsh(hessian.toarray()[free][:, free]).min(initial=0) > -1e-5


def test_a_tiny_radius_is_solved_as_accurately_as_a_wide_one():
    rng = np.random.default_rng(0)
    jacobian, gradient = random_sparse(rng, 20, 50), rng.standard_normal(50)
    wide, tiny = (
        backend().minimize(None, gradient, free_region(jacobian, 0, 0, radius)).value / radius
        for radius in (1.0, 1e-10)
    )
    assert tiny == pytest.approx(wide, rel=1e-3)


def test_a_saddle_is_left_along_the_rows():
    hessian = np.array([[0.0, 1.0], [1.0, 0.0]])
    solution = backend().minimize(hessian, np.ones(2), free_region(np.ones((1, 2)), 0, 0, 1.0))
    assert solution.value < -0.8  # the least is −1
    assert solution.step.sum() == pytest.approx(0, abs=1e-9)


@generated
@given(seeds)
def test_repeated_and_rescaled_rows_change_nothing(seed):
    hessian, gradient, region = random_program(seed, "convex")
    scales = 10.0 ** np.random.default_rng(seed).uniform(-6, 6, len(region.row_lower))
    doubled = region._replace(
        jacobian=scipy.sparse.vstack([region.jacobian, region.jacobian * scales[:, None]]).tocsr(),
        row_lower=np.concatenate([region.row_lower, scales * region.row_lower]),
        row_upper=np.concatenate([region.row_upper, scales * region.row_upper]),
    )
    plain = backend().minimize(hessian, gradient, region)
    assert backend().minimize(hessian, gradient, doubled).step == pytest.approx(
        plain.step, abs=1e-4
    )


@generated
@given(seeds)
def test_infeasibility_agrees_with_an_lp_solver(seed):
    rng = np.random.default_rng(seed)
    jacobian = random_sparse(rng, 12, 20)
    targets = jacobian @ rng.uniform(-1, 1, 20)
    region = free_region(jacobian, targets, targets, radius=rng.uniform(0.4, 1.0))
    bounds = np.column_stack([region.lower, region.upper])
    is_feasible = scipy.optimize.linprog(np.zeros(20), A_eq=jacobian, b_eq=targets, bounds=bounds)
    expected = {Status.SOLVED, Status.UNFINISHED} if is_feasible.success else {Status.INFEASIBLE}
    for kind in ("linear", "indefinite"):
        hessian = random_hessian(rng, 20, kind)
        assert backend().minimize(hessian, rng.standard_normal(20), region).status in expected


def test_contradictory_rows_are_found_without_any_bounds():
    region = free_region(np.array([[1.0, 1.0], [2.0, 2.0]]), [1, 3], [1, np.inf])
    assert backend().project(region).status is Status.INFEASIBLE


@generated
@given(seeds)
def test_projection_is_the_least_step(seed):
    _, gradient, region = random_program(seed, "linear")
    assert_first_order(identity(len(gradient)), 0 * gradient, region, backend().project(region))


def test_a_degenerate_vertex_gets_small_multipliers():
    # The rows pin the first variables to their bounds, so any y of one sign would do for them.
    rng = np.random.default_rng(0)
    jacobian = scipy.sparse.block_diag([identity(10), rng.standard_normal((15, 30))], format="csr")
    region = free_region(scipy.sparse.csr_array(jacobian), 0, 0, 1.0)
    region.lower[:10] = 0
    gradient = np.append(np.ones(10), rng.standard_normal(30))
    solution = backend().minimize(None, gradient, region)
    assert_first_order(None, gradient, region, solution)
    assert solution.multipliers[:10] == pytest.approx(0, abs=1e-6)


def test_a_model_that_is_zero_takes_the_least_step_with_no_multipliers():
    solution = backend().minimize(None, np.zeros(2), free_region(np.ones((1, 2)), 2, 2, 5.0))
    assert solution.step == pytest.approx([1, 1])
    assert not solution.multipliers.any()


@generated
@given(seeds, st.sampled_from([1e-8, 1e-3, 1.0]))
def test_least_violation_gains_nearly_as_much_as_bounded_least_squares(seed, damping):
    rng = np.random.default_rng(seed)
    jacobian, targets = random_sparse(rng, 25, 15), rng.standard_normal(25)
    solution = backend().least_violation(
        free_region(jacobian, targets, targets, 0.3), None, damping
    )
    stacked = np.vstack([jacobian.toarray(), math.sqrt(damping) * np.eye(15)])
    padded = np.append(targets, np.zeros(15))
    best = scipy.optimize.lsq_linear(stacked, padded, (-0.3, 0.3), method="bvls").cost
    assert abs(solution.step).max() <= 0.3
    assert solution.value == pytest.approx(np.sum((stacked @ solution.step - padded) ** 2) / 2)
    assert solution.value - best <= 0.01 * (targets @ targets / 2 - best)


def test_least_violation_follows_negative_curvature_where_the_gradient_vanishes():
    region = free_region(np.zeros((1, 2)), 1, 1, radius=0.5)
    solution = backend().least_violation(region, np.diag([1.0, -1.0]), 1e-6)
    assert abs(solution.step) == pytest.approx([0, 0.5], abs=0.06)


@generated
@given(seeds)
def test_a_compact_hessian_acts_as_its_array_does(seed):
    _, gradient, region = random_program(seed, "linear")
    rng, memory = np.random.default_rng(seed), LimitedMemory(len(gradient))
    for step in rng.standard_normal((seed % 12, len(gradient))):
        memory.update(step, np.linspace(1, 30, len(step)) * step)
    solution = backend().minimize(memory.matrix(), gradient, region)
    assert_first_order(memory.matrix().toarray(), gradient, region, solution)


def test_the_format_of_a_matrix_does_not_matter():
    hessian, gradient, region = random_program(1, "convex")
    entries = hessian.tocoo()
    halves = scipy.sparse.coo_array((np.tile(entries.data / 2, 2), np.tile(entries.coords, 2)))
    dense = region._replace(jacobian=region.jacobian.toarray())
    expected = backend().minimize(hessian, gradient, region).step
    assert backend().minimize(halves, gradient, dense).step == pytest.approx(expected)


def test_a_discretised_equation_is_solved_despite_its_tiny_singular_values():
    n = 5000
    t = np.linspace(0, 1, n)
    region = free_region(differences(n, 2), 0, 0)
    solution = backend().minimize(identity(n), -np.exp(t), region)
    assert solution.step == pytest.approx(np.polyval(np.polyfit(t, np.exp(t), 1), t), abs=1e-3)


def test_dense_fill_is_factored_in_blocks():
    rng = np.random.default_rng(0)
    jacobian = scipy.sparse.csr_array(rng.standard_normal((250, 400)))
    program = identity(400), rng.standard_normal(400), region_around(rng, jacobian, np.zeros(400))
    system = KktSystem(400, 250)
    assert_first_order(*program, SparseBackend(math.inf, system, solve_qp).minimize(*program))
    assert system.factoriser.plain_factors.has_blocks


def test_a_good_working_set_costs_one_factorisation_and_no_analysis(calls):
    rng, n = np.random.default_rng(0), 400
    gradient, region = rng.standard_normal(n), free_region(differences(n, 1), 0, np.inf, 10.0)
    solver = backend()
    first = solver.minimize(identity(n), gradient, region)
    analyses = calls(libraries, "unpivoted")
    factorisations = calls(KktSystem, "factor")
    second = solver.minimize(identity(n) * 1.1, gradient, region, first)
    assert_first_order(identity(n) * 1.1, gradient, region, second)
    assert len(factorisations) <= 1
    assert not analyses


def test_a_dense_row_a_dense_column_and_a_compact_hessian_take_linear_storage():
    rng, n = np.random.default_rng(0), 20_000
    banded = scipy.sparse.hstack([differences(n - 1, 1), np.ones((n - 2, 1))])
    jacobian = scipy.sparse.vstack([banded, np.ones((1, n))]).tocsr()
    memory = LimitedMemory(n)
    for step in rng.standard_normal((2, n)):
        memory.update(step, np.linspace(1, 2, n) * step)
    program = memory.matrix(), rng.standard_normal(n), free_region(jacobian, -1.0, 1.0, 1.0)
    tracemalloc.start()
    solution = backend().minimize(*program)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert_first_order(*program, solution)
    assert peak < 2000 * n


def test_few_variables_and_very_many_rows():
    angles = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    region = free_region(np.column_stack([np.cos(angles), np.sin(angles)]), -1, np.inf, 10.0)
    solution = backend().minimize(None, np.array([3.0, 4.0]), region)
    assert_first_order(None, np.array([3.0, 4.0]), region, solution)
    assert solution.value == pytest.approx(-5, abs=1e-5)


@pytest.mark.parametrize("kind", ["linear", "indefinite"])
@pytest.mark.parametrize("ticks", [0, 3, 6])
def test_the_deadline_is_looked_at_between_factorisations(monkeypatch, calls, kind, ticks):
    rng = np.random.default_rng(0)
    region = region_around(rng, random_sparse(rng, 60, 100), np.zeros(100))
    program = random_hessian(rng, 100, kind), rng.standard_normal(100), region
    factorisations, clock = calls(KktSystem, "factor"), itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: max(len(factorisations), next(clock) / 1e6))
    solution = backend(ticks).minimize(*program)
    assert solution.status is Status.UNFINISHED
    assert solution.value <= 0
    assert len(factorisations) <= ticks + 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e308])
@pytest.mark.parametrize("place", ["hessian", "gradient", "jacobian"])
def test_a_value_out_of_range_neither_raises_nor_hangs(place, value):
    hessian, gradient, region = random_program(2, "indefinite")
    arrays = {"hessian": hessian.data, "gradient": gradient, "jacobian": region.jacobian.data}
    arrays[place][:3] = value
    solution = backend().minimize(hessian, gradient, region)
    assert np.isfinite(solution.step).all()
    assert np.isfinite(value) or solution.status is not Status.SOLVED


def test_runs_repeat_exactly_in_any_thread():
    def solve(seed):
        return backend().minimize(*random_program(seed, "indefinite")).step.tolist()

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solve, range(8))) == [solve(seed) for seed in range(8)]
