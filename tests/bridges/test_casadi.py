"""`nlpsol`, on the point of the unit disc that is nearest to p."""

import pickle
import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import casadi
import numpy as np
import pytest

from nl_checks import differences
from pfsqp_bridges.casadi import nlpsol
from pfsqp_bridges.casadi._compiled import CompiledProblem
from pfsqp_bridges.casadi._options import read_options

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}
# With x₁ ≤ 0.6 the answer is (0.8, 0.6), where −∇f = (4.4, 6.8) = 2.75·(1.6, 1.2) + (0, 3.5).
INPUTS = {"p": [3, 4], "ubg": 1, "ubx": [np.inf, 0.6]}
ANSWER = {"x": [0.8, 0.6], "f": [16.4], "g": [1], "lam_x": [0, 3.5], "lam_g": [2.75]}
ANSWER["lam_p"] = [-4.4, -6.8]


def disc(kind=casadi.SX):
    x, p = kind.sym("x", 2), kind.sym("p", 2)
    return {"x": x, "p": p, "f": casadi.sumsqr(x - p), "g": casadi.sumsqr(x)}


def assert_same(answer, expected):
    assert answer.keys() == expected.keys()
    for name, value in expected.items():
        assert isinstance(answer[name], casadi.DM)
        assert answer[name].shape == casadi.DM(value).shape, name
        assert answer[name].full() == pytest.approx(casadi.DM(value).full(), abs=1e-5), name


@pytest.mark.parametrize("kind", [casadi.SX, casadi.MX])
@pytest.mark.parametrize(
    "options",
    [None, QUIET, {"expand": True, "ipopt.hessian_approximation": "limited-memory", "tol": 1e-8}],
)
def test_the_answer_has_casadis_signs(kind, options, capsys):
    solver = nlpsol("disc", disc(kind), options)
    assert_same(solver(**INPUTS), ANSWER)
    stats = solver.stats()
    assert (stats["success"], stats["return_status"]) == (True, "Solve_Succeeded")
    assert len(stats["iterations"]["obj"]) == stats["iter_count"] + 1
    assert 1 < stats["n_call_nlp_f"] < 30
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("maximize", [False, True])
def test_ipopt_agrees(maximize):
    nlp, options = disc(), dict(QUIET)
    if maximize:
        nlp["f"], options["ipopt.obj_scaling_factor"] = -nlp["f"], -1.0
    answer = nlpsol("disc", nlp, options)(**INPUTS)
    assert answer["x"].full().ravel() == pytest.approx(ANSWER["x"], abs=1e-6)
    assert_same(answer, casadi.nlpsol("disc", "ipopt", nlp, options)(**INPUTS))


def test_an_infeasible_problem_is_no_success():
    solver = nlpsol("disc", disc())
    solver(ubg=1, lbx=2)
    assert not solver.stats()["success"]
    assert solver.stats()["return_status"] == "Infeasible_Problem_Detected"
    with pytest.raises(RuntimeError, match="infeasible"):
        nlpsol("disc", disc(), {"error_on_fail": True})(ubg=1, lbx=2)


def test_a_limit_is_reported():
    solver = nlpsol("disc", disc(), {"ipopt.max_iter": 1})
    solver(**INPUTS)
    assert solver.stats()["return_status"] == "Maximum_Iterations_Exceeded"
    assert solver.stats()["unified_return_status"] == "SOLVER_RET_LIMITED"


def test_nothing_of_one_call_reaches_the_next():
    solver = nlpsol("disc", disc())
    first = solver(**INPUTS)
    assert solver()["x"].full().ravel() == pytest.approx([0, 0])
    assert_same(first, ANSWER)
    assert_same(solver(x0=first["x"], lam_g0=first["lam_g"], **INPUTS), ANSWER)
    assert solver.stats()["iter_count"] == 0


def test_a_warm_solve_reuses_the_sparse_analysis(monkeypatch):
    x, p = casadi.SX.sym("x", 200), casadi.SX.sym("p")
    nlp = {"x": x, "p": p, "f": casadi.sumsqr(x - p), "g": x[1:] - casadi.sin(x[:-1])}
    solver = nlpsol("chain", nlp)
    first = solver(p=0.5, lbg=0, ubg=0)
    inputs = {"p": 0.51, "lbg": 0, "ubg": 0, "x0": first["x"], "lam_g0": first["lam_g"]}
    afresh = nlpsol("chain", nlp)(**inputs)
    monkeypatch.setattr("pfsqp.linear.libraries.unpivoted", None)
    assert solver(**inputs)["x"].full() == pytest.approx(afresh["x"].full(), abs=1e-9)
    assert solver.stats()["success"]
    assert 1 <= solver.stats()["iter_count"] <= 3


def test_threads_may_share_a_solver():
    solver, targets = nlpsol("disc", disc()), np.linspace(-0.5, 0.5, 40)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda p: float(solver(p=p, ubg=1)["x"][0]), targets))
    assert found == pytest.approx(targets, abs=1e-6)


