"""The verdict on complementarity, and the form that each solver gets."""

import sysconfig
from pathlib import Path

import numpy as np
import pytest

from bench_runs import run_rows
from nl_files import pair_text
from pfsqp_harness.cli import main
from pfsqp_harness.solvers.base import Solution
from pfsqp_harness.verdict import judge
from pfsqp_problems.nl import load_nl

PLUGIN = """
import pfsqp

def smooth(problem, time_limit):
    assert (problem.complements, problem.n) == (None, 3)
    return pfsqp.solve(problem)

def direct(problem, time_limit):
    assert list(problem.complements) == [-1, 0]
    return pfsqp.solve(problem)

direct.takes_complements = True
"""


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "pair.nl").write_text(pair_text())
    return path


def verdict(model, x, multiplier):
    multipliers = None if multiplier is None else np.array([0.0, multiplier])
    return judge(load_nl(model), Solution(np.array(x, float), "optimal", multipliers))


@pytest.mark.parametrize("is_fitted", [False, True])
@pytest.mark.parametrize(("x", "multiplier"), [([0, 3], 0), ([1, 1], -4), ([0, 1], -4)])
def test_an_active_side_may_pull_either_way(model, x, multiplier, is_fitted):
    assert verdict(model, x, None if is_fitted else multiplier)["verified"]


@pytest.mark.parametrize(("x", "multiplier"), [([0, 2], -2), ([0, 4], 2), ([0.5, 1], -4)])
def test_an_idle_side_may_not_pull(model, x, multiplier):
    found = verdict(model, x, multiplier)
    assert found["feasible"]
    assert not found["verified"]


@pytest.mark.parametrize(("x", "gap"), [([1, 3], 1), ([5e-4, 1 + 5e-4], 5e-4), ([10, 3], 0.2)])
def test_the_violation_covers_the_smaller_side_and_not_the_product(model, x, gap):
    assert verdict(model, x, 0)["violation"] == pytest.approx(gap)


def test_every_kind_of_solver_gets_a_form_that_it_takes(model, tmp_path):
    (plugin := tmp_path / "mine.py").write_text(PLUGIN)
    command = Path(sysconfig.get_path("scripts"), "pfsqp")
    solvers = ["pfsqp:starts=2", "ipopt", "pounce", "slsqp", f"ampl:{command}"]
    solvers += [f"plugin:{plugin}:smooth", f"plugin:{plugin}:direct"]
    rows = run_rows(tmp_path / "run", [model], solvers)
    assert list(rows["verified"]) == [True] * len(solvers), rows["status"].tolist()
    assert list(rows["objective"]) == pytest.approx([1] * len(solvers), abs=1e-5)


def test_export_keeps_the_pairs(model, tmp_path):
    assert main(["export", str(model), "--out", str(tmp_path / "out")]) == 0
    assert list(load_nl(tmp_path / "out" / "pair.nl").complements) == [-1, 0]
