"""Names that were released here, and now live in `pfsqp_bridges`."""

from pfsqp_bridges._ampl.sol import Sol, read_sol, write_sol

__all__ = ["Sol", "read_sol", "write_sol"]
