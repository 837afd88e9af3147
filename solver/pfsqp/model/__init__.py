"""The user's problem made ready for the method, and the way back to the user's terms."""
