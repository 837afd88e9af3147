"""What all parts know of double precision."""

EPSILON = 2.0**-52
LAST_DIGITS_OF_F = 10 * EPSILON  # a relative change that says nothing of a step
LARGEST_NOISE = 1e-9  # cancellation inside f can leave this much, far more than its last digits
TIGHTEST_TOL = 1e-17  # below it, no allowance for rounding can be what the user meant
MARGIN = 0.9  # of tol, so that a judge with other rounding agrees that the errors are within it
NO_BOUND = 1e19  # as IPOPT's users write it
TINY = 1e-300  # stands in for a zero divisor
WELL_WITHIN_TOL = 0.1  # the share of tol that one source of error may use up


def half_square(norm: float) -> float:
    return 0.5 * norm * norm  # a power would raise OverflowError
