"""Lets other tools call pfsqp. Importing this package imports none of them."""

from pfsqp_bridges._stand_in import StandIn, stand_in

__all__ = ["StandIn", "stand_in"]
