"""Matrices, their factors, and the QPs that are solved with them."""
