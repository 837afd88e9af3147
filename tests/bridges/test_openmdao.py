"""`pfsqp.minimize` in OpenMDAO's SciPy driver, on the point of a disc nearest to (3, 4)."""

import numpy as np
import openmdao.api as om
import pytest
from openmdao.drivers import scipy_optimizer
from openmdao.test_suite.components.sellar import SellarDerivativesGrouped

import pfsqp

pytestmark = pytest.mark.filterwarnings(
    "ignore:pfsqp solves this problem", "ignore::openmdao.utils.om_warnings.OpenMDAOWarning"
)


@pytest.fixture(autouse=True)
def results(monkeypatch, tmp_path):
    found = []

    def minimize(*arguments, **keywords):
        found.append(pfsqp.minimize(*arguments, **keywords))
        return found[-1]

    monkeypatch.setattr(scipy_optimizer, "minimize", minimize)
    monkeypatch.chdir(tmp_path)  # for OpenMDAO's output folders
    return found


def optimised(model, **options):
    problem = om.Problem(model, om.ScipyOptimizeDriver(disp=False, **options), reports=False)
    problem.setup()
    problem.set_solver_print(-1)
    return problem, problem.run_driver().success


def disc(sign=1, lowest=-1.0):
    model = om.Group()
    formulas = [f"f = {sign} * ((x[0] - 3)**2 + (x[1] - 4)**2)", "g = x[0]**2 + x[1]**2"]
    start = np.array([max(lowest, 0), 0.0])
    model.add_subsystem("disc", om.ExecComp(formulas, x=start), promotes=["*"])
    model.add_design_var("x", lower=np.array([lowest, -1]), upper=np.array([5, 0.6]))
    model.add_objective("f", scaler=sign)
    model.add_constraint("g", upper=1)
    return model


@pytest.mark.parametrize("sign", [1, -1])
def test_the_model_is_left_at_the_answer(sign, results):
    problem, success = optimised(disc(sign))
    assert success
    assert problem["x"] == pytest.approx([0.8, 0.6], abs=1e-6)
    assert np.array_equal(problem["x"], results[0].x)
    assert problem["f"] == pytest.approx(sign * 16.4)
    assert results[0].multipliers == pytest.approx([2.75], abs=1e-4)
    assert results[0].bound_multipliers == pytest.approx([0, -3.5], abs=1e-4)


def test_an_infeasible_model_is_no_success(results):
    problem, success = optimised(disc(lowest=2.0))
    assert (success, results[0].outcome) == (False, "infeasible")
    assert np.array_equal(problem["x"], results[0].x)


def test_sellars_coupled_disciplines():
    model = SellarDerivativesGrouped(
        mda_nonlinear_solver=om.NonlinearBlockGS, linear_solver=om.DirectSolver
    )
    model.add_design_var("z", lower=np.array([-10.0, 0.0]), upper=10.0)
    model.add_design_var("x", lower=0.0, upper=10.0)
    model.add_objective("obj")
    model.add_constraint("con1", upper=0.0)
    model.add_constraint("con2", upper=0.0)
    problem, success = optimised(model, tol=1e-8)
    assert success
    assert problem["obj"] == pytest.approx(3.183394, abs=1e-5)
    assert problem["z"] == pytest.approx([1.977639, 0], abs=1e-5)
