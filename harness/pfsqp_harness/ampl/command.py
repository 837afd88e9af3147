"""Names that were released here, and now live in `pfsqp_bridges`."""

from pfsqp_bridges.command import USAGE, main

__all__ = ["USAGE", "main"]
