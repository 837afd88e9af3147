"""A square system's structure makes a start, and explains a failure."""

import numpy as np
import pytest

import pfsqp
import pfsqp_problems
from pfsqp.driver.blocks import solve_by_blocks
from pfsqp.model.structure import Structure
from pfsqp.model.user_problem import UserProblem
from symbolic import Symbolic


def start_of(problem):
    checked = UserProblem(problem)
    return checked.at(checked.x0)


def test_blocks_are_solved_in_the_order_of_their_needs():
    rows = lambda a, b, c, d: [
        (0, d - b * c, 0),
        (5, b**2 + c**2, 5),
        (8, a**3, 8),
        (0, b - a * c, 0),
    ]
    start = start_of(Symbolic(lambda *x: 0, [1, 1, 1, 1], rows))
    structure = Structure(start)
    assert [sorted(rows) for rows, _ in structure.stages(10)] == [[2], [1, 3], [0]]
    assert solve_by_blocks(start, structure, np.inf).x == pytest.approx([2, 2, 1, 2])


def test_a_failure_names_the_rows_and_variables_at_fault():
    rows = lambda a, b, c, d: [(1, a**2, 1), (1, b * c * a, 1), (3, d**3, 3), (8, a**3, 8)]
    problem = Symbolic(lambda *x: 0, [1, 1, 1, 1], rows)
    problem.row_names, problem.variable_names = ["heat", "mass", "duty", "spec"], list("abcd")
    result = pfsqp.solve(problem)
    assert result.outcome == "infeasible"
    assert result.message.endswith(
        "structurally singular: too few variables occur in row heat, row spec, "
        "and too few equations hold variable b, variable c"
    )


def test_a_sound_structure_is_not_blamed():
    result = pfsqp.solve(Symbolic(lambda x: 0, [1], lambda x: [(-1, x**2, -1)]))
    assert result.outcome == "infeasible"
    assert "structurally" not in result.message


@pytest.mark.parametrize("name", ["FB0D_n315_453123", "FB0D_n2925_568600"])
def test_a_crawl_is_noticed_within_tens_of_iterations(shared, name):
    problem = pfsqp_problems.load(str(shared / f"nl/users/flowsheets/{name}.nl.gz"))
    assert pfsqp.solve(problem, pfsqp.Options(max_iter=40)).success
