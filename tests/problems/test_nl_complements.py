"""Complementarity in .nl files: read, written, and checked against the AMPL Solver Library."""

import gzip
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pfsqp
from nl_files import nl_binary, pair_text
from nl_library import compile_c
from pfsqp.linear.matrices import dense
from pfsqp_problems import ProblemError, fingerprint, perturbed
from pfsqp_problems.entry import ConstraintType
from pfsqp_problems.nl import describe_nl, load_nl
from pfsqp_problems.product_form import product_form
from pfsqp_problems.units import rescaled

ASL_HEADERS = Path("/usr/include/ampl-netlib-solvers")
KINDS = [
    (1, "2 0.0", (0, np.inf)),
    (2, "1 0.5", (-np.inf, 0)),
    (3, "0 0.0 0.5", (-np.inf, np.inf)),
    (1, "0 0.0 0.5", (0, np.inf)),
    (0, "3", (0, 0)),
]


@pytest.fixture
def load(tmp_path):
    def read(content):
        path = tmp_path / "model.nl"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_nl(path)

    return read


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    if not ASL_HEADERS.is_dir():
        pytest.skip("libamplsolver-dev is not installed")
    program = tmp_path_factory.mktemp("asl") / "probe"
    source = Path(__file__).parents[2] / "scripts" / "asl_probe.c"
    built = compile_c(source, program, f"-I{ASL_HEADERS}", "-lamplsolver", "-ldl")
    assert built.returncode == 0, built.stderr
    return lambda path, what: json.loads(subprocess.check_output([program, path, what]))


def assert_the_asl_agrees(probe, problem):
    """The library moves a linear row's constant into its bounds, so the slacks are compared."""
    *bounds, complements = np.transpose(probe(problem.path, "pairs"))
    ours = np.array([problem.row_lower, problem.row_upper])
    is_finite = np.isfinite(ours)
    assert np.array_equal(complements, problem.complements)
    assert np.array_equal(np.abs(bounds) < 1e300, is_finite)
    if problem.n < 200:  # the library's matrices come dense
        theirs, x = probe(problem.path, "values"), problem.x0.clip(problem.lower, problem.upper)
        slacks = problem.constraints(x) - ours, np.subtract(theirs["constraints"], bounds)
        assert_allclose(slacks[0][is_finite], slacks[1][is_finite], 1e-10, 1e-10)
        assert_allclose(dense(problem.jacobian(x)).ravel(), theirs["jacobian"], 1e-10, 1e-12)


@pytest.mark.parametrize(("kind", "bounds", "row_bounds"), KINDS)
def test_each_kind_is_read_and_written_again(load, kind, bounds, row_bounds):
    text = pair_text(kind, bounds)
    for content in text, nl_binary(text, ">"), perturbed(load(text), 1).nl_file():
        problem = load(content)
        assert list(problem.complements) == [-1, 0]
        assert (problem.row_lower[1], problem.row_upper[1]) == row_bounds
        assert problem.header.complementarities == 1


@pytest.mark.parametrize(("kind", "bounds", "_"), KINDS)
def test_the_asl_reads_each_kind_alike_and_what_is_written(load, probe, kind, bounds, _):
    assert_the_asl_agrees(probe, problem := load(pair_text(kind, bounds)))
    assert_the_asl_agrees(probe, load(perturbed(problem, 1).nl_file()))


def test_the_asl_reads_macmpec_alike(load, probe, shared):
    paths = sorted((shared / "nl" / "mpec").glob("*.nl.gz"))
    for path in paths:
        assert_the_asl_agrees(probe, load(gzip.decompress(path.read_bytes())))
    assert paths


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"variable": 0}, "complements variable 0, which must be from 1 to 2"),
        ({"variable": 3}, "complements variable 3, which must be from 1 to 2"),
        ({"kind": 4}, "kind of complementarity"),
    ],
)
def test_a_bad_pair_is_refused_with_its_line(load, keywords, message):
    with pytest.raises(ProblemError, match=rf"line \d+: .*{message}"):
        load(pair_text(**keywords))


def test_a_pair_is_part_of_what_a_problem_is(load):
    problem = load(pair_text())
    assert describe_nl(problem.path).constraints == ConstraintType.of(problem) == "nonlinear"
    assert list(rescaled(problem, 1).complements) == [-1, 0]
    before, problem.complements = fingerprint(problem), None
    assert fingerprint(problem) != before
    assert load(problem.nl_file()).complements is None


def test_a_bound_that_the_format_cannot_hold_is_not_dropped(load):
    problem = load(pair_text())
    problem.row_upper = np.array([9.0, 5.0])
    with pytest.raises(ProblemError, match="row 1 has both a complement and a bound"):
        problem.nl_file()


def test_the_product_form_is_an_ordinary_problem_with_the_same_solution(load):
    smooth = product_form(load(pair_text()))
    assert smooth.complements is None
    assert pfsqp.solve(smooth).x == pytest.approx([0, 3, 2], abs=1e-6)
