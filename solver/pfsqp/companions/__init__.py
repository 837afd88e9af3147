"""What `solve_vi` and `minimize_efficient` share."""
