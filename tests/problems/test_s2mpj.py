import csv
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse

from pfsqp_problems import ProblemError, load, select
from pfsqp_problems.entry import ConstraintType
from pfsqp_problems.nl.symbol import Template
from pfsqp_problems.s2mpj import building, construction, library, sample, table, tracing
from pfsqp_problems.starts import random_point

pytestmark = pytest.mark.usefixtures("empty_cache")


def test_hs71():
    problem = load("hs71")
    assert (problem.name, problem.source, problem.evaluation) == ("HS71", "s2mpj", "graph")
    assert problem.objective(problem.x0) == 16
    assert problem.gradient(problem.x0).tolist() == [12, 1, 2, 11]
    assert problem.constraints(problem.x0).tolist() == [12, 0]
    assert problem.row_upper.tolist() == [0, np.inf]
    assert problem.row_names == ["C2", "C1"]


@pytest.mark.parametrize(
    "name",
    [
        "HS71",  # internal variables
        "HS1",  # no rows, and scaled groups
        "BOOTH",  # no objective
        "HS118",  # ranges
        "QPBAND",  # a quadratic form
        "ALSOTAME",  # a group function in a row
        "ARGLINB",  # dense least squares
        "HS68",  # erf
        "HS88",  # an element whose parts are used many times
        "DTOC1NA",  # elements that several rows share, and more rows than the check samples
        "HS87",  # branches in elements
        "QCNEW",  # a test for equality in a group function
        "HUBFIT",  # `and` between comparisons
    ],
)
def test_derivatives_match_those_that_the_authors_wrote(name):
    graph, direct = load(name), building.direct_problem(name, {})
    assert graph.evaluation == "graph"
    random = np.random.default_rng(1)
    x, weights = random_point(graph, 0.5, random), random.normal(size=graph.m)
    calls = dict.fromkeys(["objective", "constraints", "gradient", "jacobian"], (x,))
    for method, arguments in (calls | {"hessian": (x, 0.3, weights)}).items():
        ours, theirs = (getattr(problem, method)(*arguments) for problem in (graph, direct))
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", ["HS67", "DALLASS"])
def test_s2mpj_evaluates_what_a_graph_cannot(name):
    for problem in (load(name), load(name)):
        assert problem.evaluation == "s2mpj"
        assert problem.casadi_form() is None
        x = np.clip(problem.x0, problem.lower, problem.upper)
        assert np.isfinite(problem.hessian(x, 1.0, np.ones(problem.m))).all()


def test_a_trace_that_is_right_only_at_the_start_is_not_used(monkeypatch):
    monkeypatch.setattr(tracing.Tracer, "element", lambda *_: Template([], "n-1.44\n"))
    problem = load("ROSENBR")
    assert problem.objective(problem.x0) == pytest.approx(24.2)
    assert problem.evaluation == "s2mpj"


def test_the_check_stays_small_and_meets_every_type_of_element():
    whole = building.direct_problem("CATENARY", {"N+1": 300}), building.direct_problem("NET1", {})
    for problem in *whole, building.direct_problem("ARGTRIG", {"N": 60}):
        part = sample.sample_of(problem).sif
        elements = [each for group in part.grelt if group for each in group]
        assert {part.elftype[each] for each in elements} == set(problem.sif.elftype)
        assert part.m <= sample.MOST_GROUPS + 5
        assert max(len(group or ()) for group in part.grelt) <= sample.MOST_ELEMENTS + 5


def test_a_wrong_trace_of_a_rare_element_is_found_in_a_large_problem(monkeypatch):
    monkeypatch.setattr(sample, "MOST_GROUPS", 1)
    monkeypatch.setattr(sample, "MOST_ELEMENTS", 1)
    element, sif = tracing.Tracer.element, building.direct_problem("LUKVLE7", {"N": 200}).sif
    rarest = min(set(sif.elftype), key=list(sif.elftype).count)

    def spoiled(tracer, index):
        return Template([], "n1\n") if sif.elftype[index] == rarest else element(tracer, index)

    monkeypatch.setattr(tracing.Tracer, "element", spoiled)
    assert load("LUKVLE7:200").evaluation == "s2mpj"


@pytest.mark.parametrize("name", ["DTOC1NA", "FERRISDC", "HS118", "CHEBYQAD", "CVXQP1", "NET1"])
def test_the_quick_constructor_builds_what_s2mpjs_own_does(name):
    quick, own = construction.construct(name, {}), library.problem_class(name)()

    def plain(value):
        if scipy.sparse.issparse(value):
            return value.toarray().tolist()
        return [*map(plain, value)] if isinstance(value, list | np.ndarray) else value

    assert vars(quick).keys() == vars(own).keys()
    for key in vars(own).keys() - {"lincons"}:
        assert plain(getattr(quick, key)) == plain(getattr(own, key)), key


