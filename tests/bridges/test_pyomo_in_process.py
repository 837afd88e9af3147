import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pyomo.environ as pyo
import pyomo.kernel as kernel
import pytest
from pyomo.common.log import LoggingIntercept
from pyomo.gdp import Disjunction
from pyomo.opt import SolverStatus, TerminationCondition

import pfsqp_bridges.pyomo  # noqa: F401
from nl_library import compile_library
from pfsqp import __version__, log
from pyomo_models import bowl


def solve(model, **keywords):
    return pyo.SolverFactory("pfsqp").solve(model, **keywords)


def values(model):
    return [x.value for x in model.x.values()]


def test_no_process_is_started_and_no_file_is_left(monkeypatch, tmp_path):
    monkeypatch.setattr(subprocess, "Popen", None)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    solver = pyo.SolverFactory("pfsqp")
    assert solver.available()
    assert __version__.startswith(".".join(map(str, solver.version()[:3])))
    assert pyo.check_optimal_termination(solver.solve(bowl()))
    with pytest.raises(ValueError, match="unknown option 'max_itr'; did you mean 'max_iter'"):
        solver.solve(bowl(), options={"max_itr": 3})
    assert not list(tmp_path.iterdir())
    solver.solve(bowl(), keepfiles=True)
    assert [path.suffix for path in tmp_path.iterdir()] == [".nl"]


def test_the_log_is_shown_only_with_tee(capsys, tmp_path):
    solve(bowl(), logfile=tmp_path / "run.log", options={"print_level": 5})
    assert capsys.readouterr().out == ""
    solve(bowl(), tee=True)
    shown = capsys.readouterr().out
    assert "EXIT: optimal" in shown
    assert shown.split("Seconds")[0] == (tmp_path / "run.log").read_text().split("Seconds")[0]


def test_a_stalled_solve_loads_its_last_point_with_a_warning():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=3)
    model.f = pyo.Objective(expr=(model.x**2 - 2) ** 2 + model.x / 7)
    with LoggingIntercept() as logged:
        results = solve(model, options={"tol": 1e-30, "acceptable_tol": 1e-30})
    assert results.solver.status == SolverStatus.warning
    assert results.solver.termination_condition == TerminationCondition.internalSolverError
    assert "stalled" in logged.getvalue()
    assert 4 * model.x.value * (model.x.value**2 - 2) == pytest.approx(-1 / 7)


def test_the_acceptable_level_is_optimal_to_pyomo_as_with_ipopt():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=3)
    model.f = pyo.Objective(expr=(model.x**2 - 2) ** 2 + model.x / 7)
    results = solve(model, options={"tol": 1e-30})
    assert pyo.check_optimal_termination(results)
    assert "acceptable level" in results.solver.message


def test_ctrl_c_loads_the_last_point_and_goes_on_up(monkeypatch):
    points = []

    def interrupt(row, x):
        points.append(sorted(x))
        if row.iteration == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(log, "print_row", interrupt)
    with pytest.raises(KeyboardInterrupt):
        solve(model := bowl(), tee=True)
    assert sorted(values(model)) == points[1] != points[0]


def test_warmstart_starts_from_the_last_duals():
    model = bowl()
    solve(model)
    for warm, expected in ((True, -1), (False, 0)):
        model.dual[model.disc] = -1
        model.x[2].value = 0.3
        solve(model, warmstart=warm, options={"max_iter": 0})
        assert model.dual[model.disc] == pytest.approx(expected)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize(("warm", "start"), [("yes", [1, 0]), ("no", [0.5, 0.5])])
def test_bound_multipliers_put_the_start_on_its_active_bounds(sense, warm, start):
    model = bowl(sense)
    for name, i, value in (("ipopt_zU_in", 0, -4), ("ipopt_zL_in", 1, 4)):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.EXPORT))
        model.component(name)[model.x[i]] = int(sense) * value
    solve(model, options={"warm_start_init_point": warm, "max_iter": 0})
    assert values(model) == [*start, 0.5, 0.5]


