from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import pfsqp
from pfsqp import CircularCone, PolyhedralCone
from pfsqp_problems.companions.efficient import MAKERS, Ball, Polytope

QUADRANT = PolyhedralCone(np.eye(2))
DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, jac=lambda x: 2 * x)


def solve(problem, **changes):
    arguments = {"jac": problem.gradient, "tol": problem.tol} | problem.region.scipy_arguments()
    return pfsqp.minimize_efficient(
        problem.objective, problem.x0, problem.cone, **(arguments | changes)
    )


def assert_solved(result, minimum, tol=1e-4):
    assert result.success
    assert result.fun == pytest.approx(minimum, abs=1e-6)
    assert result.fun - tol <= result.lower_bound <= minimum + 1e-9


@pytest.mark.parametrize("name", [name for name in MAKERS if name.endswith(("-1", "-2"))])
def test_balls_and_polytopes_with_known_minima(name):
    problem = MAKERS[name]()
    result = solve(problem)
    assert_solved(result, problem.minimum(), problem.tol)
    assert problem.inefficiency(result.x) <= 1e-7
    normal = result.multipliers @ problem.region.jacobian(result.x) + result.bound_multipliers
    assert normal == pytest.approx(result.weights)
    assert problem.cone.extreme_ray(-normal) @ normal >= -1e-7
    assert (np.diff([row.lower_bound for row in result.trace]) >= -1e-12).all()
    assert (np.diff([row.upper_bound for row in result.trace]) <= 0).all()


@pytest.mark.parametrize("name", ["polytope-3d-3", "polytope-5d-1"])
def test_a_local_search_stops_at_the_wrong_face_and_the_method_goes_on(name):
    problem = MAKERS[name]()
    assert solve(problem, max_iter=0).fun > problem.minimum() + 0.1
    assert_solved(solve(problem), problem.minimum())


@pytest.mark.parametrize(
    ("limit", "outcome"), [({"max_iter": 2}, "iteration_limit"), ({"time_limit": 0}, "time_limit")]
)
def test_a_limit_gives_an_efficient_point_and_valid_bounds(limit, outcome):
    problem = MAKERS["ball-4d-1"]()
    result = solve(problem, **limit)
    assert result.outcome == outcome
    assert problem.inefficiency(result.x) <= 1e-7
    assert result.lower_bound <= problem.minimum() <= result.fun + 1e-7
    assert result.gap == result.fun - result.lower_bound > problem.tol


def test_control_c_keeps_the_best_point():
    def press(x):
        raise KeyboardInterrupt

    problem = MAKERS["ball-3d-1"]()
    result = solve(problem, callback=press)
    assert result.outcome == "interrupted"
    assert problem.inefficiency(result.x) <= 1e-7


@pytest.mark.parametrize(
    "target",
    [(-2, 0.5), (-0.6, 0.8), (0.6, 0.8), (3, 4), (0.3, 0.2)],
    ids=["outside", "on-the-boundary", "efficient", "beyond-the-front", "inside"],
)
def test_the_minimiser_of_f_may_lie_anywhere(target):
    result = pfsqp.minimize_efficient(
        lambda x: (x - target) @ (x - target), [5, 5], QUADRANT, constraints=DISC
    )
    same = Ball(-np.array(target), CircularCone([1, 1], np.pi / 4), tol=0)
    assert_solved(result, same.minimum())


@pytest.mark.parametrize(("size", "shift"), [(1e-5, 0), (1e5, 0), (1, 1e3)])
def test_the_size_and_place_of_the_set_do_not_matter(size, shift):
    problem = MAKERS["ball-2d-2"]()
    inside = {"type": "ineq", "fun": lambda x: 1 - problem.region.constraints((x - shift) / size)}
    result = pfsqp.minimize_efficient(
        lambda x: problem.objective((x - shift) / size), [0, 0], problem.cone, constraints=inside
    )
    assert_solved(result, problem.minimum())


