"""What is decided between steps: when they stop, what is tried next, and how the solve ends."""
