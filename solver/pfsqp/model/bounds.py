"""Bounds on variables or rows."""

from pfsqp._kernel import Bounds as Bounds
