"""What callers may rely on, though the reader remembers its last point and shares its patterns."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.sparse import csr_array

from nl_checks import evaluate
from nl_files import EVERYTHING, nl_text
from pfsqp_problems import fingerprint, perturbed
from pfsqp_problems.nl import load_nl

POINTS = np.array([[0.3, -0.4, 0.9], [0.7, 0.2, -0.1]])


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("nl") / "model.nl"

    def load(text):
        path.write_text(text)
        return load_nl(path)

    return load


CALLS = st.sampled_from(["constraints", "objective", "gradient", "jacobian", "hessian"])


@given(st.lists(st.tuples(CALLS, st.integers(0, 1)), min_size=1, max_size=8))
def test_the_order_of_calls_does_not_matter(load, calls):
    problem, x, answers = load(EVERYTHING), np.zeros(3), []
    for name, point in calls:
        x[:] = POINTS[point]  # in place, as some solvers do
        weights = (1, np.cos(np.arange(5) + 1)) if name == "hessian" else ()
        answers.append(getattr(problem, name)(x, *weights))
    for (name, point), answer in zip(calls, answers, strict=True):
        assert_array_equal(answer, evaluate(load(EVERYTHING), POINTS[point])[name])


def test_a_point_may_be_any_sequence_of_the_right_length(load):
    problem = load(EVERYTHING)
    expected = problem.objective(np.array([1.0, 2.0, 3.0]))
    for x in ([1, 2, 3], np.arange(1, 4), np.arange(1, 4, 0.5)[::2], np.arange(1, 4, dtype=">f8")):
        problem.objective(np.zeros(3))
        assert problem.objective(x) == expected
    with pytest.raises(ValueError, match="shape"):
        problem.objective(np.zeros(4))


def test_sparse_derivatives_are_canonical_and_keep_their_values(load):
    n = 400
    rows = [f"o2 v{n - 1 - i} o41 v{i}" for i in range(n)]
    problem = load(nl_text(n, ["o2 v0 v7"], rows))
    first, second = evaluate(problem, np.zeros(n)), evaluate(problem, np.ones(n))
    for name in ("jacobian", "hessian"):
        matrix = first[name]
        checked = csr_array((matrix.data, matrix.indices.copy(), matrix.indptr), matrix.shape)
        assert type(matrix) is csr_array
        assert checked.has_canonical_format
        assert (matrix.indices.dtype, matrix.indices.flags.writeable) == (np.int32, False)
        assert_array_equal(matrix.indices, second[name].indices)
        assert_array_equal(matrix.toarray(), evaluate(problem, np.zeros(n))[name].toarray())
        assert (matrix != second[name]).nnz > 0
    assert (second["hessian"] != second["hessian"].T).nnz == 0
    assert (pickle.loads(pickle.dumps(problem)).jacobian(np.ones(n)) != second["jacobian"]).nnz == 0


@pytest.mark.parametrize(
    ("row", "linear"), [("o2 n3 o0 v2 v1", True), ("o2 v0 v1", False), ("o15 v0", False)]
)
def test_linear_rows_are_known(load, row, linear):
    assert load(nl_text(2, ["o41 v0"], [row], defined=["o1 v0 v1"])).linear_rows == linear


def test_the_fingerprint_is_the_one_in_stored_runs(load):
    problem = load(EVERYTHING)
    assert fingerprint(problem) == "fc817afc2634fdce"
    assert fingerprint(perturbed(problem, 0)) != fingerprint(problem)
