"""The parts of the compiled kernel that the bridges use too. They are not for users' programs."""

from pfsqp._kernel import Buffered, first_above, opened

__all__ = ["Buffered", "first_above", "opened"]