def test_the_scaling_factor_suffix_makes_a_small_row_count():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1)
    model.f = pyo.Objective(expr=(model.x - 1) ** 2)
    model.row = pyo.Constraint(expr=1e-9 * model.x**2 >= 4e-9)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update([(model.row, 1e9), (model.x, 3), (model.f, 10)])
    as_published = {"variant": "paper"}  # which does no scaling of its own
    solve(model, options=as_published)
    assert model.x.value == pytest.approx(1)
    solve(model, options=as_published | {"nlp_scaling_method": "user-scaling"})
    assert (model.x.value, model.dual[model.row]) == pytest.approx((2, 5e8), rel=1e-5)


def test_the_answer_can_be_loaded_later():
    results = solve(model := bowl(), load_solutions=False)
    assert values(model) == [0.5] * 4
    model.solutions.load_from(results)
    assert values(model) == pytest.approx([1, 0, 1, 1])


@pytest.mark.parametrize("factor", [1, 1e-3])
def test_a_message_names_rows_as_the_model_does_and_gives_breaches_unscaled(factor):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 1)), pyo.Var()
    model.f = pyo.Objective(expr=model.y**2)
    model.demand = pyo.Constraint(expr=model.x >= 2)
    model.disc = pyo.Constraint(expr=model.y**2 <= 4)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.demand] = factor
    options = {"nlp_scaling_method": "user-scaling"}
    message = solve(model, options=options, load_solutions=False).solver.message
    assert "infeasible" in message
    assert "row demand is off by 1" in message


def test_a_kernel_model():
    model = kernel.block()
    model.x = kernel.variable(value=0, ub=1)
    model.f = kernel.objective((model.x - 3) ** 2)
    assert pyo.check_optimal_termination(solve(model, warmstart=True))
    assert model.x.value == 1


def test_integers_are_refused_unless_relaxed():
    model = bowl()
    model.x[2].domain = pyo.Integers
    with pytest.raises(ValueError, match="integer variables"):
        solve(model)
    assert pyo.check_optimal_termination(solve(model, options={"relax_integrality": True}))


def test_an_external_function_is_found(tmp_path, monkeypatch):
    for name in ("AMPLFUNC", "PYOMO_AMPLFUNC", "ampl_funclibs"):
        monkeypatch.setenv(name, "")
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=3)
    model.log = pyo.ExternalFunction(library=str(compile_library(tmp_path)), function="checked_log")
    model.f = pyo.Objective(expr=model.x - 2 * model.log(model.x))
    solve(model)
    assert model.x.value == pytest.approx(2)
    assert os.environ["AMPLFUNC"] == ""


def test_without_pyomo_one_line_names_the_extra():
    code = "import sys; sys.modules['pyomo'] = None; import pfsqp_bridges.pyomo"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stderr.splitlines()[-1].endswith('pip install "pfsqp[pyomo]"')


def test_the_commands_own_options_work_too(tmp_path):
    results = solve(bowl(), options={"trace": tmp_path / "run.csv"})
    assert len(Path(tmp_path, "run.csv").read_text().splitlines()) == results.solver.iterations + 2


def test_gdpopt_goes_on_after_a_subproblem_that_stalls():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 9), initialize=3)
    model.f = pyo.Objective(expr=(model.x**2 - 2) ** 2 + model.x / 7)
    model.either = Disjunction(expr=[[model.x <= 2], [model.x >= 5]])
    options = {"options": {"tol": 1e-30, "acceptable_tol": 1e-30}}
    results = pyo.SolverFactory("gdpopt.enumerate").solve(
        model, mip_solver="pfsqp", nlp_solver="pfsqp", nlp_solver_args=options
    )
    assert results.solver.iterations == 2


def test_it_has_ipopts_linear_solvers():
    solver = pyo.SolverFactory("pfsqp")
    assert solver.has_linear_solver("MA27")
    assert not solver.has_linear_solver("abacus")
