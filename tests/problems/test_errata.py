"""The expected values are those of real CUTEst."""

import dataclasses

import numpy as np
import pytest

import pfsqp
from pfsqp_problems import load
from pfsqp_problems.s2mpj.against_cutest import Agreement, worst_difference


@pytest.mark.parametrize(
    ("name", "minimum"),
    [("HAIFAS", -0.45), ("3PK", 1.720119), ("PDE1", 2.727757), ("TARGUS", 1083.799)],
)
def test_a_corrected_problem_has_cutests_minimum(name, minimum):
    assert pfsqp.solve(load(name)).fun == pytest.approx(minimum, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "row", "bounds"),
    [
        ("HS101", "CONSTR5", (-2900, 0)),
        ("HS103", "CONSTR5", (-2900, 0)),
        ("ACOPR14", "VM14", (0, 0.24)),
        ("PDE2", "F0,1", (-np.inf, 0)),
    ],
)
def test_corrected_rows(name, row, bounds):
    problem = load(name)
    at = problem.row_names.index(row)
    assert (problem.row_lower[at], problem.row_upper[at]) == bounds


@pytest.mark.parametrize(
    ("name", "parameters", "sizes"),
    [("HS88", "2", (6, 2)), ("MINSURFO", "NY=20", (86, 156)), ("PORTSNQP", "30", (10, 30))],
)
def test_a_size_that_s2mpj_fixes_is_a_parameter(name, parameters, sizes):
    assert (load(name).n, load(f"{name}:{parameters}").n) == sizes


def test_corrected_bounds():
    problem = load("MATRIX2")
    assert problem.upper[problem.variable_names.index("Y22")] == 0


def test_a_corrected_quadratic_form():
    problem = load("FERRISDC")
    assert problem.hessian(problem.x0, 1.0, np.zeros(problem.m))[0, 0] == pytest.approx(
        0.258325, rel=1e-5
    )


class Altered:
    """HS71 as another source has it: its rows swapped, and perhaps something else changed."""

    def __init__(self, **changes):
        self.problem = problem = load("HS71")
        vars(self).update({f.name: getattr(problem, f.name) for f in dataclasses.fields(problem)})
        self.n, self.m, self.objective, self.gradient = 4, 2, problem.objective, problem.gradient
        self.row_lower, self.row_upper = problem.row_lower[::-1], problem.row_upper[::-1]
        self.constraints = lambda x: problem.constraints(x)[::-1]
        self.jacobian = lambda x: problem.jacobian(x)[::-1]
        self.hessian = lambda x, weight, weights: problem.hessian(x, weight, weights[::-1])
        vars(self).update({name: change(getattr(self, name)) for name, change in changes.items()})


@pytest.mark.parametrize(
    ("changes", "agreement", "where"),
    [
        ({}, Agreement.SAME, ""),
        (
            {"objective": lambda f: lambda x: f(x) * (1 + 6e-8)},
            Agreement.SINGLE_PRECISION,
            "object",
        ),
        ({"gradient": lambda g: lambda x: 2 * g(x)}, Agreement.SIF_DERIVATIVES, "first"),
        ({"hessian": lambda h: lambda *at: 2 * h(*at)}, Agreement.SIF_DERIVATIVES, "second"),
        ({"objective": lambda f: lambda x: f(x) + (x[1] < 4)}, Agreement.DIFFERENT, "objective"),
        ({"row_upper": lambda bounds: np.minimum(bounds, 9)}, Agreement.DIFFERENT, "row_upper"),
        ({"x0": lambda x: x + 1}, Agreement.DIFFERENT, "x0"),
        ({"m": lambda m: m + 1}, Agreement.DIFFERENT, "n, m"),
    ],
)
def test_the_comparison_finds_a_planted_difference(changes, agreement, where):
    found = worst_difference(load("HS71"), Altered(**changes), np.array([1, 0]))
    assert found.agreement is agreement
    assert where in found.where
