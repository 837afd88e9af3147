"""AMPL's solver protocol. Nothing is imported here, so that `pfsqp -v` is quick."""
