"""The solve as a `casadi.Callback`, which CasADi can differentiate."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np

from pfsqp.problem import Vector
from pfsqp_bridges.casadi._solve import Solve

Numeric = Callable[[list[Vector]], Sequence[Any]]  # It must not keep its inputs, which are views.
# CasADi does not keep a callback alive for the functions that call it.
_kept: dict[int, tuple[casadi.WeakRef, "SolverFunction"]] = {}


def solve_of(function: casadi.Function) -> Solve | None:
    """If the function is a solve's callback."""
    return kept[1].solve if (kept := _kept.get(hash(function))) else None


def solves_in(function: casadi.Function) -> list[Solve]:
    """CasADi 3.7 does not look into a map."""
    parts = [function, *function.find_functions()]
    mapped = [solve for part in parts if part.is_a("Map") for solve in solves_in(part.info()["f"])]
    return list({*filter(None, map(solve_of, parts)), *mapped})


class _Numbers(casadi.Callback):
    """It declares no dependence on its inputs, since CasADi would store dense patterns."""

    def __init__(self, name: str, function: Numeric, inputs: list[Any], outputs: list[Any]) -> None:
        casadi.Callback.__init__(self)
        self._function, self._inputs, self._outputs = function, inputs, outputs
        self.construct(name, {"jac_penalty": -1})  # so that no derivative relies on a pattern

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, index: int) -> casadi.Sparsity:
        return self._inputs[index]

    def get_sparsity_out(self, index: int) -> casadi.Sparsity:
        return self._outputs[index]

    def has_jac_sparsity(self, output: int, given: int) -> bool:
        return True

    def get_jac_sparsity(self, output: int, given: int, symmetric: bool) -> casadi.Sparsity:
        return casadi.Sparsity(self.numel_out(output), self.numel_in(given))

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        inputs = [
            np.frombuffer(buffer) if buffer else np.zeros(pattern.nnz())
            for buffer, pattern in zip(arguments, self._inputs, strict=True)
        ]
        for buffer, values in zip(results, self._function(inputs), strict=False):
            if buffer:
                np.frombuffer(buffer)[:] = values
        return 0


class _Steps(_Numbers):
    """A function that is constant between its jumps."""

    def has_jacobian(self) -> bool:
        return True

    def get_jacobian(self, name: str, *names_and_options: Any) -> casadi.Function:
        inputs, outputs = self.mx_in(), self.mx_out()
        zeros = [casadi.MX(each.numel(), one.numel()) for each in outputs for one in inputs]
        return casadi.Function(name, [*inputs, *outputs], zeros, *names_and_options)


class SolverFunction(_Numbers):
    """It has the inputs and outputs of `casadi.nlpsol`, but a callback cannot have defaults."""

    def __init__(self, solve: Solve, run: Numeric) -> None:
        self.solve, self._nlp, nlp = solve, solve.nlp, solve.nlp
        x, g = (casadi.Sparsity.dense(size) for size in (nlp.numel_in(0), nlp.numel_out(1)))
        p, f = nlp.sparsity_in(1), casadi.Sparsity.dense(1)
        self._step: casadi.Function | None = None
        super().__init__("pfsqp", run, [x, p, x, x, g, g, x, g], [x, f, g, x, g, p])

    def linked(self, inputs: list[casadi.MX]) -> list[casadi.MX]:
        """The outputs, each with a zero added that depends on every input.

        The zero's function is never inlined, so it lives as long as anything can call this one.
        """
        total = casadi.MX.sym("total")
        link = casadi.Function("link", [total], [total], {"never_inline": True})
        for key in [key for key, kept in list(_kept.items()) if not kept[0].alive()]:
            _kept.pop(key, None)
        _kept[hash(self)] = casadi.WeakRef(link), self
        zero = link(casadi.sum1(casadi.veccat(*inputs))) < -math.inf
        outputs = self.call([inputs[0] + zero, *inputs[1:]])
        return [each + casadi.MX(each.sparsity(), zero) for each in outputs]

    def has_forward(self, count: int) -> bool:
        return True

    def has_reverse(self, count: int) -> bool:
        return True

    def get_forward(self, count: int, name: str, *names_and_options: Any) -> casadi.Function:
        return self._derivative(count, name, False, *names_and_options)

    def get_reverse(self, count: int, name: str, *names_and_options: Any) -> casadi.Function:
        return self._derivative(count, name, True, *names_and_options)

    def _derivative(self, count: int, name: str, is_reverse: bool, *rest: Any) -> casadi.Function:
        """That of one Newton step from the solution, which is the solution's own."""
        inputs, outputs = self.mx_in(), self.mx_out()
        step = self._step = self._step or self._newton_step()
        seeded = outputs if is_reverse else inputs
        seeds = [casadi.MX.sym("seed", casadi.repmat(each.sparsity(), 1, count)) for each in seeded]
        start = [outputs[0], outputs[4]]
        arguments = [*inputs, *start]
        if is_reverse:
            found = step.reverse(count).call([*arguments, *step.call(arguments), *seeds])
        else:
            still = [casadi.MX(each.size1(), count) for each in start]
            found = step.forward(count).call([*arguments, *step.call(arguments), *seeds, *still])
        # Within an SX graph, CasADi takes a structural zero for whatever its memory holds.
        found = [
            casadi.project(slopes, casadi.repmat(each.sparsity(), 1, count))
            for slopes, each in zip(found, inputs if is_reverse else outputs, strict=False)
        ]
        return casadi.Function(name, [*inputs, *outputs, *seeds], found, *rest)

    def _newton_step(self) -> casadi.Function:
        """From x and lam_g, on the KKT conditions with the active set as equations."""
        inputs, (x, _, _, _, y, _) = self.mx_in(), self.mx_out()
        _, p, lbx, ubx, lbg, ubg, _, _ = inputs
        f, g = self._nlp.call([casadi.reshape(x, self._nlp.size_in(0)), p])
        lagrangian, g = f + casadi.dot(y, casadi.vec(g)), casadi.vec(g)
        slopes = [casadi.gradient(lagrangian, x), casadi.gradient(lagrangian, p) if p.nnz() else p]
        outputs = casadi.Function("outputs", [x, y, p], [x, f, g, -slopes[0], y, -slopes[1]])
        unknowns, arguments = casadi.vertcat(x, y), [*inputs, x, y]
        patterns = [each.sparsity() for each in arguments]
        self._active = _Steps("active", self.solve.sides, patterns, [unknowns.sparsity()])
        sides = self._active.call(arguments)[0]
        values, free = casadi.vertcat(x, g), casadi.vertcat(slopes[0], y)
        lower, upper = casadi.vertcat(lbx, lbg), casadi.vertcat(ubx, ubg)
        bounds = casadi.if_else(sides > 0, lower, casadi.if_else(sides < 0, upper, 0))
        residual = casadi.if_else(sides != 0, values - bounds, free)
        moved = unknowns - casadi.solve(casadi.jacobian(residual, unknowns), residual, "qr")
        ends = casadi.vertsplit(moved, [0, x.numel(), moved.numel()])
        return casadi.Function("step", arguments, outputs.call([*ends, p]))
