"""Taji and Fukushima's Newton method for variational inequalities."""
