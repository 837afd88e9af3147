"""Steps from several linearisations at once, for functions with kinks."""
