"""`stand_in` and `python -m pfsqp_bridges`, on the point of the unit disc nearest (3, 4)."""

import csv
import os
import subprocess
import sys

import casadi
import pytest

import pfsqp
import pfsqp_bridges
from pfsqp_harness import load_run
from pfsqp_harness.cli import main
from pfsqp_problems import load

NLPSOL = """
from casadi import *
x = SX.sym("x", 2)
solver = nlpsol("disc", "ipopt", {"x": x, "f": sumsqr(x - DM([3, 4])), "g": sumsqr(x)},
                {"ipopt.max_iter": 77})
answer, message = solver(ubg=1)["x"][0], solver.stats()["message"]
"""
OPTI = """
import casadi
opti = casadi.Opti()
x, p = opti.variable(2), opti.parameter()
opti.minimize(casadi.sumsqr(x - casadi.vertcat(3, p)))
opti.subject_to(casadi.sumsqr(x) <= 1)
opti.solver("ipopt", {}, {"tol": 1e-9})
opti.set_value(p, 1)
message = opti.copy().solve().stats()["message"]
answer = opti.to_function("f", [p], [x[0]])(4)
"""
CYIPOPT = """
import cyipopt, numpy as np
result = cyipopt.minimize_ipopt(lambda x: np.sum((x - [3, 4]) ** 2), [1, 0],
                                constraints={"type": "ineq", "fun": lambda x: 1 - x @ x})
answer, message = result.x[0], result.info["message"].decode().lower()
"""
PYOMO = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x, model.y = pyo.Var(), pyo.Var()
model.f = pyo.Objective(expr=(model.x - 3) ** 2 + (model.y - 4) ** 2)
model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 1)
message = pyo.SolverFactory("%s").solve(model).solver.termination_condition
answer = model.x.value
"""
CVXPY = """
import cvxpy as cp
x = cp.Variable(2)
problem = cp.Problem(cp.Minimize(cp.sum_squares(x - [3, 4])), [cp.sum_squares(x) <= 1])
problem.solve(nlp=True, solver=cp.IPOPT)
answer, message = x.value[0], problem.solver_stats.extra_stats["message"]
"""
REPORT = """
import sys
print(round(float(answer), 5), str(message)[:7], "pfsqp.solver" in sys.modules)
"""


def run(folder, code, *flags, arguments=()):
    (folder / "script.py").write_text(code)
    command = [sys.executable, "-m", "pfsqp_bridges", *flags, "script.py", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    "code",
    [
        NLPSOL,
        OPTI,
        CYIPOPT,
        CVXPY,
        *(PYOMO % name for name in ("ipopt", "ipopt_v2", "appsi_ipopt")),
    ],
    ids=["nlpsol", "Opti", "cyipopt", "CVXPY", "ipopt", "ipopt_v2", "appsi_ipopt"],
)
def test_each_route_reaches_pfsqp_in_the_same_process(tmp_path, code):
    done = run(tmp_path, code + REPORT)
    assert done.stdout.splitlines()[-1:] == ["0.6 optimal True"], done.stderr
    assert done.stderr.count("pfsqp is standing in for IPOPT") == 1


def test_a_script_gets_its_arguments_and_status_and_no_import_that_it_did_not_make(tmp_path):
    code = "import sys; print(sys.argv[1:], {'numpy', 'pyomo'} & set(sys.modules)); exit(3)"
    done = run(tmp_path, code, arguments=["--record", "a b"])
    assert (done.returncode, done.stdout) == (3, "['--record', 'a b'] set()\n")


def test_a_missing_script_is_named(tmp_path):
    command = [sys.executable, "-m", "pfsqp_bridges", "absent.py"]
    assert (
        "there is no script absent.py"
        in subprocess.run(command, capture_output=True).stderr.decode()
    )


def disc():
    x = casadi.SX.sym("x", 2)
    return {"x": x, "f": casadi.sumsqr(x - casadi.DM([3, 4])), "g": casadi.sumsqr(x)}


def test_it_undoes_itself():
    before = os.environ["PATH"], subprocess.run, casadi.Opti.solve
    with pfsqp_bridges.stand_in():
        with pfsqp_bridges.stand_in():
            pass
        assert "pfsqp" in repr(casadi.nlpsol("disc", "ipopt", disc()))
    assert casadi.nlpsol("disc", "ipopt", disc()).class_name() == "IpoptInterface"
    assert (os.environ["PATH"], subprocess.run, casadi.Opti.solve) == before


def test_another_solver_is_left_alone():
    with pfsqp_bridges.stand_in():
        other = casadi.nlpsol("disc", "sqpmethod", disc(), {"qpsol": "qrqp"})
    assert other.class_name() == "Sqpmethod"


def test_what_cannot_be_taken_over_is_an_error(tmp_path):
    casadi.nlpsol("disc", "ipopt", disc()).save(saved := str(tmp_path / "disc.casadi"))
    with pfsqp_bridges.stand_in():
        with pytest.raises(RuntimeError, match="a saved Function"):
            casadi.Function.load(saved)
        with pytest.raises(RuntimeError, match=r"the options of casadi\.qpsol"):
            casadi.qpsol("qp", "nlpsol", disc(), {"nlpsol": "ipopt"})
        with pytest.raises(RuntimeError, match="compiled"):
            casadi.nlpsol("disc", "ipopt", "disc.so")


def test_a_recording_is_ready_for_the_harness(tmp_path):
    done = run(tmp_path, NLPSOL + NLPSOL + PYOMO % "ipopt" + CYIPOPT, "--record", "my problems")
    folder = tmp_path / "my problems"
    assert "saved 2 problems" in done.stderr
    assert "1 more were there already" in done.stderr
    assert "1 not saved: its functions are callbacks" in done.stderr
    first, _ = sorted(folder.glob("*.nl"))
    assert "max_iter 77" in first.with_suffix(".opt").read_text()
    assert pfsqp.solve(load(str(first))).x == pytest.approx([0.6, 0.8])
    with (folder / "index.csv").open() as file:
        assert [row["version"] for row in csv.DictReader(file)] == ["1"] * 3
    assert main(["run", str(folder), "--out", str(tmp_path / "run")]) == 0
    assert list(load_run(tmp_path / "run").rows["verified"]) == [True] * 4


def test_a_folder_with_another_index_is_left_alone(tmp_path):
    (tmp_path / "index.csv").write_text("mine\n1\n")
    with pytest.raises(ValueError, match="not an index that this pfsqp wrote"):
        pfsqp_bridges.stand_in(tmp_path)
    assert (tmp_path / "index.csv").read_text() == "mine\n1\n"
