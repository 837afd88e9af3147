"""AMPL's .nl files."""

from pfsqp_problems.nl.files import stub_of
from pfsqp_problems.nl.header import Header
from pfsqp_problems.nl.loading import describe_nl, load_nl
from pfsqp_problems.nl.problem import NlProblem

__all__ = ["Header", "NlProblem", "describe_nl", "load_nl", "stub_of"]
