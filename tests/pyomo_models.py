"""A Pyomo model whose answer is known."""

import pyomo.environ as pyo


def bowl(sense=pyo.minimize):
    """The point nearest (3, −2, 2, 2) is (1, 0, 1, 1): two bounds and a row are active."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(0, None), initialize=0.5)
    x[0].setub(1)
    distance = sum((x[i] - target) ** 2 for i, target in enumerate([3, -2, 2, 2]))
    model.f = pyo.Objective(expr=int(sense) * distance, sense=sense)
    model.disc = pyo.Constraint(expr=x[2] ** 2 + x[3] ** 2 <= 2)
    model.loose = pyo.Constraint(expr=x[0] + x[2] >= -5)
    for name in ("dual", "ipopt_zL_out", "ipopt_zU_out"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model


def infeasible_bowl():
    model = bowl()
    model.far = pyo.Constraint(expr=model.x[2] + model.x[3] >= 3)
    return model
