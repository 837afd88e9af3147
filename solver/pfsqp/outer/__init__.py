"""Methods that are made of several whole solves."""
