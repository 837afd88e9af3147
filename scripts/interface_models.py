"""One problem, written for each of pfsqp's interfaces.

Minimise Σ (xᵢ − tᵢ)² + exp(−xᵢ) subject to xᵢ² + xᵢ₊₁² ≤ 1. About half of the rows are active.
Each function prepares a solve by pfsqp or by its peer, and returns it as a call that gives whether
it succeeded, and x. Options have IPOPT's names.
"""

import subprocess
import sysconfig
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeAlias

import casadi
import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import scipy.optimize
from scipy.sparse import csr_array

import pfsqp
import pfsqp_bridges.casadi
import pfsqp_bridges.cvxpy
import pfsqp_bridges.pyomo
from pfsqp.problem import Vector
from pfsqp_bridges.options import read_settings
from pfsqp_bridges.sol import read_sol

Call: TypeAlias = Callable[[], tuple[bool, Any]]
WIDTH = 2.0  # No variable reaches this bound.


@dataclass
class Chain:
    """A `pfsqp.Problem`."""

    targets: Vector
    x0: Vector
    lower: Vector
    options: dict[str, Any]
    multipliers0: Vector | None = None
    has_derivatives: bool = True
    has_parameter: bool = True  # In CasADi the rows' bound may be one.
    wants_sensitivity: bool = False  # of x, to the rows' bound

    def __post_init__(self) -> None:
        n = self.n = self.x0.size
        self.upper = np.full(n, WIDTH)
        self.row_lower, self.row_upper = np.full(n - 1, -np.inf), np.ones(n - 1)
        self.rows, self.columns = np.arange(n - 1).repeat(2), np.arange(n).repeat(2)[1:-1]

    def objective(self, x: Vector) -> float:
        return float(((x - self.targets) ** 2 + np.exp(-x)).sum())

    def gradient(self, x: Vector) -> Vector:
        return 2 * (x - self.targets) - np.exp(-x)

    def constraints(self, x: Vector) -> Vector:
        return x[:-1] ** 2 + x[1:] ** 2

    def slopes(self, x: Vector) -> Vector:
        return 2 * x[self.columns]

    def curvatures(self, x: Vector, row_weights: Vector, objective_weight: float) -> Vector:
        return objective_weight * (2 + np.exp(-x)) + np.convolve(row_weights, [2, 2])

    def jacobian(self, x: Vector) -> Any:
        return self._matrix(self.slopes(x), self.columns, 2)

    def hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Any:
        return self._matrix(self.curvatures(x, row_weights, objective_weight), np.arange(self.n), 1)

    def _matrix(self, entries: Vector, columns: Any, per_row: int) -> Any:
        """Dense where it is small, as a user would write it."""
        shape = entries.size // per_row, self.n
        if self.n > 100:
            return csr_array((entries, columns, np.arange(0, entries.size + 1, per_row)), shape)
        matrix = np.zeros(shape)
        matrix[np.arange(shape[0]).repeat(per_row), columns] = entries
        return matrix


def through_solve(chain: Chain, is_ours: bool) -> Call:
    if not is_ours:
        return through_cyipopt(chain, is_ours)
    options = read_settings(chain.options).options
    return lambda: _answer(pfsqp.solve(chain, options))


def through_solver(chain: Chain, is_ours: bool) -> Call:
    if not is_ours:
        return through_cyipopt(chain, is_ours)
    solver = pfsqp.Solver(chain, read_settings(chain.options).options)

    def call() -> tuple[bool, Vector]:
        result = solver.solve()
        if chain.wants_sensitivity:
            solver.sensitivity(row_upper=np.ones(chain.n - 1))
        return _answer(result)

    return call


def through_minimize(chain: Chain, is_ours: bool) -> Call:
    """Neither gets a Hessian, since SLSQP takes none."""
    given = _for_scipy(chain)
    if not is_ours:
        return lambda: _answer(scipy.optimize.minimize(**given, method="SLSQP"))
    given |= {"multipliers0": None if chain.multipliers0 is None else -chain.multipliers0}
    return lambda: _answer(pfsqp.minimize(**given, starts=chain.options.get("starts", 1)))


def through_cyipopt(chain: Chain, is_ours: bool) -> Call:
    cyipopt = import_module("pfsqp_bridges.cyipopt" if is_ours else "cyipopt")
    if not chain.has_derivatives:
        given = _for_scipy(chain)
        return lambda: _answer(cyipopt.minimize_ipopt(**given, options=dict(chain.options)))
    callbacks = SimpleNamespace(
        **{name: getattr(chain, name) for name in ("objective", "gradient", "constraints")},
        jacobian=chain.slopes,
        hessian=chain.curvatures,
        jacobianstructure=lambda: (chain.rows, chain.columns),
        hessianstructure=lambda: np.diag_indices(chain.n),
    )
    bounds = chain.lower, chain.upper, chain.row_lower, chain.row_upper
    problem = cyipopt.Problem(chain.n, chain.n - 1, callbacks, *bounds)
    for name, value in chain.options.items():
        problem.add_option(name, value)
    guess: Any = [] if chain.multipliers0 is None else -chain.multipliers0

    def call() -> tuple[bool, Vector]:
        x, info = problem.solve(chain.x0, guess)
        return info["status"] == 0, x

    return call


