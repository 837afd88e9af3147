import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

import pfsqp

DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, jac=lambda x: 2 * x)
ON_DISC = pytest.approx([0.78641515, 0.61769831], abs=1e-5)


def distance(x, target=2.0):
    return ((x - target) ** 2).sum()


def on_disc(x0=(0, 0), **more):
    return pfsqp.minimize(rosen, x0, **({"jac": rosen_der, "constraints": DISC} | more))


@pytest.mark.parametrize(
    "bounds",
    [
        [(None, 1), (3, None)],
        np.array([[-np.inf, 1], [3, np.inf]]),
        [(None, np.array([1.0])), (np.array(3), None)],
        Bounds([-np.inf, 3], [1, np.inf], keep_feasible=True),
        Bounds([None, 3], [1, None]),
    ],
)
def test_forms_of_bounds(bounds):
    assert pfsqp.minimize(distance, [0, 0], bounds=bounds).x == pytest.approx([1, 3])


@pytest.mark.parametrize("bounds", [[(0, 1)], Bounds(0, 1)])
def test_one_pair_of_bounds_serves_all_variables(bounds):
    assert pfsqp.minimize(distance, [0, 0], bounds=bounds).x == pytest.approx([1, 1])


@pytest.mark.parametrize("x0", [0, 0.5, [1], np.array([1], dtype=np.float32)])
def test_forms_of_start_and_a_bare_argument(x0):
    result = pfsqp.minimize(lambda x, a: (x - a) ** 2, x0, args=3, bounds=[], constraints=None)
    assert result.x == pytest.approx([3])


def test_args_reach_each_function():
    result = pfsqp.minimize(
        distance,
        [0, 0],
        args=(5,),
        jac=lambda x, a: 2 * (x - a),
        hessp=lambda x, p, a: 2 * p,
        constraints=LinearConstraint([1, -1], 2, 2),
    )
    assert result.x == pytest.approx([6, 4])
    assert result.nhev > 0
    row = {"type": "EQ", "fun": lambda x, b: x[0] - b, "jac": lambda x, b: [1, 0], "args": [7]}
    assert pfsqp.minimize(distance, [0, 0], constraints=row).x == pytest.approx([7, 2])


@pytest.mark.parametrize("jac", [True, None, "3-point", "cs"])
def test_nfev_counts_the_real_calls(jac):
    calls = []

    def fun(x):
        calls.append(x)
        return (rosen(x), rosen_der(x)) if jac is True else rosen(x)

    result = pfsqp.minimize(fun, [0, 0], jac=jac, constraints=DISC)
    assert result.x == ON_DISC
    assert result.nfev == len(calls)


def test_functions_may_overwrite_their_argument_and_their_answer():
    answer = np.empty(2)

    def gradient(x):
        answer[:] = rosen_der(x)
        x[:] = np.nan
        return answer

    x0 = np.zeros(2)
    assert on_disc(x0, jac=gradient, callback=lambda x: x.fill(np.nan)).x == ON_DISC
    assert not x0.any()


def test_multipliers_follow_the_order_of_mixed_constraints():
    constraints = [
        {"type": "ineq", "fun": lambda x: 1 - x[0]},
        LinearConstraint(scipy.sparse.coo_matrix([[0, 1, 0, 0], [1, 1, 1, 1]]), ub=[0, 99]),
        NonlinearConstraint(lambda x: x[2], 5, 5, jac=lambda x: scipy.sparse.eye(1, 4, 2)),
    ]
    result = pfsqp.minimize(distance, np.zeros(4), bounds=Bounds(ub=9), constraints=constraints)
    assert result.multipliers == pytest.approx([2, -4, 0, 6], abs=1e-5)
    assert [len(v) for v in result.v] == [1, 2, 1, 4]
    assert result.v[1] == pytest.approx([4, 0], abs=1e-5)


def test_a_warm_start_has_nothing_left_to_do():
    first = on_disc()
    assert on_disc(first).nit == 0 < first.nit
    again = scipy.optimize.minimize(
        rosen,
        first.x,
        jac=rosen_der,
        constraints=DISC,
        method=pfsqp.minimize,
        options={"multipliers0": first.multipliers},
    )
    assert again.success
    assert again.nit == 0


def test_each_callback_style_sees_every_iteration():
    plain, results, states = [], [], []
    nit = on_disc(callback=lambda x, seen=plain: seen.append(x)).nit
    on_disc(callback=lambda intermediate_result: results.append(intermediate_result))
    on_disc(callback=lambda x, state: states.append(state))
    assert len(plain) == len(results) == len(states) == states[-1].nit == nit
    assert plain[-1] == ON_DISC
    assert results[-1].fun == rosen(results[-1].x)


def stop(x):
    raise StopIteration


@pytest.mark.parametrize("callback", [stop, lambda x, state: True])
def test_a_callback_can_stop_the_solve(callback):
    result = on_disc(callback=callback)
    assert (result.outcome, result.nit) == ("interrupted", 1)


@pytest.mark.parametrize("error", [KeyError, ValueError, TypeError, ZeroDivisionError])
def test_exceptions_pass_through(error):
    def fun(x):
        if x[0] > 0.5:
            raise error("mine")
        return distance(x)

    with pytest.raises(error, match=r"^'?mine'?$"):
        pfsqp.minimize(fun, [0.0])


