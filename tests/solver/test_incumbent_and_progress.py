"""The incumbent only improves, and progress has one test."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfsqp.driver.incumbent import Incumbent
from pfsqp.driver.stop import Stop
from pfsqp.method.progress import Progress
from pfsqp.model.point import Point
from pfsqp.model.units import users_form
from pfsqp.model.user_problem import UserProblem
from pfsqp.outcome import Reason
from symbolic import INF, Symbolic

PROBLEM = UserProblem(Symbolic(lambda x: x, [0], lambda x: [(1, x, INF)]))
Y = np.zeros(1)


def at(x):
    return Point(users_form(PROBLEM), PROBLEM.at(np.array([x], float)))


def seen(*places):
    best = Incumbent(1e-6)
    for x in places:
        best.offer(at(x), Y)
    return best


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.integers(-9, 9), min_size=1))
def test_a_failure_returns_the_best_feasible_iterate_or_else_the_least_violated(places):
    end = seen(*places).final(Stop(Reason.NO_STEP, at(places[-1]), Y))
    assert end.point.x == min((x for x in places if x >= 1), default=max(places))


@pytest.mark.parametrize(("earlier", "reason"), [(9, Reason.SOLVED), (2, Reason.NO_STEP)])
def test_a_kkt_point_above_a_feasible_iterate_is_no_solution(earlier, reason):
    best = seen(earlier, 5)
    best.close(stop := Stop(Reason.SOLVED, at(5), Y))
    assert best.final(stop).reason is reason


def test_a_later_failure_does_not_replace_a_solution():
    best = seen(1)
    best.close(solution := Stop(Reason.SOLVED, at(1), Y))
    assert best.final(Stop(Reason.ITERATIONS, at(-3), Y)) is solution


def test_any_measure_that_falls_by_its_share_is_progress():
    progress = Progress(2, 0.5, 0.1)
    assert not any(progress.stalls(1.0, 0.8**k) for k in range(20))
    assert [progress.stalls(0.9, 1.0) for _ in range(3)] == [False, False, True]


def test_after_a_stall_the_patience_doubles():
    progress = Progress(2, 0.5)
    assert [k for k in range(20) if progress.stalls(1.0)] == [3, 8, 17]
