import pytest

from symbolic import INF, Symbolic


@pytest.fixture
def hs71():
    rows = lambda a, b, c, d: [(25, a * b * c * d, INF), (40, a**2 + b**2 + c**2 + d**2, 40)]
    return Symbolic(lambda a, b, c, d: a * d * (a + b + c) + c, [1, 5, 5, 1], rows, 1, 5)
