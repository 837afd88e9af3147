"""The shared KKT system, against dense linear algebra."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from pfsqp._kernel import DenseFactors, Kkt, UnpivotedFactors
from pfsqp.linear import libraries
from pfsqp.linear.limited_memory import LimitedMemory
from pfsqp.linear.pattern import Pattern
from pfsqp.linear.system import KktSystem
from sparse_programs import differences, random_hessian, random_sparse

generated = settings(max_examples=25, deadline=None, derandomize=True)
seeds = st.integers(0, 10**6)


def full_rank_rows(rng, m, n):
    return (random_sparse(rng, m, n) + 4 * scipy.sparse.eye_array(m, n)).tocsr()


def whole(hessian, jacobian, diagonal):
    m, n = jacobian.shape
    matrix = scipy.sparse.bmat([[hessian, jacobian.T], [jacobian, None]]).toarray()
    return matrix + np.diag(diagonal * np.repeat([1, -1], [n, m]))


def loaded(hessian, jacobian):
    system = KktSystem(*jacobian.shape[::-1])
    system.load(hessian, jacobian)
    return system


def checked_solve(system, diagonal, sizes, rhs):
    while True:
        assert system.factor(diagonal, sizes)
        answer = system.solve(rhs, 1e-9, is_noisy=False)
        if answer.error <= 1 or not system.factoriser.improve(*answer[1:]):
            return answer.vector


@pytest.mark.parametrize("library", [DenseFactors, libraries.unpivoted, libraries.Multifrontal])
@generated
@given(seeds)
def test_each_library_gives_the_inertia_and_the_solution(library, seed):
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(12, 40)), int(rng.integers(0, 12))
    hessian, jacobian = random_hessian(rng, n, "indefinite"), full_rank_rows(rng, m, n)
    kkt = loaded(hessian, jacobian).kkt
    kkt.scale(rng.uniform(0.1, 1, n + m), np.ones(n))
    values, (start, index) = kkt.assemble(0.0, 0.0), kkt.pattern()
    upper = scipy.sparse.csc_array((values, index, start)).toarray()
    matrix, rhs = upper + np.triu(upper, 1).T, rng.standard_normal(n + m)
    factors = library(kkt)
    assert factors.factor(values) == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)
    assert matrix @ factors.solve(rhs) == pytest.approx(rhs, abs=1e-7)


@generated
@given(seeds, st.sampled_from([30, 150]))
def test_the_units_of_rows_and_columns_do_not_matter(seed, n):
    rng, m = np.random.default_rng(seed), n // 2
    hessian, jacobian = random_hessian(rng, n, "convex"), full_rank_rows(rng, m, n)
    rhs, units = rng.standard_normal(n + m), 10.0 ** rng.uniform(-6, 6, n + m)
    expected = np.linalg.solve(whole(hessian, jacobian, np.zeros(n + m)), rhs)
    columns, rows = (scipy.sparse.diags_array(part) for part in np.split(units, [n]))
    system = loaded((columns @ hessian @ columns).tocsr(), (rows @ jacobian @ columns).tocsr())
    found = checked_solve(system, np.zeros(n + m), np.ones(n), units * rhs)
    assert units * found == pytest.approx(expected, abs=1e-6)


@generated
@given(seeds)
def test_a_limited_memory_hessian_acts_as_its_array_does(seed):
    rng, n, m = np.random.default_rng(seed), 120, 40
    memory, jacobian = LimitedMemory(n), full_rank_rows(rng, m, n)
    for step in rng.standard_normal((seed % 12, n)):
        memory.update(step, np.linspace(1, 30, n) * step)
    diagonal, rhs = np.append(rng.random(n), np.zeros(m)), rng.standard_normal(n + m)
    found = checked_solve(loaded(memory.matrix(), jacobian), diagonal, np.ones(n), rhs)
    matrix = whole(scipy.sparse.csr_array(memory.matrix().toarray()), jacobian, diagonal)
    assert matrix @ found == pytest.approx(rhs, abs=1e-7)


def test_an_infinite_diagonal_entry_pins_its_unknown():
    system = loaded(np.eye(2), np.ones((1, 2)))
    found = checked_solve(system, np.array([np.inf, 0, 0]), np.ones(2), np.array([5.0, 1, 3]))
    assert found == pytest.approx([0, 3, -2])


def test_a_zero_pivot_in_a_later_factorisation_is_noticed():
    factors = libraries.unpivoted(loaded(np.ones((2, 2)), np.zeros((0, 2))).kkt)
    assert factors.factor(np.array([2.0, 1.0, 2.0])) == 0
    assert factors.factor(np.array([1.0, 1.0, 1.0])) is None


@pytest.mark.parametrize(("dimensions", "side", "has_blocks"), [(1, 5000, False), (3, 18, True)])
def test_the_fill_chooses_the_factors(dimensions, side, has_blocks):
    line = grid = differences(side, 1).T @ differences(side, 1)
    for _ in range(dimensions - 1):
        grid = scipy.sparse.kronsum(grid, line)
    kkt = loaded(scipy.sparse.csr_array(grid), np.zeros((0, grid.shape[0]))).kkt
    factors = libraries.unpivoted(kkt)
    assert factors.has_blocks is has_blocks


@generated
@given(seeds, st.sampled_from([0.03, 0.1, 1.0]))
def test_factors_in_blocks_give_the_inertia_and_the_solution_in_any_order(seed, density):
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(150, 200)), int(rng.integers(0, 60))
    half = rng.standard_normal((n, n)) * (rng.random((n, n)) < density)
    half[: seed % 20] = half[:, : seed % 20] = 0  # unknowns on their own
    hessian = half + half.T + np.diag(rng.choice([-n, n], n))
    kkt = loaded(hessian, random_sparse(rng, m, n)).kkt
    kkt.scale(rng.uniform(1, 2, n + m), np.ones(n))
    values, (start, index) = kkt.assemble(0.0, 0.0), kkt.pattern()
    upper = scipy.sparse.csc_array((values, index, start)).toarray()
    matrix, rhs = upper + np.triu(upper, 1).T, rng.standard_normal(n + m)
    factors = UnpivotedFactors(kkt, rng.permutation(n + m))
    assert factors.has_blocks
    assert factors.factor(0 * values) is None
    assert factors.factor(values) == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)
    assert matrix @ factors.solve(rhs) == pytest.approx(rhs, abs=1e-8)


@pytest.mark.parametrize(
    "values", [[1.0, np.nan, 2.0], [1.0, 1.0, 1.0]], ids=["undefined", "a pivot of zero"]
)
def test_feral_has_no_factors_of_a_faulty_matrix(values):
    factors = libraries.Multifrontal(loaded(np.ones((2, 2)), np.zeros((0, 2))).kkt)
    assert factors.factor(np.array([2.0, 1.0, 2.0])) == 0
    assert np.isnan(factors.solve(np.array([np.nan, 1.0]))).all()
    assert factors.factor(np.array(values)) is None


def test_a_tiny_negative_pivot_of_ferals_does_not_pass_for_convexity():
    factors = libraries.Multifrontal(loaded(np.eye(2), np.zeros((0, 2))).kkt)
    assert factors.factor(np.array([1.0, -1e-30])) != 0


@generated
@given(seeds)
def test_a_pattern_grows_to_hold_every_matrix(seed):
    rng, pattern = np.random.default_rng(seed), Pattern(6, 9)
    for turn in range(6):
        matrix = random_sparse(rng, 6, 9)
        values = pattern.values(matrix.toarray() if (seed + turn) % 3 == 0 else matrix)
        held = scipy.sparse.csr_array((values, pattern.index, pattern.start), shape=(6, 9))
        assert np.array_equal(held.toarray(), matrix.toarray())


def test_the_kernel_refuses_a_pattern_out_of_range():
    start, nothing = np.array([0, 1], np.int32), np.zeros(0, np.int32)
    with pytest.raises(ValueError, match="out of range"):
        Kkt(start, np.array([7], np.int32), np.zeros(1, np.int32), nothing, 0)
