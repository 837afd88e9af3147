"""`pfsqp-bench compare`: a run against a reference, as a gate."""
