"""The command under the stand-in, beside IPOPT's executable if there is one on PATH."""

import re
import shutil
import subprocess
from contextlib import nullcontext
from importlib.resources import files
from pathlib import Path

import casadi
import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common import Executable

import pfsqp_bridges.cvxpy
import pfsqp_bridges.pyomo  # noqa: F401
from pfsqp_bridges import cyipopt, stand_in
from pfsqp_bridges.casadi import nlpsol
from pfsqp_bridges.command import main
from pfsqp_bridges.sol import read_sol

NAMES = "ipopt", "ipopt_sens"


@pytest.fixture(params=["IPOPT", "pfsqp"])
def _either_solver(request, tmp_path, monkeypatch):
    if request.param == "IPOPT" and not all(map(shutil.which, NAMES)):
        pytest.skip("IPOPT's executables are not on PATH")
    monkeypatch.chdir(tmp_path)
    shutil.copy(files("pfsqp_problems") / "examples" / "tram.nl", ".")
    with stand_in() if request.param == "pfsqp" else nullcontext():
        for name in NAMES:
            Executable(name).rehash()
        yield


def ipopt(*arguments):
    return subprocess.run(["ipopt", *arguments], capture_output=True, text=True, check=True).stdout


@pytest.mark.usefixtures("_either_solver")
@pytest.mark.parametrize(
    "arguments",
    [
        ["-e", "tram", "-AMPL", "max_iter=1"],
        ["tram", "-AMPL", "tol=1e-7 max_iter=1"],
        ["tram", "-AMPL", "max_iter 1"],
    ],
)
def test_the_asls_ways_to_give_options(arguments):
    ipopt(*arguments)
    assert read_sol(Path("tram.sol")).code == 400


@pytest.mark.usefixtures("_either_solver")
def test_level_3_has_the_summary_and_no_iterations():
    printed = ipopt("tram", "print_level=3")
    assert "Number of Iterations" in printed
    assert "EXIT: Optimal Solution Found." in printed
    assert "inf_pr" not in printed


@pytest.mark.usefixtures("_either_solver")
def test_the_limit_on_processor_time_is_named():
    assert "EXIT: Maximum CPU time exceeded." in ipopt("tram", "max_cpu_time=1e-9")


def sensitive(sense):
    """x follows the parameter p, and the objective's curvature in z is 4."""
    model = pyo.ConcreteModel()
    model.x, model.p, model.z = pyo.Var(), pyo.Var(), pyo.Var()
    model.f = pyo.Objective(
        expr=sense * ((model.x - 3 * model.p) ** 2 + 2 * model.z**2), sense=sense
    )
    model.hold = pyo.Constraint(expr=model.p == 1)
    for name, part, value in [
        ("sens_state_0", model.p, 1),
        ("sens_state_1", model.p, 1),
        ("sens_state_value_1", model.p, 1.5),
        ("sens_init_constr", model.hold, 1),
        ("red_hessian", model.z, 1),
    ]:
        model.add_component(name, suffix := pyo.Suffix(direction=pyo.Suffix.EXPORT))
        suffix[part] = value
    model.sens_sol_state_1 = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.usefixtures("_either_solver")
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_reduced_hessian_has_one_sign_in_either_sense(sense):
    Path("ipopt.opt").write_text("compute_red_hessian yes\n")
    pyo.SolverFactory("ipopt_sens", solver_io="nl").solve(sensitive(sense), logfile="log")
    entry = re.search(r"RedHessian unscaled\[ +0, +0\]=(.*)", Path("log").read_text())
    assert float(entry[1]) == pytest.approx(0.25)


@pytest.mark.usefixtures("_either_solver")
@pytest.mark.parametrize("has_a_free_variable", [False, True])
def test_sipopts_options_may_be_in_the_file(has_a_free_variable):
    Path("ipopt.opt").write_text("run_sens yes\nn_sens_steps 1\nsens_max_pdpert 1e-3\n")
    model = sensitive(pyo.minimize)
    if has_a_free_variable:
        model.free = pyo.Var(bounds=(-9, 9))
        model.loose = pyo.Constraint(expr=model.free + model.x <= 50)
    pyo.SolverFactory("ipopt_sens", solver_io="nl").solve(model)
    assert model.sens_sol_state_1[model.x] == pytest.approx(4.5, abs=1e-5)


@pytest.fixture
def rocket(tmp_path):
    """A recording of single shooting, whose states are long chains of shared sums."""
    u, place, speed, mass = casadi.SX.sym("u", 50), 0, 0, 1
    for thrust in casadi.vertsplit(casadi.kron(u, casadi.DM.ones(4))):
        place, speed = place + speed / 20, speed + (thrust - speed**2 / 20) / mass / 20
        mass -= thrust**2 / 200
    nlp = {"x": u, "f": casadi.sumsqr(u), "g": casadi.vertcat(place - 10, speed)}
    with stand_in(tmp_path / "problems"):
        solver = casadi.nlpsol("rocket", "ipopt", nlp, {"verbose": False, "ipopt.sb": True})
        answer = solver(x0=0.4, lbx=-0.5, ubx=0.5, lbg=0, ubg=0)["x"].full().ravel()
    return next(tmp_path.glob("problems/*.nl")), answer


def test_a_recording_is_solved_with_its_options(rocket, _either_solver):  # noqa: PT019
    path, answer = rocket
    assert "o11\n1\n" in path.read_text()
    ipopt(str(path), "-AMPL", f"option_file_name={path.with_suffix('.opt')}")
    assert read_sol(path.with_suffix(".sol")).x == pytest.approx(answer, abs=1e-3)


def by_the_command():
    in_pyomo().write("bowl.nl")
    assert main(["bowl", "-AMPL"]) == 0
    return read_sol(Path("bowl.sol")).x[0]


def in_pyomo():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-1, 2), initialize=1)
    model.f = pyo.Objective(expr=model.x**2)
    return model


def by_pyomo():
    pyo.SolverFactory("pfsqp").solve(model := in_pyomo())
    return model.x.value


def by_casadi():
    x = casadi.SX.sym("x")
    return float(nlpsol("bowl", {"x": x, "f": x**2})(x0=1, lbx=-1, ubx=2)["x"])


def by_cyipopt():
    return cyipopt.Problem(1, 0, cyipopt.IpoptProblemWrapper(np.square), [-1], [2]).solve([1])[0][0]


def by_minimize_ipopt():
    return cyipopt.minimize_ipopt(lambda x: x @ x, [1], bounds=[(-1, 2)]).x[0]


def by_cvxpy():
    x = cp.Variable(bounds=[-1, 2], value=1.0)
    cp.Problem(cp.Minimize(x**2)).solve(nlp=True, solver="PFSQP")
    return x.value


@pytest.mark.parametrize(
    "route", [by_the_command, by_pyomo, by_casadi, by_cyipopt, by_minimize_ipopt, by_cvxpy]
)
def test_every_route_reads_the_options_file(route, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert route() == pytest.approx(0, abs=1e-5)
    Path("ipopt.opt").write_text("obj_scaling_factor -1\n")
    assert route() == pytest.approx(2)
