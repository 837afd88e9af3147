"""The barrier problem's step at the present point, and other ones to try when it fails."""

from pfsqp._kernel import Direction
from pfsqp.model.precision import TINY
from pfsqp.steps.interior.barrier_parameter import BarrierParameter
from pfsqp.steps.interior.multipliers import fit_multipliers
from pfsqp.steps.interior.newton import Newton, Step
from pfsqp.steps.interior.state import KEEP, State

_LEAST_KEEP = 1e-8  # nearer 0, a distance loses its digits
# A failed step's λ grows by the first factor, and to the second times the curvature along it.
_DAMPING_GROWTH, _DAMPING = 10.0, 100.0
_LEAST_DAMPING = 1e-8  # in the unit of f, for a step with no slope


class Steps:
    def __init__(self, state: State, newton: Newton, mu: BarrierParameter) -> None:
        self._state, self._newton, self._mu = state, newton, mu
        self.needs_multipliers = False
        self.forget()

    def forget(self) -> None:
        """The point has changed."""
        self._step: Step | None = None
        self.dampings = 0

    def current(self) -> Step | None:
        """Both phases share it. None if no solve can be trusted."""
        state = self._state
        if self._step is not None:
            return self._step
        if self.needs_multipliers:
            fit_multipliers(state)
            self.needs_multipliers = False
        if not self._newton.factor(state.context.hessian(state.point, state.multipliers)):
            return None
        probe = self._mu.choose()
        self._step = step = self._solve(probe)
        is_shortened = step and probe and step.direction.primal_share < probe.primal_share
        if step and is_shortened and state.departures.corrector_check:
            plain = self._solve(None)  # far from the central path the corrector can do harm
            if plain and plain.direction.primal_share > step.direction.primal_share:
                self._step = plain
        return self._step

    def retreat(self, step: Step, most_dampings: int) -> bool:
        """After a failed search, drops the corrector or else raises λ. False if that is all."""
        if step.probe is not None:
            self._step = self._solve(None)
        elif self.dampings >= most_dampings:
            return False
        else:
            self._damp(step)
        return self._step is not None

    def _damp(self, step: Step) -> None:
        """λ plays the radius's part: a larger one gives a shorter step, nearer the gradient's."""
        state, move = self._state, step.direction.x()
        curvature = abs(step.slope) / max(float(move @ move), TINY)
        least = _LEAST_DAMPING * state.unit / state.point.size
        shift = max(_DAMPING_GROWTH * self._newton.shift, _DAMPING * curvature, least)
        self.dampings += 1
        self._step = self._solve(None) if self._newton.damp(shift) else None

    def _solve(self, probe: Direction | None) -> Step | None:
        mu = self._mu.value
        return self._newton.step(mu, max(min(KEEP, mu / self._state.unit), _LEAST_KEEP), probe)
