"""The ways to make the steps of restoration and minimisation. None imports another."""
