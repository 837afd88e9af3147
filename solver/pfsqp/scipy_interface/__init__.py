"""SciPy's way of stating a problem, turned into a `Problem`."""
