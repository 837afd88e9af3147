"""Names that were released here, and now live in `pfsqp_bridges`."""

from pfsqp_bridges._ampl.run import solve_model
from pfsqp_bridges._ampl.sol import SOLVE_CODES

__all__ = ["SOLVE_CODES", "solve_model"]
