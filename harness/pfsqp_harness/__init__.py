"""Runs solvers, judges them, and stores, compares and draws the results."""
