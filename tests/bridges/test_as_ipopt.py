"""The command through a link named `ipopt`."""

import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.parmest.utils import ipopt_solve_with_stats
from pyomo.contrib.sensitivity_toolbox.sens import sensitivity_calculation
from pyomo.contrib.solver.solvers.ipopt import Ipopt

from nl_files import nl_text
from pfsqp_bridges.command import main
from pfsqp_bridges.sol import read_sol
from pyomo_models import bowl

pytestmark = pytest.mark.usefixtures("ipopt_link")


@pytest.fixture
def run(monkeypatch, ipopt_link):
    shutil.copy(files("pfsqp_problems") / "examples" / "tram.nl", ".")

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return main()

    return run


@pytest.mark.parametrize("route", ["ipopt", "ipopt_v2", "appsi_ipopt"])
def test_pyomo_reads_the_version(route):
    assert pyo.SolverFactory(route).version()[:2] == (3, 14)


@pytest.mark.parametrize("arguments", ["-v", "tram", "tram print_level=0", "tram print_level=3"])
def test_the_output_says_first_that_it_is_pfsqp(run, capsys, arguments):
    assert run("ipopt", *arguments.split()) == 0
    assert "pfsqp" in capsys.readouterr().out.splitlines()[0]


def test_sb_silences_it(run, capsys):
    assert run("IPOPT.exe", "tram", "print_level=0", "sb=yes") == 0
    assert capsys.readouterr().out == ""


def test_pyomo_parses_the_whole_log():
    with LoggingIntercept() as complaints:
        info = Ipopt().solve(bowl(pyo.maximize)).extra_info
    assert complaints.getvalue() == ""
    assert [row["iter"] for row in info.iteration_log] == list(range(info.iteration_count + 1))
    assert info.incumbent_objective == pytest.approx(-10)
    assert info.iteration_log[-1]["objective"] == pytest.approx(-10)
    assert info.constraint_violation < 1e-6


def test_parmest_parses_the_output_file():
    _, solved, iterations, _, regularisation = ipopt_solve_with_stats(
        bowl(), pyo.SolverFactory("ipopt")
    )
    assert (solved, iterations > 0, regularisation) == (True, True, "-")


@pytest.mark.parametrize(("name", "code"), [("ipopt", 400), ("pfsqp", 0)])
def test_ipopts_variable_is_read_under_that_name_only(run, monkeypatch, name, code):
    monkeypatch.setenv("ipopt_options", "max_iter=1")
    assert run(name, "tram", "-AMPL") == 0
    assert read_sol(Path("tram.sol")).code == code


def test_integers_are_relaxed_with_a_warning_under_that_name_only(run, capsys):
    Path("whole.nl").write_text(nl_text(1, ["o5 v0 n2"], header={7: "0 1 0 0 0"}))
    assert run("pfsqp", "whole", "-AMPL") == 2
    assert run("ipopt", "whole", "-AMPL") == 0
    assert "warning: integer variables are treated as continuous" in capsys.readouterr().err
    assert read_sol(Path("whole.sol")).x == pytest.approx([0.5])


def test_linking_again_changes_nothing(ipopt_link, capsys):
    assert main(["--link-ipopt", str(ipopt_link.parent)]) == 0
    assert capsys.readouterr().out == f"{ipopt_link} runs pfsqp\n"


def test_a_real_ipopt_is_never_overwritten(capsys):
    Path("ipopt").write_text("the real one")
    Path("broken").mkdir()
    Path("broken/ipopt").symlink_to("absent")
    for folder in (".", "broken"):
        assert main(["--link-ipopt", folder]) == 2
        assert "exists already and is left alone" in capsys.readouterr().err
    assert Path("ipopt").read_text() == "the real one"
    assert Path("broken/ipopt").readlink() == Path("absent")


def test_where_links_are_not_allowed_a_copy_is_made(monkeypatch, capsys):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "symlink_to", refuse)
    assert main(["--link-ipopt", "copies"]) == 0
    assert "on PATH" in capsys.readouterr().out
    assert subprocess.check_output(["copies/ipopt", "-v"]).startswith(b"Ipopt 3.14")


@pytest.mark.parametrize(
    ("command", "least"),
    [
        (f"{name} {options}", least)
        for name in ("ipopt", "pfsqp")
        for options, least in [
            ("", 0),
            ("bound_relax_factor=1e-8", -1e-8),
            ("bound_relax_factor=1e-8 honor_original_bounds=yes", 0),
        ]
    ],
)
def test_bounds_are_relaxed_alike_under_both_names(run, command, least):
    Path("floor.nl").write_text(nl_text(1, ["o2 n2 v0"]).replace("b\n3", "b\n2 0"))
    name, *options = command.split()
    assert run(name, "floor", "-AMPL", *options) == 0
    assert read_sol(Path("floor.sol")).x == pytest.approx([least], abs=1e-12)


def test_pyomo_finds_a_linear_solver():
    assert pyo.SolverFactory("ipopt").has_linear_solver("ma27")
    assert Ipopt().has_linear_solver("mumps")


def test_halt_on_ampl_error_stops_at_an_undefined_function(run, capsys):
    Path("log.nl").write_text(nl_text(1, ["o0 o2 n2 v0 o16 o43 v0"], segments="x1;0 -1.0"))
    assert run("ipopt", "log", "-AMPL", "halt_on_ampl_error=yes") != 0
    assert "Error evaluating the objective" in capsys.readouterr().err


@pytest.mark.parametrize("factor", [-1, -100])
def test_a_negative_scaling_factor_on_the_objective_maximises(factor):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-5, 5), initialize=0)
    model.f = pyo.Objective(expr=-((model.x - 2) ** 2))
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.f] = factor
    pyo.SolverFactory("ipopt").solve(model, options={"nlp_scaling_method": "user-scaling"})
    assert model.x.value == pytest.approx(2)


def test_pyomos_sipopt_predicts_the_next_solution():
    """x is the shortest vector with two sums. It is linear in a, so the estimate is exact."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), bounds=(0, None), initialize=0.15)
    model.a = pyo.Param(initialize=4.5, mutable=True)
    model.first = pyo.Constraint(expr=6 * x[0] + 3 * x[1] + 2 * x[2] == model.a)
    model.second = pyo.Constraint(expr=x[0] + x[1] - x[2] == 0.5)
    model.f = pyo.Objective(expr=sum(x[i] ** 2 for i in x))
    solved = sensitivity_calculation("sipopt", model, [model.a], [4.6])
    exact = np.linalg.lstsq([[6, 3, 2], [1, 1, -1]], [4.6, 0.5])[0]
    assert [solved.sens_sol_state_1[solved.x[i]] for i in x] == pytest.approx(exact, abs=1e-6)
