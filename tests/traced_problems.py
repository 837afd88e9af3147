"""Problems from Python functions, evaluated as the embedded ones are."""

import numpy as np

from pfsqp_problems.nl.layout import Data
from pfsqp_problems.nl.loading import problem_in
from pfsqp_problems.nl.model import Model
from pfsqp_problems.nl.symbol import trace


def traced(objective, rows, x0, **data):
    """Variables and rows are free, unless `data` bounds them."""
    model, free, free_rows = Model(len(x0)), np.full(len(x0), np.inf), np.full(len(rows), np.inf)
    texts = [model.apply(trace(each, len(x0)), model.variables) for each in (objective, *rows)]
    file = model.file(Data(x0, -free, free, -free_rows, free_rows)._replace(**data), texts)
    return problem_in(file, "traced", "test")
