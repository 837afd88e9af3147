"""The active-set path: each step is a QP's minimiser within a trust region."""
