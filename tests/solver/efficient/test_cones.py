import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfsqp import CircularCone, PolyhedralCone
from pfsqp.companions.efficient.inner_cone import InnerCone


@given(seed=st.integers(0, 999), n=st.integers(2, 5), circular=st.booleans())
def test_a_normal_moved_into_the_dual_cone_is_positive_on_every_ray(seed, n, circular):
    random = np.random.default_rng(seed)
    if circular:
        cone = CircularCone(random.normal(size=n), random.uniform(0.05, 1.5))
    else:
        cone = PolyhedralCone(np.c_[np.ones(2 * n), random.normal(size=(2 * n, n - 1))])
    inner = InnerCone(cone, widths=10 ** random.uniform(-1, 1, n))
    normal = inner.into_dual(random.normal(size=n))
    rays = np.array([inner.lowest_ray(other) for other in random.normal(size=(30, n))])
    assert np.linalg.matrix_rank(inner.rays) == n
    assert (np.vstack((rays, inner.rays)) @ normal).min() >= -1e-12


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (PolyhedralCone, ([[1, 0], [-1, 0], [0, 1]],), "not pointed"),
        (PolyhedralCone, ([[1, 0], [-1, 1], [-1, -1]],), "not pointed"),
        (PolyhedralCone, ([[1, 1], [2, 2]],), "no interior"),
        (PolyhedralCone, ([[1, 0, 0], [0, 1, 0]],), "no interior"),
        (PolyhedralCone, ([1, 0],), "one generator a row"),
        (PolyhedralCone, ([[1, np.nan], [0, 1]],), "finite"),
        (CircularCone, ([1, 0], 0), "no interior"),
        (CircularCone, ([1, 0], np.pi / 2), "not pointed"),
        (CircularCone, ([1, 0], 45), "radians"),
        (CircularCone, ([0, 0], 0.5), "axis must not be zero"),
    ],
)
def test_a_bad_cone_is_refused(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(*arguments)
