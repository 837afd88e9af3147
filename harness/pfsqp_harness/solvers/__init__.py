"""An adapter for each solver that the harness can run."""
