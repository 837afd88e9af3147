"""Each script runs with the IPOPT that CasADi carries and under the stand-in, to the same end."""

import copy
import gc
import pickle
import shutil
import subprocess
import weakref
from pathlib import Path

import casadi
import numpy as np
import pytest

from pfsqp_bridges import stand_in

QUIET = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
INNER = {"nlpsol": "ipopt", "nlpsol_options": QUIET}
SCRIPTS = []


def script(function):
    SCRIPTS.append(pytest.param(function, id=function.__name__))
    return function


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_alike(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        assert_alike([ours[name] for name in theirs], list(theirs.values()))
    elif isinstance(theirs, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_alike(*pair)
    elif isinstance(theirs, str | set | bool):
        assert ours == theirs
    else:
        assert np.array(ours) == pytest.approx(np.array(theirs), abs=1e-5)


def fails(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except RuntimeError as error:
        return "developers" not in str(error)
    return False


def bowl(options=None, kind=casadi.SX):
    x, p = kind.sym("x"), kind.sym("p")
    nlp = {"x": x, "p": p, "f": (x - p) ** 2, "g": x**3 + x}
    return casadi.nlpsol("bowl", "ipopt", nlp, QUIET | (options or {}))


def model(options=None):
    opti = casadi.Opti()
    x, p = opti.variable(), opti.parameter()
    opti.minimize((x - 2) ** 4 + x**2)
    opti.subject_to(x**2 <= p)
    opti.set_value(p, 1)
    opti.solver("ipopt", QUIET | (options or {}))
    return opti, x, p


@script
def omitted_bounds_are_infinite():
    solver, row = bowl(), casadi.DM([1, 2, 3]).T
    return [
        solver.map(3)(p=row)["x"],
        solver.map(3, "thread")(p=row)["x"],
        solver.call(solver.convert_in({"p": 2}))[0],
        solver.wrap().call(solver.convert_in({"p": 2}))[0],
        solver(p=np.array([[1.0, 2, 3]]))["x"],
        isinstance(solver, casadi.Function),
    ]


@script
def the_options_file_is_read():
    Path("ipopt.opt").write_bytes(b"# to maximise\r\nobj_scaling_factor -1\r\n")
    inputs = {"p": 0, "x0": 1, "lbx": -1, "ubx": 2}
    found = [bowl(options)(**inputs)["x"] for options in ({}, {"ipopt.obj_scaling_factor": 1.0})]
    Path("ipopt.opt").unlink()
    return found


@script
def the_cache_replaces_functions():
    x, p = casadi.SX.sym("x"), casadi.SX.sym("p")
    other = casadi.nlpsol("other", "ipopt", {"x": x, "p": p, "f": (x - 7) ** 2, "g": x}, QUIET)
    cache = {name: other.get_function(name) for name in other.get_function()}
    return bowl({"cache": cache})(p=1)


@script
def a_solver_shows_its_functions():
    solver = bowl(kind=casadi.MX)
    solver(p=1)
    return [
        set(solver.get_function()),
        solver.has_function("nlp_hess_l"),
        solver.get_function("nlp_jac_g")(2, 1),
        solver.oracle()(2, 1),
        "nlp_grad_f" in Path(solver.generate_dependencies("bowl.c")).read_text(),
    ]


@script
def a_compiled_problem_is_solved():
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    bowl().generate_dependencies("bowl.c")
    subprocess.run(["cc", "-fPIC", "-shared", "bowl.c", "-o", "bowl.so"], check=True)
    return casadi.nlpsol("bowl", "ipopt", str(Path("bowl.so").absolute()), QUIET)(p=3, ubg=2)


@script
def no_key_of_the_stats_is_missing():
    solver = bowl({"record_time": True, "detect_simple_bounds": True})
    solver(p=1)
    stats, p = solver.stats(), casadi.MX.sym("p")
    outer = casadi.Function("outer", [p], [solver(p=p)["x"]])
    outer(2)
    return [set(stats) - {"message"}, set(stats["iterations"]), outer.stats()["return_status"]]


@script
def limits_have_their_statuses():
    found = []
    for name, limit in ("max_cpu_time", 1e-9), ("max_wall_time", 1e-9), ("max_iter", 0):
        (solver := bowl({f"ipopt.{name}": limit}))(p=5, ubg=1)
        found.append([solver.stats()[key] for key in ("return_status", "unified_return_status")])
    return found


@script
def a_start_may_hold_what_is_no_number():
    solver, found = bowl(), []
    for inputs in {"x0": np.nan}, {"x0": np.nan, "lbx": 2, "ubx": 2}, {"lam_g0": np.nan}:
        solver(p=1, **inputs)
        found.append(solver.stats()["return_status"])
    return found, solver(p=3, ubg=2, lam_g0=np.nan, lam_x0=np.nan)


@script
def a_trace_flow_may_be_just_below_zero():
    x, found = casadi.SX.sym("x", 2), []
    nlp = {"x": x, "f": (x[1] - 1) ** 2, "g": 1e9 * x[0] + 1}
    for options in {}, {"ipopt.bound_relax_factor": 0.0}:
        solver = casadi.nlpsol("trace", "ipopt", nlp, QUIET | options)
        answer = solver(lbx=0, lbg=0, ubg=0)
        found.append(solver.stats()["success"] and [answer["x"], answer["g"]])
    return found


@script
def errors_are_casadis():
    return [
        fails(bowl(), lbx=1, ubx=0),
        fails(bowl(), lbx=np.nan),
        fails(bowl, {"ipopt.max_itr": 3}),
        fails(bowl({"error_on_fail": True}), lbx=2, ubg=1),
        fails(bowl({"ipopt": {"resto": {"tol": 1e-3}}}), lbx=2, ubg=1),
    ]


@script
def copies_and_files_solve_alike():
    solver = bowl({"ipopt.obj_scaling_factor": -1.0})
    solver.save("bowl.casadi")
    copies = [
        copy.deepcopy(solver),
        pickle.loads(pickle.dumps(solver)),
        casadi.Function.load("bowl.casadi"),
        casadi.Function.deserialize(solver.serialize()),
    ]
    answers = [each(p=0, x0=1, lbx=-1, ubx=2)["x"] for each in copies]
    many = pickle.loads(pickle.dumps(bowl().map(2)))(p=casadi.DM([1, 2]).T)["x"]
    return answers, [each.stats()["success"] for each in copies], many


@script
def second_derivatives_and_patterns_are_alike():
    p = casadi.MX.sym("p")
    x = bowl()(p=p**3)["x"]
    curvature = casadi.Function("curvature", [p], [casadi.hessian(x, p)[0]])
    return curvature(2), bowl().factory("s", ["p"], ["jac:x:p"]).sparsity_out(0).nnz()


@script
def a_solver_is_differentiated_within_an_sx_graph():
    p = casadi.SX.sym("p")
    slopes = [casadi.jtimes(bowl()(p=3 * p)["x"], p, 1, is_reverse) for is_reverse in (False, True)]
    return [casadi.Function("slope", [p], [each])(0.5) for each in slopes]


@script
def rows_stay_rows_and_a_problem_needs_no_constraints_to_be_saved():
    x = casadi.SX.sym("x", 1, 2)
    solvers = [
        casadi.nlpsol("row", "ipopt", {"x": x, "f": casadi.sumsqr(x - 1)} | g, QUIET)
        for g in ({}, {"g": x})
    ]
    for solver in solvers[:]:
        (serializer := casadi.StringSerializer()).pack(solver)
        solvers.append(casadi.StringDeserializer(serializer.encode()).unpack())
    return [(each(ubx=[0.5, 9])["x"], each.size_in("ubg"), each.is_a("Nlpsol")) for each in solvers]


@script
def many_directions_are_differentiated():
    p = casadi.MX.sym("p", 40)
    spread = casadi.sin(p * bowl()(p=casadi.sumsqr(p))["x"])
    return casadi.Function("slopes", [p], [casadi.jacobian(spread, p)])(0.1)


@script
def a_rootfinder_hands_over():
    x, p = casadi.SX.sym("x"), casadi.SX.sym("p", 2)
    equations = casadi.Function("equations", [p, x], [x * p, x**2 - p[0]])
    options = INNER | {"implicit_input": 1, "implicit_output": 1, "constraints": [-1]}
    root, given = casadi.rootfinder("root", "nlpsol", equations, options), casadi.MX.sym("p", 2)
    slopes = casadi.Function("slopes", [given], [casadi.jacobian(root(given, -1)[1], given)])
    lenient = casadi.rootfinder("root", "nlpsol", equations, options | {"error_on_fail": False})
    lenient([-4, 1], -1)
    stats = lenient.stats()["success"], lenient.stats()["nlpsol"]["return_status"]
    return root([4, 3], -1), root.name_in(), slopes([4, 3]), fails(root, [-4, 1], -1), stats


@script
def a_qp_solver_hands_over():
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("p")
    qp = {"x": x, "p": p, "f": casadi.sumsqr(x - p), "g": x[0] + 2 * x[1]}
    solver = casadi.qpsol("qp", "nlpsol", qp, INNER)
    answer = solver(p=1, ubg=1)
    h, a = casadi.DM([[2, 1], [1, 4]]), casadi.DM([[1, 2]])
    low = casadi.conic("low", "nlpsol", {"h": h.sparsity(), "a": a.sparsity()}, INNER)
    return [
        [answer[name] for name in ("x", "f", "lam_g")],
        solver.stats()["solver_stats"]["return_status"],
        fails(solver, lbx=0, ubg=-1),
        low(h=h, a=a, g=[-9, -7], uba=1, ubx=[2, 2]),
    ]


@script
def opti_raises_after_any_failure():
    found = []
    for options in {}, {"error_on_fail": False}, {"error_on_fail": True}:
        opti, _, p = model(options)
        function = opti.to_function("f", [p], [opti.x])
        opti.set_value(p, -1)
        found += [fails(opti.solve), fails(function, -1)]
    return found


@script
def a_function_of_opti_has_stats_and_can_be_saved():
    opti, x, p = model()
    function = opti.to_function("f", [p], [x, opti.lam_g], ["p"], ["x", "y"])
    named = opti.to_function("f", {"p": p, "x": x}, ["p"], ["x"])
    function.save("f.casadi")
    loaded = casadi.Function.load("f.casadi")
    found = [function(p=0.25), named(p=0.25), loaded(p=0.16)]
    function(-1)
    return found, function.stats()["success"], loaded.stats()["return_status"]


@script
def copies_of_opti_solve():
    opti, x, p = model()
    found = []
    for make in copy.copy, copy.deepcopy, casadi.Opti, casadi.Opti.copy, lambda o: o.solve().opti:
        other = make(opti)
        other.set_value(p, 0.25)
        solution = other.solve()
        found += [solution.value(x), other.stats()["success"], other.debug.return_status()]
    return found, isinstance(solution, casadi.OptiSol), opti.debug.casadi_solver.name_out()


@script
def a_callback_of_opti_is_called_until_it_is_removed():
    opti, x, _ = model()
    seen = []

    class Watch(casadi.OptiCallback):
        def call(self, iteration):
            seen.append(opti.debug.value(x))

    opti.callback_class(watch := Watch())
    opti.solve()
    last = seen[-1]
    opti, x, _ = model()
    opti.callback(watch.call)
    opti.callback()
    seen.clear()
    opti.solve()
    return last, len(seen)


@script
def options_are_copied():
    opti, x, _ = model()
    opti.solver("ipopt", {"print_time": False}, options := {"print_level": 0, "sb": "yes"})
    options["max_iter"] = 0
    opti.solver("ipopt", nested := {"print_time": False, "ipopt": {"print_level": 0}})
    nested["ipopt"]["max_iter"] = 0
    return opti.solve().value(x)


@script
def a_limit_is_excused_on_request():
    opti, *_ = model({"ipopt.max_iter": 0})
    return fails(opti.solve), opti.solve_limited().stats()["return_status"]


@pytest.mark.parametrize("run", SCRIPTS)
def test_the_script_does_what_it_did_with_ipopt(run, solves, capfd):
    theirs = run()
    assert not solves
    with stand_in():
        assert_alike(run(), theirs)
    assert solves


def test_infeasibilities_are_shown_alike(capfd):
    def shown():
        opti, x, _ = model()
        opti.subject_to(x * casadi.DM([0, 0]) + x**2 * 0 + casadi.sin(x) ** 2 * 1e-12 >= [-1, 3])
        assert fails(opti.solve)
        capfd.readouterr()
        opti.debug.show_infeasibilities(1.0)
        return capfd.readouterr().out.splitlines()

    theirs = shown()
    with stand_in():
        ours = shown()
    assert (ours[:2], ours[3]) == (theirs[:2], theirs[3])
    assert ours[2].endswith("<= inf (viol 3)")


def test_what_was_saved_is_solved_by_pfsqp(solves):
    with stand_in():
        pickled = pickle.dumps(bowl().map(2))
        pickle.loads(pickled)(p=1)
    assert len(solves) == 2


def test_a_solver_that_was_pickled_with_ipopt_is_refused():
    for pickled in map(pickle.dumps, (bowl(), bowl().map(2))):
        with stand_in(), pytest.raises(RuntimeError, match="a saved Function"):
            pickle.loads(pickled)


def test_a_solve_lives_as_long_as_what_calls_it():
    with stand_in():
        solver, p = bowl(), casadi.MX.sym("p")
        outer = casadi.Function("outer", [p], [solver(p=p)["x"]])
        solve = weakref.ref(solver.solve)
        del solver
        bowl(), gc.collect()
        assert float(outer(3)) == pytest.approx(3)
        del outer
        bowl(), gc.collect()
        assert solve() is None


def test_no_code_is_generated():
    with stand_in():
        for function in bowl(), bowl().map(2):
            with pytest.raises(RuntimeError, match="C code"):
                function.generate("bowl.c")


def test_a_derivative_has_a_size_in_proportion_to_a_banded_model(solves):
    def work(n):
        x, p = casadi.SX.sym("x", n), casadi.SX.sym("p")
        nlp = {
            "x": x,
            "p": p,
            "f": casadi.sumsqr(x - p) + casadi.sumsqr(x[1:] - casadi.sin(x[:-1])),
        }
        q = casadi.MX.sym("q")
        found = casadi.nlpsol("chain", "ipopt", nlp, QUIET)(p=q)["x"]
        slopes = casadi.Function("slopes", [q], [casadi.jacobian(found, q)])
        assert float(slopes(0)[n // 2]) == pytest.approx(1)
        (callback,) = [each for each in slopes.find_functions() if each.name() == "pfsqp"]
        return slopes.sz_w() + callback.jac_sparsity(0, 2).nnz()

    with stand_in():
        assert work(200) < 2.5 * work(100)
    assert len(solves) == 2