def test_a_dense_fit_with_slopes_of_one_keeps_its_hessian():
    assert load("BROWNAL:200").hessian is not None


def test_the_check_takes_a_corner_of_a_quadratic_form():
    """The whole form can cancel to a value whose rounding error passes the tolerance."""
    problem = building.direct_problem("DEGTRID", {"N": 200})
    assert sample.sample_of(problem).sif.H.nnz == 3 * sample.MOST_ELEMENTS - 2


def test_a_load_needs_no_casadi():
    code = "import sys, pfsqp_problems; pfsqp_problems.load('HS71'); print('casadi' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_s2mpj_gives_nan_where_a_function_is_undefined():
    problem, x = building.direct_problem("HS68", {}), np.zeros(4)
    assert np.isnan(problem.objective(x))
    assert np.isnan(problem.gradient(x)).any()
    assert np.isnan(problem.hessian(x, 1.0, np.ones(2))).any()


@pytest.mark.parametrize("spec", ["DTOC1L:50", "dtoc1l: n = 50", "s2mpj:DTOC1L:N=5e1"])
def test_size_parameters(spec):
    problem = load(spec)
    assert (problem.name, problem.n, problem.m) == ("DTOC1L:N=50", 298, 196)


def test_cutests_own_spelling_of_a_name():
    assert [entry.name for entry in select(["10FOLDTR", "ZAMB2-8"])] == ["n10FOLDTR", "ZAMB2m8"]


def test_parameters_left_out_keep_their_defaults():
    assert load("DTOC1L:NY=5").n == 9 * 2 + 10 * 5


def test_a_large_problem_is_sparse():
    problem = load("DTOC1L:60")
    assert isinstance(problem.jacobian(problem.x0), scipy.sparse.csr_array)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ROSENBROK", "unknown problem 'ROSENBROK'; did you mean 'ROSENBR'"),
        ("pycutset:HS71", "did you mean 'pycutest'"),
        ("", "unknown problem"),
        ("hs", "hs is a set of problems"),
        ("vi:anything", "not a nonlinear program"),
        ("s2mpj:", "write s2mpj:NAME"),
        ("HS71:5", "HS71 has no parameters"),
        ("DTOC1L:NZ=5", "unknown DTOC1L parameter 'NZ'"),
        ("DTOC1L:1,2,3,4", "DTOC1L takes N, NX, NY"),
        ("DTOC1L:5,N=6", "given twice"),
        ("DTOC1L:2.5", "N of DTOC1L must be a whole number"),
        ("TORSION1:C=nan", "must be a finite number"),
        ("DTOC1L:-1", "S2MPJ cannot build DTOC1L:N=-1"),
    ],
)
def test_bad_input_gets_one_line(spec, message):
    with pytest.raises(ProblemError, match=message) as raised:
        load(spec)
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize("name", ["HS83", "HS118", "CAMSHAPE", "VARDIMNE", "RDW2D51F", "HS3"])
def test_the_catalogue_describes_what_loads(name):
    entry, problem = table.describe(name, {}), load(name)
    assert (entry.n, entry.m) == (problem.n, problem.m)
    assert entry.constraints == ConstraintType.of(problem)


def test_cutest_small_covers_the_reference(shared):
    with (shared / "reference" / "cutest-small.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["n"]]
    reference = {(row["problem"], int(row["n"]), int(row["m"])) for row in rows}
    assert len(reference) == 636
    assert reference < {(entry.name, entry.n, entry.m) for entry in select("cutest-small")}


@pytest.mark.parametrize("spec", ["DTOC1L:1000000000", "DTOC1L:1e300", "BRATU3D:900"])
@pytest.mark.parametrize("use", [select, load])
def test_a_size_past_the_limit_is_refused(spec, use):
    with pytest.raises(
        ProblemError, match=r"too large for the embedded source: it has over [\d,]+"
    ):
        use(spec)


def test_an_absolute_value_keeps_its_curvature_at_zero():
    graph, direct = load("TOINTGOR"), building.direct_problem("TOINTGOR", {})
    at = graph.x0, 1.0, np.zeros(0)
    np.testing.assert_allclose(graph.hessian(*at), direct.hessian(*at), rtol=1e-9)
