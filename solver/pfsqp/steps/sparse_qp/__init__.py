"""Sparse QPs for the active-set steps, which may need interior steps of their own."""
