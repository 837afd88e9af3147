"""The three loops and δ, which both paths share."""
