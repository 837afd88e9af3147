"""Small test problems written as formulas, with exact derivatives from CasADi."""

import math

import casadi
import numpy as np

INF = math.inf


class Symbolic:
    """`rows` maps the variables to (lower, body, upper) triples. `visited` lists every x."""

    def __init__(self, objective, x0, rows=None, lower=-INF, upper=INF, maximize=False):
        self.x0 = np.array(x0, dtype=float)
        self.lower, self.upper = np.full(len(x0), lower, float), np.full(len(x0), upper, float)
        self.maximize = maximize
        self.visited = []
        x = casadi.SX.sym("x", len(x0))
        triples = rows(*x.elements()) if rows else []
        self.row_lower = np.array([row[0] for row in triples], dtype=float)
        self.row_upper = np.array([row[2] for row in triples], dtype=float)
        f = casadi.SX(objective(*x.elements()))
        c = casadi.vertcat(casadi.SX(0, 1), *(row[1] for row in triples))
        weight, weights = casadi.SX.sym("weight"), casadi.SX.sym("weights", len(triples))
        hessian, _ = casadi.hessian(weight * f + casadi.dot(weights, c), x)
        self._values = casadi.Function(
            "v", [x], [f, casadi.gradient(f, x), c, casadi.jacobian(c, x)]
        )
        self._hessian = casadi.Function("h", [x, weight, weights], [hessian])

    def _value(self, x, which):
        self.visited.append(x.copy())
        return self._values(x)[which].full()

    def objective(self, x):
        return self._value(x, 0).item()

    def gradient(self, x):
        return self._value(x, 1).ravel()

    def constraints(self, x):
        return self._value(x, 2).ravel()

    def jacobian(self, x):
        return self._value(x, 3)

    def hessian(self, x, objective_weight, row_weights):
        self.visited.append(x.copy())
        return self._hessian(x, objective_weight, row_weights).full()
