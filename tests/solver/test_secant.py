"""The quasi-Newton model."""

import numpy as np
import pytest

from pfsqp.model.point import Point
from pfsqp.model.units import users_form
from pfsqp.model.user_problem import UserProblem
from pfsqp.steps.secant import DampedBfgs, slope_change
from symbolic import Symbolic


@pytest.mark.parametrize("seed", range(5))
def test_it_learns_a_quadratic_exactly_from_steps_in_any_directions(seed):
    random = np.random.default_rng(seed)
    hessian, model = np.diag([1.0, 2.0, 3.0]) + 0.5, DampedBfgs(3)
    for step in random.normal(size=(8, 3)):
        model.update(step, hessian @ step)
    assert model.matrix() == pytest.approx(hessian)


def test_it_stays_positive_definite():
    hessian, model = np.diag([1.0, -2.0, 3.0]), DampedBfgs(3)
    for step in np.random.default_rng(0).normal(size=(12, 3)):
        model.update(step, hessian @ step)
        assert np.linalg.eigvalsh(model.matrix())[0] > 0


def test_the_curvature_is_that_at_the_end_of_the_step():
    problem = UserProblem(Symbolic(lambda x: x**3, [1]))
    old, new = (Point(users_form(problem), problem.at(np.array([x]))) for x in (1.0, 2.0))
    assert slope_change(old, new, np.zeros(0)) == pytest.approx([12])
