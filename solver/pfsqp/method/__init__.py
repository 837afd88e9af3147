"""Yamashita and Yabe's method: the three loops, δ, the radius and their constants."""