def test_an_ellipsoid_with_a_cone_of_the_users_own():
    """A linear image of a ball problem has the same minimum."""
    problem = MAKERS["ball-3d-4"]()
    shear = np.array([[3, 1, 0], [0, 1, -0.5], [0.2, 0, 0.4]])
    back = np.linalg.inv(shear)
    cone = SimpleNamespace(
        axis=problem.cone.axis @ back,
        extreme_ray=lambda direction: shear @ problem.cone.extreme_ray(direction @ shear),
    )
    rows = NonlinearConstraint(lambda x: problem.region.constraints(back @ x), -np.inf, 1)
    result = pfsqp.minimize_efficient(
        lambda x: problem.objective(back @ x), np.zeros(3), cone, constraints=rows, tol=1e-2
    )
    assert_solved(result, problem.minimum(), 1e-2)


def test_a_minimum_in_the_middle_of_a_cylinders_straight_edge():
    target = np.array([-0.1, 0.4, 0.3])
    result = pfsqp.minimize_efficient(
        lambda x: (x - target) @ (x - target),
        np.zeros(3),
        CircularCone([1, 0, 0], 0.8),
        bounds=[(None, None), (None, None), (-3, 3)],
        constraints=NonlinearConstraint(lambda x: x[:2] @ x[:2], -np.inf, 1),
        tol=1e-2,
    )
    assert_solved(result, Ball(-target[:2], CircularCone([1, 0], 0.8), tol=0).minimum(), 1e-2)


def test_degenerate_vertices_and_repeated_rows():
    cuts = np.array([[1, 1, 0], [1, 1, 0], [0, 1, 1], [1, 2, 1], [2, -1, 1]])
    rows, levels = np.vstack((np.eye(3), -np.eye(3), cuts)), np.r_[np.ones(9), 2, 2]
    problem = Polytope(rows, levels, PolyhedralCone(np.eye(3)), np.diag([1.0, 5, 2]))
    assert_solved(solve(problem, bounds=Bounds(-1, 1)), problem.minimum())


def test_a_set_with_no_interior_and_a_set_on_a_line():
    plane = {"type": "eq", "fun": lambda x: x[0] - x[1]}
    flat = pfsqp.minimize_efficient(sum, [0, 0], QUADRANT, constraints=[DISC, plane])
    assert_solved(flat, np.sqrt(2))
    line = pfsqp.minimize_efficient(np.square, [0], PolyhedralCone([[-1]]), bounds=[(-2, 1)])
    assert_solved(line, 4)


def own_cone(ray):
    return SimpleNamespace(axis=[1, 0], extreme_ray=lambda direction: ray)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"constraints": ()}, "unbounded"),
        ({"constraints": LinearConstraint(np.eye(2), ub=1)}, r"unbounded: x\[0\] has no lower"),
        ({"constraints": {"type": "ineq", "fun": lambda x: x[1] - x[0] ** 2}}, "unbounded"),
        ({"constraints": [DISC, LinearConstraint([1, 1], 2)]}, "empty"),
        ({"constraints": NonlinearConstraint(lambda x: x @ x, 1, 1)}, "nonlinear equality"),
        ({"constraints": NonlinearConstraint(lambda x: x @ x, 1, 4)}, "set is not convex"),
        ({"fun": lambda x: -x @ x}, "fun is not convex"),
        ({"fun": lambda x: np.log(x[0])}, "not finite"),
        ({"cone": np.eye(2)}, "cone must be a PolyhedralCone"),
        ({"cone": PolyhedralCone(np.eye(3))}, "cone has dimension 3"),
        ({"cone": own_cone([1, 0.5])}, "no interior"),
        ({"cone": own_cone([1, np.inf])}, "not pointed"),
        ({"x0": np.zeros(11)}, "at most 10"),
        ({"maxitr": 3}, "did you mean"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    arguments = {"fun": lambda x: x @ x, "x0": [0.1, 0.2], "cone": QUADRANT, "constraints": DISC}
    with pytest.raises((ValueError, TypeError), match=message):
        pfsqp.minimize_efficient(**(arguments | changes))
