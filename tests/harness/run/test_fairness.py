"""Any peer gets a fair verdict and true counts."""

import sysconfig
from pathlib import Path

import numpy as np
import pytest

import pfsqp
from bench_runs import run_rows
from nl_checks import evaluate
from pfsqp_harness import load_run
from pfsqp_harness.cli import main
from pfsqp_problems import load

PLUGIN = """
import numpy as np, pfsqp
__version__ = "2.5"

def bare(problem, time_limit):
    return {"x": pfsqp.solve(problem).x, "success": True}

def feasible(problem, time_limit):
    return {"x": [1, 5, 14**0.5 - 1e-1, (14 - (14**0.5 - 1e-1) ** 2) ** 0.5], "success": True}

def by_graph(problem, time_limit, nfev=0):
    problem.casadi_form()
    problem.objective(problem.x0)
    return {"success": False} | ({"nfev": nfev} if nfev else {})

def patterns(problem, time_limit):
    return {"success": False, "message": [part.nnz for part in problem.sparsity()]}

def dice(problem, time_limit, seed=None):
    return {"success": False, "message": (seed, np.random.rand())}

def traced(problem, time_limit):
    return {"success": False, "trace": {"residual": [1, 0.1, 1e-3], "mine": [3, 2, 1]}}
"""


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "m.py").write_text(PLUGIN)
    return f"plugin:{tmp_path}/m.py"


def test_missing_multipliers_are_fitted_and_the_row_says_so(tmp_path, plugin):
    rows = run_rows(tmp_path, ["HS71"], [f"{plugin}:bare", f"{plugin}:feasible", "pfsqp"])
    assert list(rows["verified"]) == [True, False, True]
    assert list(rows["fitted_multipliers"]) == [True, True, False]
    assert rows["solver_version"][0].startswith("2.5+")


def test_calls_that_cannot_be_seen_are_the_plug_ins_own_or_unknown(tmp_path, plugin):
    rows = run_rows(tmp_path, ["HS71"], [f"{plugin}:by_graph", f"{plugin}:by_graph:nfev=42"])
    assert list(rows["objective_evaluations"]) == pytest.approx([np.nan, 42], nan_ok=True)


def test_a_plug_in_gets_the_patterns_and_keeps_its_trace(tmp_path, plugin):
    rows = run_rows(tmp_path, ["HS6"], [f"{plugin}:patterns", f"{plugin}:traced"])
    assert rows["status"][0] == "[2, 1]"
    assert list(load_run(tmp_path).trace("HS6", f"{plugin}:traced")["mine"]) == [3, 2, 1]
    assert main(["report", str(tmp_path)]) == 0
    assert len(list((tmp_path / "figures" / "traces").iterdir())) == 1


def test_each_solve_has_a_stored_seed_of_its_own(tmp_path, plugin):
    first, again = (run_rows(tmp_path / d, ["HS6", "HS7"], [f"{plugin}:dice"]) for d in "ab")
    assert list(first["status"]) == list(again["status"])
    assert first["seed"].nunique() == 2
    assert first["status"][0].startswith(f"({first['seed'][0]:.0f}, ")
    assert (first["cpu_seconds"] >= 0).all()


def test_a_solver_with_no_hessian_gets_no_ratio_for_it(tmp_path):
    run_rows(tmp_path, ["HS6", "HS71"], ["slsqp", "ipopt"])
    assert main(["report", str(tmp_path), "--traces", "none"]) == 0
    header, row = (tmp_path / "tables" / "evaluations.csv").read_text().splitlines()[:2]
    assert dict(zip(header.split(","), row.split(","), strict=False))["Hessian"] in ("", "0.0")


def test_an_executable_runs_on_cutest_and_its_log_gives_the_counts(tmp_path):
    (tmp_path / "ipopt").symlink_to(Path(sysconfig.get_path("scripts"), "pfsqp"))
    rows = run_rows(tmp_path / "run", ["HS71"], [f"ampl:{tmp_path}/ipopt"], "--perturb", "1")
    assert rows["verified"][0]
    assert 1 < rows["iterations"][0] <= rows["objective_evaluations"][0] < 30


def test_pounce_is_a_peer(tmp_path):
    pytest.importorskip("pounce")
    rows = run_rows(tmp_path, ["HS71", "HS100"], ["pounce"])
    assert rows["verified"].all()
    assert (rows["hessian_evaluations"] > 3).all()


@pytest.mark.parametrize("name", ["HS71", "HS87", "HS105", "power-grid:100"])
def test_an_exported_problem_is_the_same_problem(tmp_path, name):
    assert main(["export", name, "--out", str(tmp_path)]) == 0
    (path,) = tmp_path.glob("*.nl")
    ours, theirs = load(name), load(str(path))
    for field in "x0", "lower", "upper", "row_lower", "row_upper":
        assert np.array_equal(getattr(ours, field), getattr(theirs, field))
    x = np.clip(ours.x0 + 0.01, ours.lower, ours.upper)
    expected = evaluate(ours, x)
    for part, value in evaluate(theirs, x).items():
        assert np.abs(value - expected[part]).max() <= 1e-9 * (1 + np.abs(value).max()), part


@pytest.mark.parametrize("name", ["HS6.nl", "HS6.row", "HS6.col", "HS1.row"])
def test_export_replaces_nothing_unasked(tmp_path, capsys, name):
    (mine := tmp_path / name).write_text("mine")
    command = ["export", mine.stem, "--out", str(tmp_path)]
    assert main(command) == 1
    assert f"{name} holds something else; --force" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}
    assert main([*command, "--force"]) == main(command) == 0
    assert all(path.read_text() != "mine" for path in tmp_path.iterdir())


def test_a_run_is_judged_again_from_its_points(tmp_path):
    solvers = ["pfsqp", "pfsqp:max_iter=3"]
    rows = run_rows(tmp_path / "run", ["HS71"], solvers, "--perturb", "2", "--rescale", "1")
    assert list(rows["verified"]) == [True, False]
    tol = 2 * rows[["violation", "optimality"]].max(axis=None)
    assert main(["judge", f"{tmp_path}/run", "--tol", str(tol), "--out", f"{tmp_path}/new"]) == 0
    again = load_run(tmp_path / "new")
    assert again.rows["verified"].all()
    assert list(again.rows["objective"]) == list(rows["objective"])


def test_the_stored_point_is_the_solvers(tmp_path):
    run_rows(tmp_path, ["HS71"], ["pfsqp"])
    point, result = load_run(tmp_path).point("HS71", "pfsqp"), pfsqp.solve(load("HS71"))
    assert np.array_equal(point.x, result.x)
    assert np.array_equal(point.multipliers, result.multipliers)
