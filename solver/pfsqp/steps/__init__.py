"""The kinds of step. Each finds and tests one, reports what happened, and calls nobody above."""
