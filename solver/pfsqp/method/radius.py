"""The radius, which bounds every step, and how it follows the model's success."""

from pfsqp.method.constants import GOOD_RATIO, POOR_RATIO

_FIRST_RADIUS, _LARGEST_RADIUS = 10.0, 1e20
_PAPER_FLOOR, _PAPER_CEILING = 1.0, 1e4  # of restoration's radius; and times the size of the start
_AFTER_POOR_STEP, _AFTER_REJECTION = 0.5, 0.25  # of the step's length
_EXACT, _GROWTH_IF_EXACT = 1e-3, 10.0  # a model this good is an LP's or a QP's, and holds far out
_AFTER_FAILED_SEARCH = 0.1  # of the radius at least, since least-squares steps go on with it
_LEAST_FIT_RADIUS = 1e-6  # of x's size, for those steps to start from
# The line search does the fine work on an interior step, and the box keeps x from running away.
_FIRST_BOX, _NARROWEST_BOX, _WIDEST_BOX = 30.0, 0.1, 1e3
_FURTHEST_STRETCH = 3e8  # at first, a hundredth of the way to where x has run away
# The factors on a proximal weight: at rest short of a minimiser, after a good step that it held
# back, after null steps that brought cuts, and after one that brought none.
_AT_REST, _AFTER_GAIN, _AFTER_NULL_STEPS, _AFTER_FAILURE = 10, 3, 1.5, 4


class TrustRegion:
    """A cube, for the steps that QPs make."""

    def __init__(self, size: float, is_adaptive: bool, first: float | None) -> None:
        self._is_adaptive = is_adaptive
        self._paper_ceiling = _PAPER_CEILING * size
        self.radius = first or (max(_FIRST_RADIUS, size) if is_adaptive else _FIRST_RADIUS)
        self.fit_radius = self.radius  # of the least-squares steps, which failed SQP steps leave be

    @property
    def restoration_radius(self) -> float:
        return self.radius if self._is_adaptive else max(self.radius, _PAPER_FLOOR)

    def after_minimisation(self, ratio: float, length: float, is_straight: bool) -> None:
        """Step 5. `ratio` is Δf/Δq, and `is_straight` says that the rows hardly bent."""
        if not self._is_adaptive:
            factor = 0.5 if ratio < POOR_RATIO else 2.0 if ratio >= GOOD_RATIO else 1.0
            self.radius = min(factor * self.radius, self._paper_ceiling)
        elif ratio < POOR_RATIO and length > 0:
            share = _AFTER_POOR_STEP if ratio >= 0 else _AFTER_REJECTION
            self.radius = share * min(length, self.radius)
        elif ratio >= GOOD_RATIO:
            is_exact = is_straight and abs(ratio - 1) < _EXACT
            self._grow_to((_GROWTH_IF_EXACT if is_exact else 2) * length)

    def after_restoration(self, share: float, length: float, has_halved: bool) -> None:
        """`share` of the step was taken, 0 if none; `has_halved` tells of ‖g‖."""
        if not self._is_adaptive:
            return
        if share == 0:
            self.radius = min(self.radius, max(length, _AFTER_FAILED_SEARCH * self.radius))
        elif share < 1:
            self.radius = length
        elif has_halved:
            self._grow_to(2 * length)

    def begin_least_squares(self, size: float) -> None:
        self.fit_radius = max(self.radius, _LEAST_FIT_RADIUS * size)

    def after_least_squares(self, ratio: float, length: float) -> None:
        self.radius = self.fit_radius
        if ratio < POOR_RATIO:
            self.radius = (_AFTER_POOR_STEP if ratio > 0 else _AFTER_REJECTION) * length
        elif ratio > GOOD_RATIO:
            self._grow_to(2 * length)
        self.fit_radius = self.radius

    def exclude(self, length: float) -> None:
        """A step of this length failed, and a shorter one did not."""
        self.radius = min(self.radius, _AFTER_POOR_STEP * length)

    def after_jump(self, radius: float) -> None:
        self.radius = self.fit_radius = radius

    def _grow_to(self, radius: float) -> None:
        if radius > self.radius:
            self.radius = min(radius, _LARGEST_RADIUS)


class RelativeRadius:
    """A box, for Newton's steps: no xⱼ moves by more than `value`·max(1, |xⱼ|)."""

    def __init__(self, first: float | None = None) -> None:
        self.value = self._first = first or _FIRST_BOX

    @property
    def stretched(self) -> float:
        """How far restoration may raise it, so that the linearised rows can be met."""
        return _FURTHEST_STRETCH * self.value

    @property
    def has_grown(self) -> bool:
        return self.value > _FIRST_BOX

    def reopen(self) -> None:
        """For another kind of step, of whose model nothing is known yet."""
        self.value = max(self.value, self._first)

    def stretch(self, reach: float) -> None:
        """For a restoration step that goes this far."""
        self.value = max(self.value, reach)

    def after_step(self, ratio: float, reach: float) -> None:
        """Takes the gain over its prediction, and the step's length in the box's own measure."""
        self.value = min(self.value, _WIDEST_BOX)
        if ratio < POOR_RATIO:
            self.value = max(_AFTER_POOR_STEP * self.value, _NARROWEST_BOX)
        elif ratio >= GOOD_RATIO:
            growth = _GROWTH_IF_EXACT if abs(ratio - 1) < _EXACT else 2
            self.value = min(max(self.value, growth * reach), _WIDEST_BOX)

    def after_pull(self, ratio: float) -> None:
        """A step that was turned ends well inside the box, but the box is what held it back."""
        if ratio >= POOR_RATIO and self.value < _FIRST_BOX:
            self.value *= 2


class ProximalWeight:
    """What a bundle model has for a radius: the curvature that holds its step back."""

    def __init__(self, value: float) -> None:
        self.value = value

    def after_rest(self) -> None:
        self.value /= _AT_REST

    def after_gain(self) -> None:
        self.value /= _AFTER_GAIN

    def after_null_step(self, has_learnt: bool) -> None:
        self.value *= _AFTER_NULL_STEPS if has_learnt else _AFTER_FAILURE
