"""A solver as a `casadi.Function`, which can be part of an expression and be differentiated."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

import casadi
import numpy as np

from pfsqp.problem import Vector

Numeric = Callable[[list[Vector]], Sequence[Any]]
INPUTS = ("x0", "p", "lbx", "ubx", "lbg", "ubg", "lam_x0", "lam_g0")
OUTPUTS = ("x", "f", "g", "lam_x", "lam_g", "lam_p")
_DEFAULTS = (0.0, 0.0, -np.inf, np.inf, -np.inf, np.inf, 0.0, 0.0)
_NAMED_DEFAULTS, _NAMES = list(zip(INPUTS, _DEFAULTS, strict=True)), set(INPUTS)


class _Numbers(casadi.Callback):
    """`error` keeps what the function raised, of which CasADi passes on only the text."""

    def __init__(self, name: str, function: Numeric, inputs: list[Any], outputs: list[Any]) -> None:
        casadi.Callback.__init__(self)
        self._function, self._inputs, self._outputs = function, inputs, outputs
        self.error: BaseException | None = None
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, index: int) -> casadi.Sparsity:
        return self._inputs[index]

    def get_sparsity_out(self, index: int) -> casadi.Sparsity:
        return self._outputs[index]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        inputs = [
            np.frombuffer(buffer).copy() if buffer else np.zeros(pattern.nnz())
            for buffer, pattern in zip(arguments, self._inputs, strict=True)
        ]
        try:
            outputs = self._function(inputs)
        except BaseException as error:
            self.error = error
            raise
        for buffer, values in zip(results, outputs, strict=True):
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
    def __init__(self, name: str, nlp: casadi.Function, solve: Numeric, sides: Numeric) -> None:
        """`sides` takes the inputs, x and lam_g. It gives 1 for each variable and row at its lower
        bound, −1 at its upper and else 0, and raises if the solution has no derivatives."""
        self._nlp, self._sides = nlp, sides
        x, g = (casadi.Sparsity.dense(size) for size in (nlp.numel_in(0), nlp.numel_out(1)))
        p, f = nlp.sparsity_in(1), casadi.Sparsity.dense(1)
        self._step: casadi.Function | None = None
        super().__init__(name, solve, [x, p, x, x, g, g, x, g], [x, f, g, x, g, p])

    def get_name_in(self, index: int) -> str:
        return INPUTS[index]

    def get_name_out(self, index: int) -> str:
        return OUTPUTS[index]

    def with_defaults(self, given: dict[str, Any]) -> dict[str, Any]:
        """A callback cannot declare them, and would take 0 for a missing bound."""
        given = {name: value for name, value in given.items() if not _is_empty(value)}
        return dict(_NAMED_DEFAULTS) | given

    def on_dms(self, given: Mapping[str, Any]) -> dict[str, Any] | None:
        """CasADi's own conversions are the fastest. None if it does not take these inputs."""
        inputs = [given.get(name, default) for name, default in _NAMED_DEFAULTS]
        is_bounded = all(type(bound) is float or bound.numel() for bound in inputs[2:6])
        if not (is_bounded and given.keys() <= _NAMES):
            return None
        self.error = None
        try:
            return dict(zip(OUTPUTS, self.call(inputs), strict=True))
        except (RuntimeError, KeyboardInterrupt):
            if self.error is not None:
                raise self.error from None
            return None

    def as_dms(self, outputs: Sequence[Any]) -> list[casadi.DM]:
        return self._split.call([np.concatenate(outputs).tolist()])

    @cached_property
    def _split(self) -> casadi.Function:
        """Makes the outputs from one list, at less than half the cost of six conversions."""
        offsets = [0, *accumulate(pattern.nnz() for pattern in self._outputs)]
        whole = casadi.MX.sym("whole", offsets[-1])
        *columns, last = casadi.vertsplit(whole, offsets)
        return casadi.Function("split", [whole], [*columns, casadi.MX(self._outputs[-1], last)])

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
        found = found[: len(inputs) if is_reverse else len(outputs)]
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
        self._active = _Steps("active", self._sides, patterns, [unknowns.sparsity()])
        sides = self._active.call(arguments)[0]
        values, free = casadi.vertcat(x, g), casadi.vertcat(slopes[0], y)
        lower, upper = casadi.vertcat(lbx, lbg), casadi.vertcat(ubx, ubg)
        bounds = casadi.if_else(sides > 0, lower, casadi.if_else(sides < 0, upper, 0))
        residual = casadi.if_else(sides != 0, values - bounds, free)
        moved = unknowns - casadi.solve(casadi.jacobian(residual, unknowns), residual, "qr")
        ends = casadi.vertsplit(moved, [0, x.numel(), moved.numel()])
        return casadi.Function("step", arguments, outputs.call([*ends, p]))


def _is_empty(value: Any) -> bool:
    return value.is_empty() if hasattr(value, "is_empty") else not np.size(value)