def test_scipys_options_are_translated(capsys):
    assert on_disc(maxiter=2).nit == on_disc(options={"maxiter": 2}).nit == 2
    assert on_disc(gtol=1e-11, tol=1e-2).optimality <= 1e-11
    assert on_disc(ftol=1e-20, xtol=0, barrier_tol=1, maxiter=None, verbose=0, workers=1).success
    assert capsys.readouterr().out == ""
    on_disc(disp=True)
    assert capsys.readouterr().out


def test_what_other_methods_leave_behind_gets_one_warning():
    options = {"maxcor": 20, "maxls": 40, "maxfun": 15000, "fatol": 1e-4, "from_the_future": 1}
    with pytest.warns(scipy.optimize.OptimizeWarning) as caught:
        result = on_disc(method="L-BFGS-B", options=options)
    assert result.x == ON_DISC
    assert [str(warning.message).partition("ignores ")[2] for warning in caught] == [
        "method='L-BFGS-B', maxcor, maxls, fatol, from_the_future"
    ]
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arguments",
    [
        {"tol": 0},
        {"method": None, "maxcor": None},
        {"method": "pfsqp"},
        {"method": pfsqp.minimize},
        {"maxiter": np.inf, "maxfun": np.inf},
        {"maxiter": 1e4, "maxfun": 1e4, "iprint": -1, "disp": None},
    ],
)
def test_what_has_a_meaning_gets_no_warning(arguments):
    result = on_disc(**arguments)
    assert result.success
    assert result.x == ON_DISC


@pytest.mark.parametrize("name", ["maxfun", "maxfev"])
def test_a_limit_on_calls_ends_the_solve(name):
    seen = []
    result = on_disc(options={name: 5}, callback=seen.append)
    assert (result.outcome, result.success) == ("iteration_limit", False)
    assert "maxfun" in result.message
    assert 5 < result.nfev < on_disc().nfev
    assert len(seen) == result.nit


@pytest.mark.parametrize("more", [{}, {"jac": None}, {"maxiter": 3}, {"maxfun": 4}])
def test_the_last_call_is_at_the_answer(more):
    points = []
    fun = lambda x: points.append(x) or rosen(x)
    result = pfsqp.minimize(fun, [0, 0], **({"jac": rosen_der, "constraints": DISC} | more))
    assert np.array_equal(points[-1], result.x)


def test_keep_feasible_gets_a_warning():
    with pytest.warns(scipy.optimize.OptimizeWarning, match=r"constraints\[0\]: keep_feasible"):
        on_disc(constraints=LinearConstraint([1, 1], ub=1, keep_feasible=True))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": [0, np.nan]}, r"x0\[1\] is nan"),
        ({"x0": [[0, 0]]}, "x0 must have one dimension"),
        ({"x0": []}, "x0 is empty"),
        ({"x0": [1j, 0]}, "x0 must be real"),
        ({"x0": ["a", "b"]}, "x0 must be real"),
        ({"bounds": [(0, 1), (2, 1)]}, "bounds: entry 1 .* lower bound exceeds"),
        ({"bounds": [(0, 1), (np.nan, 1)]}, "bounds: entry 1"),
        ({"bounds": [(0, 1)] * 3}, "bounds: got 3 limits for 2"),
        ({"bounds": (0, 1)}, "bounds must be"),
        ({"fun": lambda x: x}, "fun returned 2 values; expected a scalar"),
        ({"fun": lambda x: None}, "fun returned None"),
        ({"fun": 3}, "fun must be callable"),
        ({"jac": True}, "with jac=True, fun must return"),
        ({"jac": lambda x: np.ones(3)}, r"jac has shape \(3,\)"),
        ({"jac": "2point"}, "did you mean '2-point'"),
        ({"hess": lambda x: np.eye(3)}, r"hess has shape \(3, 3\)"),
        ({"constraints": {"type": "inequality", "fun": sum}}, "did you mean 'ineq'"),
        ({"constraints": [DISC, {"type": "eq"}]}, r"constraints\[1\] has no 'fun'"),
        ({"constraints": sum}, r"constraints\[0\] must be a dict"),
        ({"constraints": LinearConstraint([1, 2, 3], 0)}, r"constraints\[0\].A has 3 columns"),
        ({"constraints": LinearConstraint([1, np.nan], 0)}, r"constraints\[0\].A must be finite"),
        ({"constraints": NonlinearConstraint(sum, 1, 0)}, r"constraints\[0\]: entry 0"),
        ({"constraints": NonlinearConstraint(sum, [0, 0], 1)}, r"constraints\[0\]: got 2"),
        ({"constraints": {"type": "eq", "fun": abs, "jac": abs}}, r"\['jac'\] has shape \(2,\)"),
        ({"multipliers0": [1.0]}, "multipliers0"),
        ({"max_itre": 3}, "did you mean 'max_iter'"),
        ({"options": {"MaxIter": 3}}, "did you mean 'maxiter'"),
        ({"maxfun": -1}, "maxfun must be"),
        ({"tol": -1}, "tol must be"),
        ({"maxiter": 3, "max_iter": 4}, "given twice"),
        ({"ftol": -1}, "ftol must be"),
        ({"eps": 0}, "eps must be"),
    ],
)
def test_bad_input_names_its_argument(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pfsqp.minimize(**({"fun": distance, "x0": [0.0, 0.0]} | arguments))
