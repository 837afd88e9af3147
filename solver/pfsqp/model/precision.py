"""The few magnitudes that all parts share."""

EPSILON = 2.0**-52
LAST_DIGITS_OF_F = 10 * EPSILON  # a relative change that says nothing of a step
ROUNDING = 1e-14  # what rounding may leave of a sum's terms
LARGEST_NOISE = 1e-9  # cancellation inside f can leave this much, far more than its last digits
SETTLED = 1e-7  # of x's size: after such a step, rounding may be all that is left of the errors
VISIBLE = 1e-4  # the least share of a quantity that a user would notice
SHORT_MOVE = 1e-2  # of a variable's size: it leaves a special point, but not its neighbourhood
MODERATE = 1e2  # a size or a slope within this factor of 1 needs no other unit
TO_BOUNDARY = 0.99  # of the way to a bound that a step must not reach
WELL_WITHIN_TOL = 0.1  # the share of tol that one source of error may use up
RELAXATION = 1e-3  # the share of tol by which a row may be off for the sake of an interior
NO_BOUND = 1e19  # as IPOPT's users write it
TINY = 1e-300  # stands in for a zero divisor


def half_square(norm: float) -> float:
    return 0.5 * norm * norm  # a power would raise OverflowError
