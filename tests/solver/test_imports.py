"""What a solve loads."""

import subprocess
import sys

import pytest

import pfsqp

SMALL_SOLVE = """
import sys
import numpy as np
import pfsqp
from pfsqp_bridges.options import read_settings
from pfsqp_bridges.solving import Bridge

class Circle:
    x0, lower, upper = np.array([1.0, 0.0]), np.full(2, -9.0), np.full(2, 9.0)
    row_lower = row_upper = np.ones(1)
    objective = staticmethod(lambda x: (x - [3, 4]) @ (x - [3, 4]))
    gradient = staticmethod(lambda x: 2 * (x - [3, 4]))
    constraints = staticmethod(lambda x: np.array([x @ x]))
    jacobian = staticmethod(lambda x: 2 * x[None, :])

print(Bridge(Circle(), read_settings({"print_level": 0})).solve().outcome, "scipy" in sys.modules)
"""


def test_a_small_dense_solve_does_not_import_scipy():
    printed = subprocess.check_output([sys.executable, "-c", SMALL_SOLVE], text=True)
    assert printed.split() == ["optimal", "False"]


def test_every_public_name_is_found_and_no_other():
    assert all(getattr(pfsqp, name).__name__ == name for name in pfsqp.__all__)
    assert set(pfsqp.__all__) <= set(dir(pfsqp))
    with pytest.raises(AttributeError, match="minimise"):
        _ = pfsqp.minimise
