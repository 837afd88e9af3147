"""How the radius, which bounds every step, follows the model's success."""

POOR_RATIO, GOOD_RATIO = 0.25, 0.75  # of Δf to Δq: the radius shrinks below one, and grows above
FIRST_RADIUS = 10.0
PAPER_CEILING = 1e4  # times the size of the start
_EXACT, _GROWTH_IF_EXACT = 1e-3, 10.0  # a model this good is an LP's or a QP's, and holds far out


def as_published(radius: float, ratio: float, ceiling: float) -> float:
    """Step 5 of minimisation. `ratio` is Δf/Δq."""
    return min(radius * (0.5 if ratio < POOR_RATIO else 1 + (ratio >= GOOD_RATIO)), ceiling)


def adapted(radius: float, ratio: float, length: float, is_straight: bool = True) -> float:
    """The same rule, from the step's own length. `is_straight` says that the rows hardly bent.

    A ratio of NaN says nothing of the model.
    """
    if ratio < POOR_RATIO:
        return (0.5 if ratio >= 0 else 0.5 * 0.5) * min(length or radius, radius)
    if not ratio >= GOOD_RATIO:
        return radius
    is_exact = is_straight and abs(ratio - 1) < _EXACT
    return max(radius, (_GROWTH_IF_EXACT if is_exact else 2) * length)
