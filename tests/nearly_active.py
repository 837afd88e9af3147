"""Random convex problems whose bounds only just hold, or only just do not.

`python tests/nearly_active.py FIRST LAST` compares their sensitivities with differences of solves.
"""

import sys
import warnings
from collections import Counter

import numpy as np

import pfsqp

TIGHT = pfsqp.Options(path="active-set", tol=1e-13)


class NearlyActive:
    """Half of the gaps and multipliers at the planted solution are as small as `margin`."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        n = random.choice([2, 5, 12, 40, 150], p=[0.2, 0.3, 0.3, 0.15, 0.05])
        m = random.integers(n // 3 + 1)
        self.t, self.margin = 0.0, 10 ** random.uniform(-6, -1)
        self.best, self._unit = random.normal(size=n), 10 ** random.uniform(-3, 2)
        self._a, self._weights = random.normal(size=(m, n)), random.uniform(0.3, 3, n)
        holds = random.random(n + m) < 0.3
        sizes = random.choice([self.margin, 1], n + m) * random.uniform(1, 3, n + m)
        gaps, pulls = sizes * ~holds, sizes * holds
        self._lower, self.upper = self.best - gaps[:n], np.full(n, np.inf)
        self.row_lower, self.row_upper = np.full(m, -np.inf), self.constraints(self.best) + gaps[n:]
        self._costs = pulls[:n] - pulls[n:] @ self.jacobian(self.best)
        self._costs -= self._weights * np.sinh(self.best)
        self.way = {"lower": random.normal(size=n), "gradient": self._unit * random.normal(size=n)}
        self.x0 = self.best + random.uniform(0, 2, n)

    lower = property(lambda self: self._lower + self.t * self.way["lower"])

    def objective(self, x):
        own = self._weights @ np.cosh(x) + self._costs @ x
        return self._unit * own + self.t * self.way["gradient"] @ x

    def gradient(self, x):
        own = self._weights * np.sinh(x) + self._costs
        return self._unit * own + self.t * self.way["gradient"]

    def constraints(self, x):
        return self._a @ x + 0.05 * (x @ x)

    def jacobian(self, x):
        return self._a + 0.1 * x

    def hessian(self, x, weight, row_weights):
        return np.diag(weight * self._unit * self._weights * np.cosh(x) + 0.1 * row_weights.sum())


def verdict(seed):
    """right, wrong, warned or refused."""
    problem = NearlyActive(seed)
    solver = pfsqp.Solver(problem, pfsqp.Options(path=("auto", "interior")[seed % 2]))
    solver.solve()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = solver.sensitivity(**problem.way).x
        except ValueError:
            return "refused"
    ends, step, starts = [], 1e-3 * problem.margin, (problem.best, problem.x0, problem.best + 0.1)
    for problem.t in (step, -step):
        # So tight a tol is close to rounding, and some starts stall short of it.
        for problem.x0 in starts:
            if (end := pfsqp.solve(problem, TIGHT)).success:
                break
        ends.append(end.x)
    if np.allclose(found, (ends[0] - ends[1]) / (2 * step), 1e-2, 1e-2):
        return "right, and warned" if caught else "right"
    return "warned" if caught else "wrong"


if __name__ == "__main__":
    verdicts = {seed: verdict(seed) for seed in range(*map(int, sys.argv[1:]))}
    print(dict(Counter(verdicts.values())), [k for k in verdicts if verdicts[k] == "wrong"])
