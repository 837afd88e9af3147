"""A problem with complementarity as an ordinary one, for solvers that take no such rows."""

import casadi

from pfsqp.model.user_problem import UserProblem
from pfsqp.outer.pairs import Pairs
from pfsqp.outer.products import Products
from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.nl.loading import problem_in
from pfsqp_problems.nl.problem import NlProblem
from pfsqp_problems.nl.writing import text_of


def product_form(problem: LoadedProblem) -> NlProblem:
    """The rows and variables of `Products`, as formulas that a peer can evaluate natively."""
    if (form := problem.casadi_form()) is None:
        raise ProblemError("it has no graph from which to make the product form")
    pairs = Pairs(UserProblem(problem), problem.complements)
    layout = Products(pairs, 0.0, problem.maximize)
    z = casadi.SX.sym("z", layout.x0.size)
    objective, rows = form.nlp.expand()(z[: problem.n], casadi.SX(0, 1))
    for slack, row in enumerate(pairs.rows.tolist(), problem.n):
        rows[row] -= z[slack]
    factors = layout.variables.tolist(), layout.bounds.tolist(), layout.slacks.tolist()
    products = [(z[j] - bound) * z[slack] for j, bound, slack in zip(*factors, strict=True)]
    nlp = casadi.Function("nlp", [z], [objective, casadi.vertcat(rows, *products)])
    return problem_in(text_of(nlp, layout).encode(), problem.name, problem.source)
