"""The interior path: each step is one Newton step on a barrier problem."""
