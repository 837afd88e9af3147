"""The reader against the AMPL Solver Library's values on public files."""

import csv
import json

import numpy as np
import pytest
import scipy.sparse

from pfsqp_problems.errors import ProblemError
from pfsqp_problems.nl import load_nl

CAUSES = {"sos": "SOS", "malformed": r"line \d+"}


@pytest.fixture(scope="module")
def index(shared):
    with (shared / "nl" / "index.csv").open() as file:
        return list(csv.DictReader(file))


def norm(values):
    return np.linalg.norm(values.data if scipy.sparse.issparse(values) else values)


def mismatches(problem, points):
    start = np.clip(problem.x0, problem.lower, problem.upper)
    moved = np.clip(start + 0.01 * np.sin(np.arange(problem.n) + 1), problem.lower, problem.upper)
    for x, expected in zip([start, moved], points, strict=True):
        found = {
            "f": problem.objective(x),
            "grad_norm": norm(problem.gradient(x)),
            "con_norm": norm(problem.constraints(x)),
            "jac_fro": norm(problem.jacobian(x)),
            "hess_fro": norm(problem.hessian(x, 1, np.cos(np.arange(problem.m) + 1))),
        }
        for name, value in found.items():
            if expected[name] is None:
                agrees = not np.isfinite(value)
            else:  # two files start at a stationary point, where the gradient is rounding error
                agrees = value == pytest.approx(expected[name], rel=1e-8, abs=1e-15)
            if not agrees:
                yield name, value, expected[name]


@pytest.mark.parametrize("folder", ["formats", "cute429", "cute-large"])
def test_values_and_derivatives_match(shared, index, folder):
    reference = json.loads((shared / "nl" / "asl_values.json").read_text())
    rows = [row for row in index if row["file"].startswith(folder) and row["expect"] == "solve"]
    wrong = []
    for row in rows:
        problem = load_nl(shared / "nl" / row["file"])
        if not {"inconsistent_counts", "asl_rejects"} & set(row["features"].split(";")):
            points = reference[row["file"]]["points"]
            wrong += [(row["file"], *mismatch) for mismatch in mismatches(problem, points)]
    assert rows
    assert not wrong


def test_unsupported_and_malformed_files_are_refused_with_every_cause(shared, index):
    for row in index:
        for cause in row["expect"].removeprefix("refuse:").split("+"):
            if cause not in ("solve", "complementarity"):
                pattern = r"\.nl: .*" + CAUSES.get(cause, cause.replace("_", " "))
                with pytest.raises(ProblemError, match=pattern):
                    load_nl(shared / "nl" / row["file"])