def test_a_solver_can_be_sent_to_another_process():
    assert_same(pickle.loads(pickle.dumps(nlpsol("disc", disc(), QUIET)))(**INPUTS), ANSWER)


def test_the_other_forms_of_a_call():
    solver = nlpsol("disc", casadi.Function("nlp", disc(), ["x", "p"], ["f", "g"]))
    in_order = solver([], casadi.DM([[3, 4]]), -1e20, np.array([1e20, 0.6]), -np.inf, 1, 0, 0)
    assert_same(dict(zip(casadi.nlpsol_out(), in_order, strict=True)), ANSWER)
    assert_same(solver.call(INPUTS), ANSWER)


def test_parts_may_be_missing_or_matrices():
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("p", 2, 2)
    cases = [
        ({"x": x, "f": casadi.sumsqr(x - 1)}, {}),
        ({"x": x, "g": x**3}, {"x0": 1, "lbg": 8, "ubg": 8}),
        ({"x": x, "p": p, "f": casadi.sumsqr(p @ x - 1)}, {"p": np.array([[1.0, 2], [0, 4]])}),
    ]
    for nlp, inputs in cases:
        expected = casadi.nlpsol("parts", "ipopt", nlp, QUIET)(**inputs)
        assert_same(nlpsol("parts", nlp)(**inputs), expected)


def test_a_function_that_fails_is_undefined_there():
    x = casadi.MX.sym("x")
    checked = x.attachAssert(x > 0, "x must be positive")
    solver = nlpsol("log", {"x": x, "f": 20 * checked - casadi.log(checked)})
    assert float(solver(x0=1)["x"]) == pytest.approx(0.05)
    solver(x0=-5, ubx=-1)
    assert solver.stats()["return_status"] == "Invalid_Number_Detected"
    assert "x must be positive" in solver.stats()["message"]


def test_a_hessian_of_the_users_own_is_used():
    nlp, weights = disc(), [casadi.SX.sym("lam_f"), casadi.SX.sym("lam_g")]
    inputs = [nlp["x"], nlp["p"], *weights]
    counts = []
    for factor in (2, 6):
        hessian = casadi.Function("h", inputs, [factor * sum(weights) * casadi.SX.eye(2)])
        solver = nlpsol("disc", nlp, {"hess_lag": hessian})
        assert solver(p=[0.3, 0.4], ubg=1)["x"].nonzeros() == pytest.approx([0.3, 0.4], abs=1e-5)
        counts.append(solver.stats()["iter_count"])
    assert counts[0] < counts[1]


