"""The parts of the compiled kernel that the bridges use too. They are not for users' programs."""

from pfsqp._kernel import Buffered as Buffered
from pfsqp._kernel import first_above as first_above
from pfsqp._kernel import opened as opened
