import math

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from pfsqp.companions.vi.subproblems import Linearisation
from pfsqp.linear.qp import Region


@given(
    seed=st.integers(0, 999),
    n=st.integers(1, 12),
    modulus=st.sampled_from([1, 1e-3, 1e-8, 0]),
    form=st.sampled_from([np.asarray, scipy.sparse.csr_array]),
)
def test_answers_meet_the_kkt_conditions_with_dependent_rows(seed, n, modulus, form):
    random = np.random.default_rng(seed)
    skew, rows = random.normal(size=(n, n)), random.normal(size=(n + 2, n))
    matrix, value = skew - skew.T + modulus * np.eye(n), random.normal(size=n)
    rows[-1] = rows[0]
    levels = rows @ random.uniform(-1, 1, n)
    slack = np.r_[0, random.choice([0.1, 1, np.inf], n), 0]
    region = Region(form(rows), levels - slack, levels + 2 * slack, -np.ones(n), np.ones(n))
    linearisation = Linearisation(np.zeros(n), value, region, np.ones(n))

    step, multipliers = linearisation.solve(form(matrix), np.zeros(2 * n + 2), math.inf)

    normals = np.vstack((np.eye(n), rows))
    lower, upper = np.r_[region.lower, region.row_lower], np.r_[region.upper, region.row_upper]
    assert value + matrix @ step == pytest.approx(multipliers @ normals, abs=1e-7)
    values = normals @ step
    assert values == pytest.approx(np.clip(values - multipliers, lower, upper), abs=1e-7)
