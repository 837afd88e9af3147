"""Against a real CUTEst, where there is one. The first run compiles for some seconds a problem."""

import numpy as np
import pytest
import scipy.sparse

import pfsqp
from bench_runs import run_rows
from pfsqp_harness.cli import main
from pfsqp_problems import (
    ProblemError,
    cutest,
    fingerprint,
    load,
    problem_sets,
    select,
    source_status,
)
from pfsqp_problems.entry import completed_by
from pfsqp_problems.s2mpj.errata import ERRATA
from sif_files import BOWL

needs_cutest = pytest.mark.skipif(bool(cutest.missing()), reason=str(cutest.missing()))

SPECS = [f"HS{number}" for number in (6, 21, 35, 38, 43, 64, 65, 71, 73, 76, 83, 100, 104, 113)]
SPECS += ["HS118", "BT1", "BT12", "ROSENBR", "BEALE", "HELIX", "HATFLDA", "BOOTH", "MARATOS"]
SPECS += ["HUBFIT", "CHACONN1", "ZECEVIC2", "GENHS28", "CATENARY:10", "DTOC1L:N=10,NX=2,NY=4"]
SPECS += ["DTOC1L:N=73", "TORSION1:Q=3,C=7.5", "BRATU2D:P=20"]
# Their formulas have constants with no D exponent, which Fortran reads in single precision.
SINGLE_PRECISION_CONSTANTS = {"HS73", "HELIX"}


def dense(matrix):
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix


def values_in_any_row_order(problem):
    x, weights = problem.x0, np.full(problem.m, 0.7)
    rows, jacobian = problem.constraints(x), dense(problem.jacobian(x))
    return [
        *(x, problem.lower, problem.upper, problem.objective(x), problem.gradient(x)),
        *(np.sort(rows - problem.row_lower), np.sort(problem.row_upper - rows)),
        jacobian.T @ jacobian,
        *(dense(problem.hessian(x, weight, weights)) for weight in (1.0, -2.0, 0.0)),
    ]


@needs_cutest
@pytest.mark.parametrize("spec", SPECS)
def test_values_and_solutions_agree_with_the_embedded_source(spec):
    compiled, embedded = load(f"pycutest:{spec}"), load(spec)
    assert (compiled.name, compiled.n, compiled.m) == (embedded.name, embedded.n, embedded.m)
    assert type(compiled.jacobian(compiled.x0)) is type(embedded.jacobian(embedded.x0))
    tolerance = 1e-7 if spec in SINGLE_PRECISION_CONSTANTS else 1e-9
    for ours, theirs in zip(*map(values_in_any_row_order, (compiled, embedded)), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=1e-9)
    assert fingerprint(compiled) != fingerprint(embedded)

    first, second = pfsqp.solve(compiled), pfsqp.solve(embedded)
    assert first.success
    assert second.success
    assert first.fun == pytest.approx(second.fun, rel=1e-6, abs=1e-6)
    np.testing.assert_allclose(first.x, second.x, rtol=1e-4, atol=1e-4)


@needs_cutest
def test_two_problems_and_a_strided_point():
    first, second = load("pycutest:hs71"), load("pycutest:ROSENBR")
    assert first.objective(np.repeat(first.x0, 2)[::2]) == 16
    assert second.objective(second.x0) == pytest.approx(24.2)


@needs_cutest
@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("pycutest:ROSENBRR", "did you mean 'ROSENBR'"),
        ("pycutest:DTOC1L:NZ=3", "unknown DTOC1L parameter 'NZ'"),
        ("pycutest:DTOC1L:N=-5", "pycutest cannot build DTOC1L:N=-5"),
    ],
)
def test_bad_input(spec, message):
    with pytest.raises(ProblemError, match=message):
        load(spec)


@needs_cutest
def test_the_same_name_from_both_sources():
    assert [entry.name for entry in select(["HS71", "pycutest:HS71"])] == ["HS71", "pycutest:HS71"]


@needs_cutest
@pytest.mark.parametrize("name", ["HS71", "HS118", "ROSENBR", "BOX2", "DTOC1L:N=10,NX=2,NY=4"])
def test_decoding_tells_what_loading_does(name):
    (entry,) = select(f"pycutest:{name}", min_n=1)
    assert entry == completed_by(load(entry.spec), entry)


@needs_cutest
@pytest.mark.parametrize("saved", [lambda t: t, lambda t: "\ufeff" + t.replace("\n", "\r\n\r\n")])
def test_a_sif_file_is_run_by_its_path(tmp_path, saved):
    (path := tmp_path / "it's mine.sif").write_text(saved(BOWL), newline="")
    rows = run_rows(tmp_path / "run", [path], ["pfsqp"], "--objective", "squares", "--min-n", 2)
    assert rows[["problem", "source", "n", "verified"]].values.tolist() == [
        ["it's mine", "sif", 2, True]
    ]


@pytest.mark.skipif(not cutest.missing(), reason="CUTEst is installed")
def test_without_cutest_the_error_points_to_the_guide():
    with pytest.raises(ProblemError, match=r"jfowkes\.github\.io/pycutest"):
        load("pycutest:HS71")
    with pytest.raises(ProblemError, match=r"jfowkes\.github\.io/pycutest"):
        select("pycutest")
    assert "pycutest" not in problem_sets()
    status = {source.name: source for source in source_status()}
    assert not status["pycutest"].available
    assert status["s2mpj"].available


@needs_cutest
def test_cutest_gives_the_true_patterns():
    problem = load("pycutest:DTOC1L:N=10,NX=2,NY=4")
    jacobian, hessian = problem.sparsity()
    x = np.random.default_rng(0).normal(size=problem.n)
    assert jacobian.nnz == np.count_nonzero(problem.jacobian(x))
    assert hessian.nnz == np.count_nonzero(problem.hessian(x, 1.0, np.ones(problem.m)))


@needs_cutest
def test_every_corrected_problem_agrees_with_cutest(tmp_path):
    arguments = ["check", *ERRATA, "--out", str(tmp_path / "check.csv")]
    assert main(arguments) == 0
    assert len((tmp_path / "check.csv").read_text().splitlines()) == 1 + len(ERRATA)
