"""AMPL's .nl files."""

from pfsqp_problems.nl.files import stub_of
from pfsqp_problems.nl.header import Header
from pfsqp_problems.nl.loading import NlProblem, describe_nl, load_nl

__all__ = ["Header", "NlProblem", "describe_nl", "load_nl", "stub_of"]
