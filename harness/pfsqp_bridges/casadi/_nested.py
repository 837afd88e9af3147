"""CasADi's solvers of equations and of QPs that hand their problem to an NLP solver."""

from collections.abc import Mapping
from typing import Any

import casadi
import numpy as np

from pfsqp_bridges.casadi._solver import Solver, Solving, nlpsol


def qpsol(name: str, qp: Any, options: Mapping[str, Any]) -> Solver:
    return _inner(name, qp, options, "solver_stats")


def conic(name: str, patterns: Mapping[str, Any], options: Mapping[str, Any]) -> Solving:
    like = casadi.conic(name, "qrqp", patterns)
    h, g, a = (casadi.SX.sym(each, like.sparsity_in(each)) for each in "hga")
    x = casadi.SX.sym("x", g.numel())
    f, rows = casadi.dot(g, x) + casadi.bilin(h, x, x) / 2, casadi.densify(a @ x)
    solver = qpsol(name, {"x": x, "p": _nonzeros([h, g, a]), "f": f, "g": rows}, options)
    inputs = dict(zip(like.name_in(), like.mx_in(), strict=True))
    given = {each: inputs[each] for each in ("x0", "lbx", "ubx")}
    p = _nonzeros([inputs[each] for each in "hga"])
    found = solver(**given, p=p, lbg=inputs["lba"], ubg=inputs["uba"])
    outputs = [found[each] for each in ("x", "f", "lam_g", "lam_x")]
    return _in_place_of(like, solver, list(inputs.values()), outputs)


def rootfinder(name: str, equations: Any, options: Mapping[str, Any]) -> Solving:
    own = {key: value for key, value in options.items() if not key.startswith("nlpsol")}
    like = casadi.rootfinder(name, "newton", equations, own)
    oracle, unknown, root = like.oracle(), *(own.get(f"implicit_{s}put", 0) for s in ("in", "out"))
    symbols = oracle.sx_in() if oracle.is_a("SXFunction") else oracle.mx_in()
    nlp = {"g": casadi.densify(oracle.call(symbols)[root]), "x": symbols.pop(unknown)}
    solver = _inner(name, nlp | {"p": _nonzeros(symbols)}, options, "nlpsol")
    signs = np.array(own.get("constraints") or 0)
    bounds = {"lbx": np.where(signs > 0, 0, -np.inf), "ubx": np.where(signs < 0, 0, np.inf)}
    inputs = like.mx_in()
    before, after = inputs[:unknown], inputs[unknown + 1 :]
    x = solver(x0=inputs[unknown], p=_nonzeros(before + after), lbg=0, ubg=0, **bounds)["x"]
    outputs = oracle.call([*before, x, *after])
    outputs[root] = x
    return _in_place_of(like, solver, inputs, outputs)


def _inner(name: str, nlp: Any, options: Mapping[str, Any], key: str) -> Solver:
    inner = dict(options.get("nlpsol_options", {}))
    inner |= {k.partition(".")[2]: v for k, v in options.items() if k.startswith("nlpsol_options.")}
    inner["error_on_fail"] = options.get("error_on_fail", True) or inner.get("error_on_fail", False)
    solver = nlpsol(name, nlp, inner)
    solver.solve.nested = key
    return solver


def _nonzeros(matrices: list[Any]) -> Any:
    return casadi.vertcat(
        *(casadi.sparsity_cast(m, casadi.Sparsity.dense(m.nnz())) for m in matrices)
    )


def _in_place_of(like: casadi.Function, solver: Solver, inputs: Any, outputs: Any) -> Solving:
    options = {
        "default_in": [like.default_in(i) for i in range(like.n_in())],
        "always_inline": True,
    }
    names = like.name_in(), like.name_out()
    return Solving(solver.solve, like.name(), inputs, outputs, *names, options)
