"""Turns a name or a file into a `pfsqp.Problem`."""
