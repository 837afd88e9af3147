"""What is decided between steps: which kind comes next, from where, and how the solve ends."""
