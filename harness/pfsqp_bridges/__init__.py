"""Lets other tools call pfsqp. Nothing is imported here, so that `pfsqp -v` is quick."""
