"""Solvers, verdicts and plots for the sets `vi` and `efficient`."""
