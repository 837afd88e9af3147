"""What every path shares: the three loops, δ, the choice of path, and the ending."""
