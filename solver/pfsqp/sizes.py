"""The sizes at which one kind of linear algebra gives way to another."""

# About n³: up to here a dense QP costs about as much as an interior step.
CHEAP_QP_WORK = 2e6
LARGEST_DENSE = 320  # variables, for n × n factors and a dense quasi-Newton model
LARGEST_DENSE_FALLBACK = 1000  # up to here such a QP is faster than a sparse one by interior steps
LARGEST_FORCED_DENSE = 5000  # beyond it, the kernel or OSQP's convexification would take hours
# Up to so many unknowns a matrix is dense, so that a small problem never waits for SciPy's import.
LARGEST_DENSE_KKT = 100
