from .companions.efficient.cones import CircularCone as CircularCone
from .companions.efficient.cones import Cone as Cone
from .companions.efficient.cones import PolyhedralCone as PolyhedralCone
from .companions.efficient.solve import minimize_efficient as minimize_efficient
from .companions.vi.solve import solve_vi as solve_vi
from .criteria import Acceptable as Acceptable
from .criteria import Criteria as Criteria
from .criteria import Limits as Limits
from .criteria import Scaling as Scaling
from .options import Options as Options
from .outcome import Outcome as Outcome
from .problem import Problem as Problem
from .result import Result as Result
from .scipy_interface.minimize import minimize as minimize
from .solver import Solver as Solver
from .solver import solve as solve
from .trace import LimitReached as LimitReached

__version__: str
