"""IPOPT's tolerances beside `tol`: its absolute ones, and its acceptable level."""

import math
from collections.abc import Mapping
from types import SimpleNamespace
from typing import NamedTuple

from pfsqp.problem import Problem
from pfsqp_bridges._errors import absolute_errors
from pfsqp_bridges.options import Settings

# In the order of `AbsoluteErrors`, with IPOPT's defaults.
DESIRED = {"constr_viol_tol": 1e-4, "dual_inf_tol": 1.0, "compl_inf_tol": 1e-4}
_ACCEPTABLE = {
    "acceptable_constr_viol_tol": 1e-2,
    "acceptable_dual_inf_tol": 1e10,
    "acceptable_compl_inf_tol": 1e-2,
}
_OTHERS = {"acceptable_tol": 1e-6, "acceptable_iter": 15, "acceptable_obj_change_tol": 1e20}


class Miss(NamedTuple):
    name: str
    error: float
    limit: float


class Tolerances:
    """One solve's `pfsqp.model.hints.Referee`."""

    def __init__(
        self, settings: Settings, is_scaled: bool, judged: Problem, maximize: bool
    ) -> None:
        """IPOPT's defaults hold only under scaling, when `tol` is not in the user's units."""
        self._judged, self._maximize = judged, maximize
        given = {name: limit for name in DESIRED if (limit := getattr(settings, name))}
        self._desired = DESIRED | given if is_scaled else given
        given = {
            name: value
            for name in _ACCEPTABLE | _OTHERS
            if (value := getattr(settings, name)) is not None
        }
        self._acceptable = _ACCEPTABLE | _OTHERS | given
        # Whoever has not asked for it gets the acceptable level only in place of a failure.
        self._patience = (self._acceptable["acceptable_iter"] if given else 0) or math.inf
        self.tol = max(self._acceptable["acceptable_tol"], settings.options.tol)
        self.has_a_say = bool(given or self._desired) or self.tol > settings.options.tol
        self.has_had_enough = False
        self.last_acceptable: SimpleNamespace | None = None
        self._streak, self._iteration = 0, -1

    def objects_to(self, candidate: SimpleNamespace, iteration: int) -> bool:
        errors = absolute_errors(self._judged, candidate, self._maximize)
        if iteration != self._iteration:
            is_next, self._iteration = iteration == self._iteration + 1, iteration
            self._count(candidate, errors, is_next)
        return _worst(errors, DESIRED, self._desired) is not None

    def miss(self, result: SimpleNamespace) -> Miss | None:
        """The absolute tolerance that the result is furthest from."""
        if not self._desired:
            return None
        return _worst(absolute_errors(self._judged, result, self._maximize), DESIRED, self._desired)

    def is_acceptable(self, result: SimpleNamespace) -> bool:
        """At the end, a breach that x's last digits explain counts as none."""
        errors = absolute_errors(self._judged, result, self._maximize, allows_rounding=True)
        return self._is_acceptable(result, errors)

    def _is_acceptable(self, result: SimpleNamespace, errors: tuple[float, ...]) -> bool:
        is_close = all(error <= self.tol for error in (result.violation, result.optimality))
        return is_close and _worst(errors, _ACCEPTABLE, self._acceptable) is None

    def _count(self, candidate: SimpleNamespace, errors: tuple[float, ...], is_next: bool) -> None:
        last, streak, self._streak = self.last_acceptable, self._streak * is_next, 0
        if not self._is_acceptable(candidate, errors):
            return
        change = abs(candidate.fun - last.fun) / max(1.0, abs(candidate.fun)) if last else 0.0
        self.last_acceptable = candidate
        if change <= self._acceptable["acceptable_obj_change_tol"]:
            self._streak = streak + 1
        self.has_had_enough = self._streak >= self._patience


def _worst(
    errors: tuple[float, ...], names: Mapping[str, float], limits: Mapping[str, float]
) -> Miss | None:
    misses = [
        Miss(name, error, limits[name])
        for name, error in zip(names, errors, strict=True)
        if name in limits and not error <= limits[name]
    ]
    return max(misses, key=lambda miss: miss.error / miss.limit, default=None)
