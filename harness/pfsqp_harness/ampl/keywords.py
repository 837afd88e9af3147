"""Names that were released here, and now live in `pfsqp_bridges`."""

from pfsqp_bridges._ampl.keywords import Keywords as Settings
from pfsqp_bridges._ampl.keywords import Wanted, describe_keywords
from pfsqp_bridges._ampl.keywords import read_keywords as read_settings

__all__ = ["Settings", "Wanted", "describe_keywords", "read_settings"]
