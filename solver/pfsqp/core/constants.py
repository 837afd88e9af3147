"""The published method's constants, and what all parts know of double precision."""

TAU = 0.5  # τ: δ's share of the residual
BETA = 0.5  # β: the backtracking factor, for the step length and for ρ
EPSILON_0 = 1e-4  # ε₀: the least relative fall in ‖g‖ per unit step
POOR_RATIO, GOOD_RATIO = 0.25, 0.75  # of Δf to Δq: the radius shrinks below one, and grows above

EPSILON = 2.0**-52
LAST_DIGITS_OF_F = 10 * EPSILON  # a relative change that says nothing of a step
LARGEST_NOISE = 1e-9  # cancellation inside f can leave this much, far more than its last digits
TIGHTEST_TOL = 1e-17  # below it, no allowance for rounding can be what the user meant
TINY = 1e-300  # stands in for a zero divisor
WELL_WITHIN_TOL = 0.1  # the share of tol that one source of error may use up
