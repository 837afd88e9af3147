"""The sparse linear algebra that both paths share."""
