"""The published method's constants. τ and β are options."""

EPSILON_0 = 1e-4  # ε₀: the least relative fall in ‖g‖ per unit step
POOR_RATIO, GOOD_RATIO = 0.25, 0.75  # of Δf to Δq: the radius shrinks below one, and grows above
