"""The two companion methods, `solve_vi` and `minimize_efficient`, and what they share."""
