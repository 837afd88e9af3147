import os

from bench_runs import run_rows


def test_each_plug_in_has_its_own_modules_and_changes_no_other_solver(tmp_path):
    for name, number in (("old", 1), ("new", 2)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "core.py").write_text(f"{name} = {number}")
        (tmp_path / name / "m.py").write_text(
            f"import pfsqp\nfrom core import {name}\npfsqp.solve = None\n"
            f"def solve(problem, time_limit): return {{'success': False, 'nit': {name}}}"
        )
    solvers = [f"plugin:{tmp_path}/old/m.py", f"plugin:{tmp_path}/new/m.py", "pfsqp"]
    rows = run_rows(tmp_path / "run", ["HS6"], solvers)
    assert list(rows["iterations"][:2]) == [1, 2]
    assert rows["verified"][2]


PLUGIN = """
import math, core
import importlib, os, pathlib

HERE = pathlib.Path(__file__).parent

def solve(problem, time_limit):
    (HERE / "log.txt").write_text(str(os.getpid()))
    if problem.name == "HS6":
        return {"success": False, "nit": core.N}
    if problem.name == "HS7":
        return {"success": False, "nit": int((HERE / "data.txt").read_text())}
    late = importlib.import_module("parts.late")
    return {"success": False, "nit": late.N or os._exit(1)}
"""


def test_a_row_is_solved_again_when_a_file_that_it_read_changes(tmp_path):
    def edit(name, text):
        """Keeping the size and the time, by which Python judges its bytecode."""
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (1e9, 1e9))

    def run():
        return run_rows(tmp_path / "run", ["HS6", "HS7", "HS8"], [f"plugin:{tmp_path}/m.py"])

    (tmp_path / "parts").mkdir()
    for name, text in {"m.py": PLUGIN, "core.py": "N = 1", "parts/late.py": "N = 0"}.items():
        edit(name, text)
    first = run()
    assert list(first["outcome"]) == ["failed", "crashed", "crashed"]

    edit("data.txt", "2")
    edit("parts/late.py", "N = 3")
    edit("unused.py", "")
    second = run()
    assert list(second["iterations"]) == [1, 2, 3]
    assert second["seconds"][0] == first["seconds"][0]

    edit("core.py", "N = 4")
    assert list(run()["iterations"]) == [4, 2, 3]


COPIER = """
import copy, dataclasses, pickle
from pfsqp_problems import LoadedProblem

def solve(problem, time_limit):
    assert isinstance(problem, LoadedProblem) and problem.x0[0] == 1 and problem.name == "HS71"
    copies = copy.copy(problem), copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))
    for each in (*copies, dataclasses.replace(problem, name="mine")):
        each.objective(x=each.x0)
    problem.x0[0], problem.name = 2, "changed"
    return {"success": False}
"""


def test_a_plug_in_gets_a_real_problem_whose_copies_are_counted(tmp_path):
    (tmp_path / "m.py").write_text(COPIER)
    (row,) = run_rows(tmp_path / "run", ["HS71"], [f"plugin:{tmp_path}/m.py"]).itertuples()
    assert (row.outcome, row.objective_evaluations) == ("failed", 4), row.traceback
