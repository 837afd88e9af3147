"""Random LPs, singular QPs and convex QCQPs that are solvable, infeasible or unbounded by design.

`python tests/convex_problems.py FIRST LAST` solves those seeds on each path, and counts verdicts.
"""

import sys
import warnings
from collections import Counter
from multiprocessing import Pool

import numpy as np
from scipy import sparse

import pfsqp

PATHS = ("auto", "active-set", "interior")
FORMATS = [
    getattr(sparse, f"{name}_{kind}")
    for name in ("csr", "csc", "coo", "bsr", "lil", "dok", "dia")
    for kind in ("array", "matrix")
]


def _dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix


class Convex:
    """f = cᵀx + ½‖Rx‖², and row i is aᵢᵀx + ½‖Bᵢx‖². `answer` is the right outcome."""

    def __init__(self, seed, most_variables=700):
        self._random = random = np.random.default_rng(seed)
        self.kind = random.choice(["LP", "QP", "QCQP"])
        self.answer = random.choice(["optimal", "infeasible", "unbounded"], p=[0.6, 0.2, 0.2])
        self.n = n = int((most_variables + 1) ** random.random() ** 1.3)
        self._is_whole = random.random() < 0.4  # small whole numbers give ties and exact zeros
        has_ray = self.answer == "unbounded" or random.random() < 0.3
        self._ray = random.choice([-1.0, 0.0, 1.0], n) * has_ray
        self._ray[random.integers(n)] = has_ray
        self._point = self._draw(n) * random.choice([1, 1, 10])

        self._make_rows(int(random.integers(0, 2 + 1.5 * n)))
        self._r = self._rows(0 if self.kind == "LP" else random.integers(n + 1) // 2, is_flat=True)
        free_share = random.choice([0.0, 0.1, 0.5, 1.0])
        self.lower, self.upper, z = self._bounds(self._point, self._ray, False, free_share)
        values, slopes = self.constraints(self._point), self._a @ self._ray
        self.row_lower, self.row_upper, y = self._bounds(values, slopes, self._is_curved, 0.0)
        self._c = self._jacobian(self._point).T @ y + z - self._r.T @ (self._r @ self._point)
        self.least = self._f(self._point)
        if has_ray and self.answer != "optimal":
            slope = self._c @ self._ray + random.uniform(0.5, 3)
            self._c -= self._ray * slope / np.count_nonzero(self._ray)
        if self.answer == "infeasible":
            self._add_contradiction()

        self.x0 = random.choice([0, 0, 1, 10, 1e3, 1e5]) * random.standard_normal(n)
        self.maximize = random.random() < 0.2
        self._sense = -1.0 if self.maximize else 1.0
        formats = FORMATS if n <= 30 else FORMATS[:6]  # the others take long to make
        is_dense = n <= 150 and random.random() < 0.4
        self._format = _dense if is_dense else random.choice(formats)
        if n <= 150:  # which makes the functions faster
            parts = map(_dense, (self._a, self._b, self._r, self._owners))
            self._a, self._b, self._r, self._owners = parts
        self._rr = self._r.T @ self._r
        if random.random() < 0.15:
            self.hessian = None
        if random.random() < 0.5:
            self._declare_linear_parts()

    def _declare_linear_parts(self):
        is_curved = _dense(self._owners @ abs(self._b)) > 0
        costs = np.where(self._rr.diagonal() > 0, np.nan, self._sense * self._c)
        slopes = np.where(is_curved, np.nan, _dense(self._a))
        self.linear_parts = costs, self._format(slopes)

    def _draw(self, size):
        if self._is_whole:
            return self._random.choice([-3.0, -2, -1, 1, 2, 3], size)
        return self._random.standard_normal(size)

    def _rows(self, count, is_flat):
        """Sparse rows, near the diagonal of a large matrix. Flat ones have no slope on the ray."""
        random, n, ray = self._random, self.n, self._ray
        matrix = np.zeros((count, n))
        for row, flat in zip(matrix, np.broadcast_to(is_flat, count), strict=True):
            places = (random.integers(n) + random.integers(0, 30, random.integers(1, 7))) % n
            row[places] = self._draw(places.size)
            if flat and (on_ray := np.flatnonzero(row * ray)).size:
                row[on_ray[0]] = 0
                row[on_ray[0]] = -(row @ ray) * ray[on_ray[0]]
        return sparse.csr_array(matrix)

    def _make_rows(self, m):
        random = self._random
        a = self._rows(m, random.random(m) < 0.5).toarray()
        for i in np.flatnonzero(random.random(m) < random.choice([0, 0.2])):
            a[i] = random.choice([-1, 0, 0, 1, 2], 2) @ a[random.integers(m, size=2)]  # or empty
        self._is_curved = (random.random(m) < 0.3) & (self.kind == "QCQP")
        a[self._is_curved & (a @ self._ray > 0)] *= -1
        owners = np.repeat(np.flatnonzero(self._is_curved), 2)
        self._a, self._b = sparse.csr_array(a), self._rows(owners.size, is_flat=True)
        self._owners = sparse.csr_array(np.equal.outer(np.arange(m), owners).astype(float))

    def _bounds(self, values, slopes, is_curved, free_share):
        """Bounds that hold at the point and along the ray, and multipliers that fit them."""
        random, size = self._random, values.size
        slopes = np.where(np.abs(slopes) < 1e-12, 0, slopes)
        is_free = random.random(size) < free_share
        sides = []
        for is_open in (slopes < 0) | is_curved, slopes > 0:
            gaps = random.choice([0, 1, np.inf], size, p=[0.35, 0.25, 0.4])
            sides.append(np.where(is_open | is_free, np.inf, gaps * np.abs(self._draw(size))))
        below, above = sides
        holds = random.random((2, size)) > random.choice([0, 0.3])  # the rest are degenerate
        holds &= slopes == 0 if random.random() < 0.5 else True  # then the ray costs nothing
        pulls = np.abs(self._draw((2, size))) * holds * (np.array(sides) == 0)
        return values - below, values + above, pulls[0] - pulls[1]

    def _add_contradiction(self):
        """One or two rows that exclude the tangent of a sum of others."""
        random, point = self._random, self._point
        signs = np.where(self.row_upper < np.inf, 1.0, np.where(self.row_lower > -np.inf, -1.0, 0))
        weights = signs * (random.random(signs.size) < 3 / max(signs.size, 1))
        limits = np.where(signs > 0, self.row_upper, np.where(signs < 0, self.row_lower, 0))
        normal = self._jacobian(point).T @ weights
        most = normal @ point + weights @ (limits - self.constraints(point))
        rows, lower, upper = [normal], [most + random.choice([0.01, 1, 10])], [np.inf]
        if not weights.any():
            normal = self._rows(1, is_flat=True).toarray()[0]
            rows, lower, upper = [normal, normal], [*lower, -np.inf], [np.inf, most]
        self._a = sparse.vstack([self._a, sparse.csr_array(np.array(rows))], format="csr")
        self._owners.resize((self._a.shape[0], self._owners.shape[1]))
        self.row_lower = np.append(self.row_lower, lower)
        self.row_upper = np.append(self.row_upper, upper)

    def _f(self, x):
        return self._c @ x + 0.5 * np.sum((self._r @ x) ** 2)

    def _jacobian(self, x):
        if not self._b.shape[0]:
            return self._a.copy()
        return self._a + (self._owners * (self._b @ x)) @ self._b

    def objective(self, x):
        return self._sense * self._f(x)

    def gradient(self, x):
        return self._sense * (self._c + (self._r @ x) @ self._r)

    def constraints(self, x):
        return self._a @ x + 0.5 * (self._owners @ (self._b @ x) ** 2)

    def jacobian(self, x):
        return self._format(self._jacobian(x))

    def hessian(self, x, objective_weight, row_weights):
        matrix = self._sense * objective_weight * self._rr
        if self._b.shape[0]:
            matrix = matrix + (self._b.T * (row_weights @ self._owners)) @ self._b
        return self._format(matrix)

    def verdict_on(self, result):
        """right, undecided or false."""
        if result.outcome not in ("optimal", "infeasible", "unbounded"):
            return "undecided"
        is_right = result.outcome == self.answer
        if is_right and self.answer != "infeasible":
            values = self.constraints(result.x)
            nearest = values.clip(self.row_lower, self.row_upper)
            is_right = (np.abs(values - nearest) <= 2e-6 * np.maximum(1, np.abs(nearest))).all()
        if is_right and self.answer == "optimal":
            is_right = abs(self._f(result.x) - self.least) <= 1e-4 * max(1, abs(self.least))
        return "right" if is_right else "false"


def verdicts(seed, time_limit=20):
    warnings.simplefilter("ignore")
    problem, found = Convex(seed), {}
    for path in PATHS:
        try:
            result = pfsqp.solve(problem, pfsqp.Options(path=path, time_limit=time_limit))
            found[path] = problem.verdict_on(result)
        except Exception:
            found[path] = "exception"
    return seed, found


if __name__ == "__main__":
    counts = Counter()
    with Pool(2) as pool:
        for seed, found in pool.imap_unordered(verdicts, range(*map(int, sys.argv[1:]))):
            counts.update(found.items())
            if set(found.values()) != {"right"}:
                print(seed, found, flush=True)
    for (path, verdict), count in sorted(counts.items()):
        print(f"{path:10} {verdict:10} {count}")