@pytest.mark.parametrize("kind", [casadi.SX, casadi.MX])
def test_jit_compiles_the_functions(kind, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    options = {"jit": True, "compiler": "shell", "jit_cleanup": False}
    assert_same(nlpsol("disc", disc(kind), options)(**INPUTS), ANSWER)
    assert list(tmp_path.rglob("*.c"))


def test_an_iteration_callback_can_stop_the_solve():
    inputs = [casadi.SX.sym("input", size) for size in (2, 1, 1, 2, 1, 0)]
    stop = casadi.Function("stop", inputs, [inputs[1] < 24])
    solver = nlpsol("disc", disc(), {"iteration_callback": stop})
    assert float(solver(**INPUTS)["f"]) < 24
    assert solver.stats()["return_status"] == "User_Requested_Stop"


@pytest.mark.parametrize(
    ("changes", "options", "inputs", "message"),
    [
        ({"h": 1}, {}, {}, "has the key 'h'"),
        ({"f": casadi.DM([1, 2])}, {}, {}, "f must be a scalar"),
        ({}, {"expnad": True}, {}, "did you mean 'expand'"),
        ({}, {"ipopt.max_itr": 3}, {}, "did you mean 'max_iter'"),
        ({}, {"discrete": [False, True]}, {}, "continuous"),
        ({}, {"jac_g": 3}, {}, "must be a Function"),
        ({}, {}, {"lbgg": 0}, 'could not find entry "lbgg"'),
        ({}, {}, {"x0": [1, 2, 3]}, r"\(x0\) has mismatching shape"),
        ({}, {}, {"lbx": [0, 2], "ubx": 1}, "variable 1 has lower bound 2.0 above"),
    ],
)
def test_bad_input_is_named(changes, options, inputs, message):
    with pytest.raises((RuntimeError, ValueError), match=message):
        nlpsol("disc", disc() | changes, options)(**inputs)


def test_a_plug_in_left_in_the_call_is_named():
    with pytest.raises(TypeError, match="leave out 'ipopt'"):
        nlpsol("disc", "ipopt", disc())


def test_the_solver_is_called_on_symbols_and_differentiated_both_ways():
    """Inside the bounds x = p/‖p‖, so the Jacobian at (3, 4) is (I − xxᵀ)/5."""
    p = casadi.MX.sym("p", 2)
    x = nlpsol("disc", disc(), QUIET)(p=p, ubg=1)["x"]
    expected = (np.eye(2) - np.outer([0.6, 0.8], [0.6, 0.8])) / 5
    seed = casadi.DM([1, 2])
    slopes = [casadi.jtimes(x, p, seed, is_reverse) for is_reverse in (False, True)]
    value, *found = casadi.Function("f", [p], [x, *slopes, casadi.jacobian(x, p)])([3, 4])
    assert value.full().ravel() == pytest.approx([0.6, 0.8])
    assert found[0].full().ravel() == pytest.approx(expected @ [1, 2])
    assert found[1].full().ravel() == pytest.approx(expected @ [1, 2])
    assert found[2].full() == pytest.approx(expected)


def test_every_output_has_the_derivative_that_differences_give():
    given = casadi.MX.sym("given", 4)
    upper = casadi.vertcat(np.inf, given[3])
    answer = nlpsol("disc", disc(), QUIET)(p=given[:2], ubg=given[2], ubx=upper)
    outputs = casadi.vertcat(*answer.values())
    values = casadi.Function("values", [given], [outputs])
    slopes = casadi.Function("slopes", [given], [casadi.jacobian(outputs, given)])
    here = np.array([3, 4, 1, 0.6])
    expected = differences(lambda point: values(point).full().ravel(), here, 1e-4)
    assert slopes(here).full() == pytest.approx(expected, abs=1e-4)


def test_detect_simple_bounds_keeps_a_function_in_its_domain():
    x = casadi.SX.sym("x")
    nlp = {"x": x, "f": x + casadi.sqrt(x - 50), "g": 2 * x + 1}
    options = QUIET | {"detect_simple_bounds": True}
    solver, inputs = nlpsol("root", nlp, options), {"x0": 0, "lbg": 109}
    answer = solver(**inputs)
    assert solver.stats()["success"]
    assert [float(answer[name]) for name in ("x", "lam_g", "lam_x")] == pytest.approx(
        [54, -0.625, 0]
    )


def test_every_option_of_casadis_own_solvers_is_known():
    names = set(casadi.nlpsol_options("ipopt"))
    assert {"pass_nonlinear_variables", "clip_inactive_lam"} <= names
    for name in names - {"ipopt"}:
        read_options({name: ()})


def test_an_empty_objective_and_a_sparse_parameter_are_taken():
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("p", casadi.Sparsity.diag(2))
    nlp = {"x": x, "p": p, "f": casadi.SX(), "g": p @ x}
    answer = nlpsol("square", nlp)(p=casadi.diag([2, 4]), lbg=1, ubg=1)
    assert answer["x"].full().ravel() == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize(
    ("parameters", "width", "is_translated"), [(0, 2, False), (1, 2, True), (0, 9, True)]
)
def test_only_a_model_that_repays_it_is_translated(parameters, width, is_translated):
    x, p = casadi.SX.sym("x", 9), casadi.SX.sym("p", parameters)
    solver = nlpsol(
        "ball", {"x": x, "p": p, "f": casadi.sumsqr(x - 1), "g": casadi.sumsqr(x[:width])}
    )
    assert isinstance(solver.solve._problem, CompiledProblem) == is_translated
    assert float(solver(ubg=1)["x"][0]) == pytest.approx(width**-0.5)


@pytest.fixture
def mpc(monkeypatch):
    scripts = Path(__file__).parents[2] / "scripts"
    monkeypatch.syspath_prepend(scripts)
    return SimpleNamespace(**runpy.run_path(scripts / "cart_pole_mpc.py"))


def test_the_mpc_example_gives_ipopts_controls(mpc, tmp_path, capsys):
    runs = mpc.measure(mpc.MODELS["cart and pole"], 1)
    assert runs["pfsqp"].failures == 0
    assert runs["pfsqp"].inputs == pytest.approx(runs["IPOPT"].inputs, abs=1e-3)
    mpc.print_table(runs)
    assert len(capsys.readouterr().out.splitlines()) == 1 + len(runs)
    mpc.plot(runs, 0.05, tmp_path / "mpc.png")
    assert (tmp_path / "mpc.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "failures"), [("car among obstacles", 0), ("quadrotor", 1)])
def test_a_loop_keeps_its_margins_and_goes_on_after_a_step_with_no_plan(mpc, name, failures):
    model = mpc.MODELS[name]._replace(horizon=15)
    solver = nlpsol("mpc", model.nlp())
    run = mpc.closed_loop(model, solver, mpc.first_plan(model), mpc.GLITCH_INTERVAL + 2)
    assert run.failures == failures
    assert abs(min(model.margins(casadi.DM(state)).full().min() for state in run.states)) < 0.3


def test_one_iteration_a_step_controls_as_well_as_many(mpc):
    for model in (each for each in mpc.MODELS.values() if not each.limits):
        start, costs = mpc.first_plan(model), []
        for options in ({}, {"max_iter": 1}):
            solver = nlpsol("mpc", model.nlp(), options)
            run = mpc.closed_loop(model, solver, start, mpc.STEPS, options.get("max_iter"))
            assert np.abs(run.inputs).max() <= model.most_inputs[0]
            costs.append((run.states**2 @ model.state_weights).sum())
        assert max(run.iterations) == 1
        assert costs[1] == pytest.approx(costs[0], rel=0.02)
