"""`stand_in` and `python -m pfsqp_bridges`, on the point of the unit disc nearest (3, 4)."""

import csv
import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.resources import files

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


@pytest.mark.parametrize("ending", ["pass", "os._exit(0)", "os.kill(os.getpid(), 9)"])
def test_nothing_is_left_in_the_temporary_folder(tmp_path, monkeypatch, ending):
    if ending != "pass" and sys.platform != "linux":
        pytest.skip("only Linux can share a file that has no name")
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    assert "standing in" in run(tmp_path, f"import os; os.system('ipopt -v'); {ending}").stdout
    assert not list(folder.iterdir())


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
    before = dict(os.environ), subprocess.run, casadi.Opti.solve
    with pfsqp_bridges.stand_in():
        with pfsqp_bridges.stand_in():
            pass
        assert casadi.nlpsol("disc", "ipopt", disc()).class_name() == "MXFunction"
    assert casadi.nlpsol("disc", "ipopt", disc()).class_name() == "IpoptInterface"
    assert (dict(os.environ), subprocess.run, casadi.Opti.solve) == before


def test_another_solver_is_left_alone():
    with pfsqp_bridges.stand_in():
        other = casadi.nlpsol("disc", "sqpmethod", disc(), {"qpsol": "qrqp"})
    assert other.class_name() == "Sqpmethod"


def test_what_cannot_be_taken_over_is_an_error(tmp_path):
    casadi.nlpsol("disc", "ipopt", disc()).save(saved := str(tmp_path / "disc.casadi"))
    with pfsqp_bridges.stand_in():
        with pytest.raises(RuntimeError, match="a saved Function"):
            casadi.Function.load(saved)
        inner = {"qpsol": "nlpsol", "qpsol_options": {"nlpsol": "ipopt"}}
        with pytest.raises(RuntimeError, match=r"the options of casadi\.nlpsol"):
            casadi.nlpsol("disc", "sqpmethod", disc(), inner)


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


def test_the_harness_applies_the_recorded_options(tmp_path):
    x = casadi.SX.sym("x")
    with pfsqp_bridges.stand_in(tmp_path / "problems"):
        for name, option in ("most", {"obj_scaling_factor": -2.0}), ("short", {"max_iter": 0}):
            nlp, options = {"x": x, "f": x**2}, {"ipopt": option | {"tol": 0.1}}
            casadi.nlpsol(name, "ipopt", nlp, options)(x0=1, lbx=-1, ubx=2)
    command = f"ampl:{sysconfig.get_path('scripts')}/pfsqp"
    solvers = ["--solvers", f"pfsqp,ipopt,{command},pfsqp:max_iter=99"]
    main(["run", str(tmp_path / "problems"), *solvers, "--out", str(tmp_path / "run")])
    rows = load_run(tmp_path / "run").rows
    most, short = (rows[rows["problem"].str.contains(name)] for name in ("-most-", "-short-"))
    assert list(most["objective"]) == pytest.approx([4] * 4, abs=1e-5)
    assert most["verified"].all()
    assert list(short["solver"][short["verified"]]) == ["pfsqp:max_iter=99"]


WORKERS = """
import multiprocessing, casadi, joblib

def solve(target):
    x = casadi.SX.sym("x")
    options = {"ipopt.mu_init": 0.5, "verbose": False, "ipopt.max_iter": 50.0}
    solver = casadi.nlpsol("bowl", "ipopt", {"x": x, "f": (x - target) ** 2}, options)
    return round(float(solver()["x"])), "message" in solver.stats()

if __name__ == "__main__":
    for target, method in enumerate(["fork", "spawn", "forkserver"], start=1):
        with multiprocessing.get_context(method).Pool(1) as pool:
            print(*pool.map(solve, [target]))
    print(*joblib.Parallel(2)([joblib.delayed(solve)(4)]))
"""


def test_workers_stand_in_too_and_the_parent_reports_for_them(tmp_path):
    done = run(tmp_path, WORKERS, "--record", "problems")
    assert done.stdout.splitlines() == [f"({i}, True)" for i in range(1, 5)], done.stderr
    assert done.stderr.splitlines() == [
        "pfsqp is standing in for IPOPT",
        "pfsqp had no use for these options of IPOPT's: mu_init",
        f"pfsqp saved 4 problems in {tmp_path / 'problems'}",
    ]
    # IPOPT itself takes the options. If it did not, it would refuse to start.
    options = {"option_file_name": str(next(tmp_path.glob("problems/*.opt"))), "sb": "yes"}
    solver = casadi.nlpsol("disc", "ipopt", disc(), {"ipopt": options})
    assert float(solver(ubg=1)["x"][0]) == pytest.approx(0.6)


