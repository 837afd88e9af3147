"""The forms in which the loops see a problem, and the way back to the user's."""

from pfsqp.standard_form.base import StandardForm
from pfsqp.standard_form.scaled import ScaledForm

__all__ = ["ScaledForm", "StandardForm"]
