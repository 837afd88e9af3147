"""What a `Solver` keeps from one solve to the next."""

from dataclasses import dataclass, field

from pfsqp.linear.system import Workspace
from pfsqp.model.presolve import Presolver
from pfsqp.model.standard_form import StandardForm
from pfsqp.steps.secant import Secant
from pfsqp.supervisor.plan import Plan


@dataclass(slots=True)
class Choices:
    """Those of a solve that went well, which serve a warm start too."""

    form: StandardForm
    plan: Plan
    secant: Secant | None
    was_warm: bool = False  # a cold start's plan does not suit a warm one


@dataclass(slots=True)
class Memory:
    workspace: Workspace = field(default_factory=Workspace)
    presolver: Presolver = field(default_factory=Presolver)
    choices: Choices | None = None