def test_a_child_still_runs_its_own_sitecustomize(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('mine')")
    command = [sys.executable, "-c", "import cyipopt; print(cyipopt.Problem.__module__)"]
    with pfsqp_bridges.stand_in():
        printed = subprocess.check_output(command, env={"PYTHONPATH": str(tmp_path)}, text=True)
    assert printed.split() == ["mine", "pfsqp_bridges.cyipopt._problem"]


@pytest.mark.parametrize(
    ("line", "is_taken_over"),
    [
        ('"my bin/ipopt" -v', True),
        ("cd 'my bin' && A=1 timeout 60 ./ipopt -v | cat", True),
        (["nice", "-n", "5", "my bin/ipopt", "-v"], True),
        (["sh", "-c", "my\\ bin/ipopt -v"], True),
        ('cat "my bin/ipopt"', False),
    ],
)
def test_a_command_with_a_path_is_taken_over(tmp_path, line, is_taken_over):
    (tmp_path / "my bin").mkdir()
    (real := tmp_path / "my bin" / "ipopt").write_text("#!/bin/sh\necho the real one\n")
    real.chmod(0o755)
    with pfsqp_bridges.stand_in():
        said = subprocess.check_output(line, shell=isinstance(line, str), cwd=tmp_path, text=True)
    assert ("pfsqp" in said, "the real one" in said) == (is_taken_over, not is_taken_over)


def test_os_system_is_taken_over(capfd):
    with pfsqp_bridges.stand_in():
        assert os.system("/nowhere/ipopt -v") == 0
    said = capfd.readouterr()
    assert ("this is pfsqp" in said.out, said.err) == (True, "pfsqp is standing in for IPOPT\n")


def test_a_timeout_ends_the_solve_as_it_would_end_a_process(tmp_path, capsys):
    shutil.copy(files("pfsqp_problems") / "examples" / "tram.nl", tmp_path)
    command = ["ipopt", "tram", "-AMPL"]
    with pfsqp_bridges.stand_in():
        with pytest.raises(subprocess.TimeoutExpired) as caught:
            subprocess.run(command, cwd=tmp_path, timeout=0, capture_output=True)
        assert b"time_limit" in caught.value.stdout
        assert not (tmp_path / "tram.sol").exists()
        assert subprocess.run(command, cwd=tmp_path, timeout=600).returncode == 0


def test_relaxed_integers_are_not_hidden_with_the_log(tmp_path):
    code = PYOMO.replace("pyo.Var(), pyo.Var()", "pyo.Var(within=pyo.Integers), pyo.Var()")
    done = run(tmp_path, code % "ipopt")
    assert "integer variables are treated as continuous: 1" in done.stderr


@pytest.mark.parametrize("name", ["ipopt", "pfsqp"])
def test_a_solve_does_not_make_pyomo_import_the_rest_of_scipy(tmp_path, name):
    code = f"""
import sys, pyomo.environ as pyo, pfsqp_bridges.pyomo
model = pyo.ConcreteModel()
model.x = pyo.Var(range(400))
model.f = pyo.Objective(expr=sum((x - 1) ** 2 for x in model.x.values()))
model.c = pyo.Constraint(range(399), rule=lambda m, i: m.x[i + 1] == pyo.sin(m.x[i]))
pyo.SolverFactory("{name}").solve(model)
print("scipy.stats" in sys.modules, pyo.value(model.x[0]) > 0)
from pyomo.common.dependencies import scipy
print(scipy.stats.norm.cdf(0))
"""
    assert run(tmp_path, code).stdout.split() == ["False", "True", "0.5"]


def test_cyipopt_has_its_parts_and_gives_a_status_for_a_faulty_structure():
    with pfsqp_bridges.stand_in():
        import cyipopt

        assert cyipopt.version.__version__ == cyipopt.__version__
        wrapper = cyipopt.scipy_interface.IpoptProblemWrapper(sum, hess=lambda x: 0)
        wrapper.hessianstructure = lambda: ([0], [1])
        with pytest.warns(RuntimeWarning, match="must be the lower triangle"):
            assert cyipopt.Problem(2, 0, wrapper).solve([0, 0])[1]["status"] == -12


def test_a_folder_with_another_index_is_left_alone(tmp_path):
    (tmp_path / "index.csv").write_text("mine\n1\n")
    with pytest.raises(ValueError, match="not an index that this pfsqp wrote"):
        pfsqp_bridges.stand_in(tmp_path)
    assert (tmp_path / "index.csv").read_text() == "mine\n1\n"
