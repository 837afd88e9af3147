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
# The radius's pull, in the unit of f. The first is always there, so that rounding alone makes no
# step where nothing depends on x. A step that is too long gets at least the second.
_RESTING_PULL, _LEAST_PULL = 1e-14, 1e-10
_OVERSHOOT = 10.0  # times the radius: a shorter step is only cut, which takes no new factors
_MOST_PULLS, _MOST_PULL_GROWTH = 3, 1e4
_UNMOVED = 0.3  # of a step's length: a pull that leaves more is up against the rows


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
        hessian = state.context.hessian(state.point, state.multipliers)
        if self._newton.factor(hessian, rest=_RESTING_PULL * state.unit):
            self._step = self._held_in(self._checked(self._mu.choose()))
        return self._step

    def _held_in(self, step: Step | None) -> Step | None:
        """Turns a step that goes far beyond the radius toward the trust region's minimiser."""
        radius = self._state.trust.value
        for pulls in range(_MOST_PULLS):
            longest = radius if pulls else _OVERSHOOT * radius
            if not (step and step.direction.bound_share * step.direction.reach > longest):
                break
            if not self._newton.pull_in(self._pull_for(step)):
                return None
            longer, step = step, self._checked(step.probe and self._newton.probe())
            if step and step.direction.reach > max(radius, _UNMOVED * longer.direction.reach):
                return longer
        return step

    def _pull_for(self, step: Step) -> float:
        """Enough to hold it at half the radius, whether a slope or the last pull set its length."""
        state, reach = self._state, step.direction.reach
        way, excess = (
            step.direction.x() / (state.point.sizes * reach),
            2 * reach / state.trust.value,
        )
        curvature = abs(step.slope) / (reach * reach * float(way @ way))
        last = max(self._newton.pull, _LEAST_PULL * state.unit)
        return max(excess * curvature, min(excess, _MOST_PULL_GROWTH) * last)

    def _checked(self, probe: Direction | None) -> Step | None:
        """Far from the central path the corrector can do harm."""
        step = self._solve(probe)
        is_shortened = step and probe and step.direction.bound_share < probe.bound_share
        if step and is_shortened and self._state.departures.corrector_check:
            plain = self._solve(None)
            if plain and plain.direction.bound_share > step.direction.bound_share:
                return plain
        return step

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
        """A larger λ gives a shorter step, nearer the gradient's."""
        state, move = self._state, step.direction.x()
        curvature = abs(step.slope) / max(float(move @ move), TINY)
        least = _LEAST_DAMPING * state.unit / state.point.size
        shift = max(_DAMPING_GROWTH * self._newton.shift, _DAMPING * curvature, least)
        self.dampings += 1
        self._step = self._solve(None) if self._newton.damp(shift) else None

    def _solve(self, probe: Direction | None) -> Step | None:
        mu = self._mu.value
        return self._newton.step(mu, max(min(KEEP, mu / self._state.unit), _LEAST_KEEP), probe)
