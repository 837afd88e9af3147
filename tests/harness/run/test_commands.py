import subprocess
import sys

import pytest

from bench_runs import TOYS, run_rows
from pfsqp_harness import load_run
from pfsqp_harness.cli import main
from pfsqp_harness.running import solving
from pfsqp_harness.running.local import run_locally
from pfsqp_harness.running.task import Attempt, Settings, Task
from pfsqp_harness.solvers.registry import adapters
from pfsqp_harness.solvers.spec import parse_solvers
from pfsqp_harness.store.writing import Record
from pfsqp_problems import select


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("HS711", "did you mean 'HS71'"),
        ("cutest-smal", "did you mean 'cutest-small'"),
        ("HS6 --solvers ipop", "did you mean 'ipopt'"),
        ("HS6 --solvers pfsqp:varient=paper", "did you mean 'variant'"),
        ("HS6 --solvers pfsqp:variant=papr", "did you mean 'paper'"),
        ("HS6 --solvers pfsqp:paper", "name=value"),
        ("HS6 --solvers ipopt:max_itr=3", "did you mean 'max_iter'"),
        ("HS6 --solvers ipopt:tol=small", "tol=small"),
        ("HS6 --solvers uno:max_iter=3", "did you mean 'max_iterations'"),
        ("HS6 --solvers uno:max_iterations=many", "max_iterations=many"),
        ("HS6 --solvers slsqp:ftoll=1", "did you mean 'ftol'"),
        ("HS6 --solvers plugin:absent.py", "cannot read the plug-in absent.py"),
        ("HS6 --solvers TOYS:solv", "did you mean 'solve'"),
        ("HS6 --solvers TOYS:solve:speed=3", "'speed'"),
        ("HS6 --solvers ampl:./absent", "not an executable file"),
        ("HS6 --solvers ,", "names no solver"),
        ("HS6 --job 2", "did you mean '--jobs'"),
        ("HS6 --jobs 0", "--jobs: must be a whole number from 1 up"),
        ("HS6 --time-limit nan", "--time-limit: must be a positive number"),
        ("HS6 --memory-limit lots", "--memory-limit: must be a size"),
        ("cutest --min-n 9000", "cutest-standard has its problems at their full sizes"),
        ("HS6 --min-n 5", "passes the filters"),
        ("HS6 --objective quadratc", "did you mean 'quadratic'"),
        ("HS6 --classification QZ", "the letter for the constraints is one of"),
        ("HS6 --clock gpu", "invalid choice"),
        ("HS6 --constraints liner", "did you mean 'linear'"),
    ],
)
def test_bad_input_gets_one_line_and_makes_no_folder(tmp_path, capsys, words, message):
    arguments = [word.replace("TOYS", TOYS) for word in words.split()]
    assert main(["run", *arguments, "--out", str(tmp_path / "run")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "run").exists()


def test_an_unknown_command_gets_the_nearest(capsys):
    assert main(["reprot"]) == 2
    assert "did you mean 'report'" in capsys.readouterr().err


def test_options_may_follow_colons_or_commas():
    first, second, third = parse_solvers("pfsqp:tol=1e-8,max_iter=5, IPOPT:a=1:b=2,uno,uno")
    assert (first.name, first.options) == ("pfsqp", {"tol": "1e-8", "max_iter": "5"})
    assert (second.name, second.options) == ("ipopt", {"a": "1", "b": "2"})
    assert third.label == "uno"


def test_a_run_records_itself_and_counts_refusals_apart(tmp_path, capsys):
    run_rows(tmp_path, ["HS71", "BEALENE"], ["pfsqp", "ipopt"], "--time-limit", 20)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    # problems, verified, false claims, refused, crashed, verified of those that IPOPT takes
    assert ["pfsqp", "2", "2", "0", "0", "0", "1"] in lines
    assert ["ipopt", "2", "1", "0", "1", "0", "1"] in lines
    assert lines[-1][-3:] == ["pfsqp-bench", "report", str(tmp_path)]
    metadata = load_run(tmp_path).metadata
    assert metadata["solvers"]["ipopt"].startswith("3.")
    assert metadata["settings"]["time_limit"] == 20
    assert {"python", "numpy", "casadi"} <= set(metadata["versions"])
    assert metadata["hardware"]["cores"] >= 1


def test_each_seed_is_a_problem_with_one_start_for_all_solvers(tmp_path):
    rows = run_rows(tmp_path, ["HS71"], [f"{TOYS}:lie", "ipopt"], "--perturb", "1,2")
    assert list(rows["problem"]) == ["HS71@1", "HS71@1", "HS71@2", "HS71@2"]
    assert rows["fingerprint"].nunique() == 2
    at_start = rows["objective"][[0, 2]]
    assert list(at_start) == list(rows["initial_objective"][[1, 3]])
    assert at_start.nunique() == 2


def test_each_rescaling_is_a_problem_with_the_same_units_for_all_solvers(tmp_path):
    rows = run_rows(tmp_path, ["HS71"], ["pfsqp", "ipopt"], "--rescale", "1,2")
    assert list(rows["problem"]) == ["HS71~1", "HS71~1", "HS71~2", "HS71~2"]
    assert rows["fingerprint"].nunique() == rows["initial_objective"].nunique() == 2
    ours = rows[rows["solver"] == "pfsqp"]
    # HS71 goes from 16 at its start to 17.014 at its minimum, in any unit of f.
    assert list(ours["objective"] / ours["initial_objective"]) == pytest.approx(
        [17.0140173 / 16] * 2
    )


def test_list_shows_sets_and_filters_problems(capsys):
    assert main(["list"]) == 0
    assert "cutest-small" in capsys.readouterr().out
    assert main(["list", "HS1", "HS35", "HS71", "--min-n", "3", "--constraints", "linear"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("HS")]
    assert rows == [["HS35", "s2mpj", "QLR2-AN-3-1", "quadratic", "linear", "3", "1"]]


def test_the_progress_bar_is_told_of_each_load_and_each_solve():
    attempts = tuple(Attempt(spec, "", "") for spec in parse_solvers("pfsqp,slsqp"))
    tasks = [Task(entry, None, attempts, Settings(30, 4096)) for entry in select(["HS6", "HS7"])]
    told = []
    assert len(list(run_locally(tasks, 1, told.append))) == 4
    assert told == [
        f"{p}: {step}" for p in ("HS6", "HS7") for step in ("loading", "pfsqp", "slsqp")
    ]


def test_doctor_tries_each_solver(capsys):
    assert main(["doctor"]) == 0
    works = {
        words[0]: words[1]
        for line in capsys.readouterr().out.partition("\nPackage")[0].splitlines()
        if len(words := line.split()) > 1
    }
    assert {works[name] for name in ("s2mpj", "pfsqp", "ipopt", "uno", "slsqp")} == {"yes"}
    assert works["pycutest"] in ("yes", "no")


def test_every_solver_has_its_calls_and_the_load_time_recorded(tmp_path, capsys):
    rows = run_rows(tmp_path, ["HS71"], ["pfsqp", "ipopt", "ipopt-best", "uno"]).set_index("solver")
    assert rows["verified"].all()
    counts = rows.filter(like="_evaluations")
    assert counts.shape == (4, 5)
    assert (counts > 0).all(axis=None)
    assert rows["hessian_evaluations"]["ipopt"] == rows["iterations"]["ipopt"]
    assert (rows["load_seconds"] > 0).all()
    output = capsys.readouterr().out
    for heading in ("Against ipopt-best", "Jacobian", "Time by size", "Lost", "Slow"):
        assert heading in output


@pytest.mark.parametrize(
    ("unscaled", "default", "best"),
    [((True, 1), (True, 2), 1), ((True, 2), (True, 1), 1), ((True, 2), (False, 1), 2)],
)
def test_ipopt_at_its_best_is_the_faster_verified_solve(monkeypatch, unscaled, default, best):
    def solve(kind, problem, solver, settings, row):
        verified, seconds = unscaled if solver._options.get("mumps_scaling") == 0 else default
        return Record({"verified": verified, "seconds": seconds})

    monkeypatch.setattr(solving, "_solve_once", solve)
    solver = adapters(parse_solvers("ipopt-best")[0])["nlp"]
    record = solving.solve_and_judge(None, None, solver, Settings(30, 100), {})
    assert record.row == {"verified": True, "seconds": best}


def test_without_posix_the_solver_works_and_the_harness_says_what_it_needs():
    code = (
        "import sys, subprocess; sys.modules.update(fcntl=None, resource=None)\n"
        "from pfsqp_bridges.command import main as solve\n"
        "from pfsqp_harness.cli import main\n"
        "import pfsqp_harness.report.command, pfsqp_harness.compare.command\n"
        "print(solve(['HS71']), main(['run', 'HS71']), main(['doctor']))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1:] == ["0 2 2"], done.stderr
    assert "on Windows, use WSL" in done.stderr