def casadi_solver(chain: Chain, is_ours: bool) -> tuple[casadi.Function, dict[str, casadi.DM]]:
    """With its inputs."""
    x, bound = casadi.SX.sym("x", chain.n), casadi.SX.sym("bound", int(chain.has_parameter))
    f = casadi.sumsqr(x - chain.targets) + casadi.sum1(casadi.exp(-x))
    nlp = {
        "x": x,
        "p": bound,
        "f": f,
        "g": x[:-1] ** 2 + x[1:] ** 2 - (bound if chain.has_parameter else 1),
    }
    options = {"ipopt": chain.options, "print_time": False}
    options |= dict.fromkeys(("calc_lam_p", "clip_inactive_lam"), chain.wants_sensitivity)
    guess = 0 if chain.multipliers0 is None else -chain.multipliers0
    given = {
        "x0": chain.x0,
        "p": np.ones(bound.numel()),
        "lbx": chain.lower,
        "ubx": WIDTH,
        "ubg": 0,
        "lam_g0": guess,
    }
    inputs = {name: casadi.DM(value) for name, value in given.items()}
    if is_ours:
        return pfsqp_bridges.casadi.nlpsol("chain", nlp, options), inputs
    return casadi.nlpsol("chain", "ipopt", nlp, options), inputs


def through_casadi(chain: Chain, is_ours: bool) -> Call:
    solver, inputs = casadi_solver(chain, is_ours)
    if chain.wants_sensitivity:
        bound = casadi.MX.sym("bound")
        x = solver(**inputs | {"p": bound})["x"]
        both = casadi.Function("both", [bound], [x, casadi.jtimes(x, bound, 1)])
        return lambda: (True, both(1)[0])

    def call() -> tuple[bool, casadi.DM]:
        x = solver(**inputs)["x"]
        return solver.stats()["success"], x

    return call


def through_a_new_nlpsol(chain: Chain, is_ours: bool) -> Call:
    return lambda: through_casadi(chain, is_ours)()


def through_a_new_nlpsol_with_no_parameter(chain: Chain, is_ours: bool) -> Call:
    return through_a_new_nlpsol(replace(chain, has_parameter=False), is_ours)


def through_opti(chain: Chain, is_ours: bool) -> Call:
    opti, options = casadi.Opti(), {"ipopt": chain.options, "print_time": False}
    x = opti.variable(chain.n)
    opti.minimize(casadi.sumsqr(x - chain.targets) + casadi.sum1(casadi.exp(-x)))
    opti.subject_to(x[:-1] ** 2 + x[1:] ** 2 <= 1)
    opti.subject_to(opti.bounded(chain.lower, x, chain.upper))
    opti.set_initial(x, chain.x0)
    if chain.multipliers0 is not None:
        opti.set_initial(opti.lam_g, np.append(-chain.multipliers0, np.zeros(chain.n)))
    opti.solver("ipopt", options)

    def call() -> tuple[bool, Any]:
        try:
            solution = pfsqp_bridges.casadi.solve_opti(opti, options) if is_ours else opti.solve()
        except RuntimeError:
            return False, None
        return True, solution.value(x)

    return call


def through_cvxpy(chain: Chain, is_ours: bool) -> Call:
    x = cp.Variable(chain.n, bounds=[chain.lower, chain.upper])
    f = cp.sum(cp.square(x - chain.targets) + cp.exp(-x))
    problem = cp.Problem(cp.Minimize(f), [cp.square(x[:-1]) + cp.square(x[1:]) <= 1])

    def call() -> tuple[bool, Any]:
        x.value = chain.x0
        problem.solve(nlp=True, solver="PFSQP" if is_ours else "IPOPT", **chain.options)
        return problem.status == cp.OPTIMAL, x.value

    return call


def through_pyomo(chain: Chain, is_ours: bool) -> Call:
    model, solver = _pyomo_model(chain), pyo.SolverFactory("pfsqp" if is_ours else "ipopt")

    def call() -> tuple[bool, Any]:
        model.x.set_values(dict(enumerate(chain.x0.tolist())))
        results = solver.solve(model, options=chain.options)
        return pyo.check_optimal_termination(results), [x.value for x in model.x.values()]

    return call


def through_the_command(chain: Chain, is_ours: bool) -> Call:
    _pyomo_model(chain).write("chain.nl")
    program = Path(sysconfig.get_path("scripts"), "pfsqp") if is_ours else "ipopt"
    options = [f"{name}={value}" for name, value in chain.options.items()]

    def call() -> tuple[bool, Vector]:
        subprocess.run([program, "chain.nl", "-AMPL", *options], capture_output=True, check=True)
        sol = read_sol(Path("chain.sol"))
        return sol.code == 0, sol.x

    return call


def _pyomo_model(chain: Chain) -> pyo.ConcreteModel:
    model, n = pyo.ConcreteModel(), chain.n
    x = model.x = pyo.Var(
        range(n), bounds=(chain.lower[0], WIDTH), initialize=dict(enumerate(chain.x0.tolist()))
    )
    terms = ((x[i] - t) ** 2 + pyo.exp(-x[i]) for i, t in enumerate(chain.targets.tolist()))
    model.f = pyo.Objective(expr=sum(terms))
    model.rows = pyo.Constraint(range(n - 1), rule=lambda _, i: x[i] ** 2 + x[i + 1] ** 2 <= 1)
    if chain.multipliers0 is not None:
        model.dual = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.dual.update(zip(model.rows.values(), chain.multipliers0.tolist(), strict=True))
    return model


def _for_scipy(chain: Chain) -> dict[str, Any]:
    rows = {"type": "ineq", "fun": lambda x: 1 - chain.constraints(x)}
    given = {"fun": chain.objective, "x0": chain.x0, "constraints": rows}
    if chain.has_derivatives:
        rows["jac"] = lambda x: (
            -2 * x * (np.eye(x.size - 1, x.size) + np.eye(x.size - 1, x.size, 1))
        )
        given["jac"] = chain.gradient
    return given | {"bounds": scipy.optimize.Bounds(chain.lower, chain.upper)}


def _answer(result: Any) -> tuple[bool, Vector]:
    return result.success, result.x
