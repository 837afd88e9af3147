import re

import casadi
import numpy as np
import pytest

from pfsqp_problems import load, perturbed
from pfsqp_problems.nl.functions import Functions
from pfsqp_problems.nl.layout import Data
from pfsqp_problems.nl.writing import NlWriter

X = casadi.SX.sym("x")


def written(objective):
    free = np.full(1, np.inf)
    writer = NlWriter(casadi.Function("f", [X], [objective]))
    return writer.text(Data(np.zeros(1), -free, free, np.zeros(0), np.zeros(0)))


def definitions(text):
    """The part of a file that the ASL evaluates whatever branch is taken."""
    return "".join(re.findall(r"(?ms)^V\d.*?(?=^[VCO]\d)", text))


def test_what_only_a_branch_uses_is_no_defined_variable():
    root = casadi.sqrt(X)
    in_branch = casadi.if_else(X > 0, root + casadi.sin(root), 0)
    assert not definitions(written(in_branch))
    assert definitions(written(in_branch + casadi.cos(root))) == "V1 0 0\no39\nv0\n"


def test_no_defined_variable_of_hs87_divides_zero_by_zero():
    for problem in load("HS87"), perturbed(load("HS87"), 1):  # the second is written from CasADi
        assert not re.search(r"o3\nn0(\.0)?\nn0", definitions(problem.nl_file().decode()))


def test_a_branch_that_doubles_at_each_step_stays_short():
    value = X
    for _ in range(20):
        value = casadi.sin(value) + casadi.cos(value)
    text = written(casadi.if_else(X > 0, value, 0))
    assert len(text) < 100_000
    expected = float(casadi.Function("f", [X], [value])(0.3))
    assert Functions(text.encode(), 1).evaluator.objective([0.3]) == pytest.approx(expected)
