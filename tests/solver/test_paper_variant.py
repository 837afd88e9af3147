"""The facts that the convergence proof rests on hold in every trace of the published method."""

import itertools

import pytest

import pfsqp
import pfsqp_problems

NAMES = ["HS6", "HS7", "HS12", "HS26", "HS27", "HS32", "HS38", "HS43", "HS46", "HS65", "HS71"]
NAMES += ["HS77", "HS83", "HS100", "HS113", "HS118"]


@pytest.fixture(scope="module", params=itertools.product(NAMES, ["residual", "geometric"]), ids=str)
def result(request):
    name, schedule = request.param
    options = pfsqp.Options(variant="paper", delta_schedule=schedule)
    return pfsqp.solve(pfsqp_problems.load(name), options)


def steps(result, phase):
    return [(old, row) for old, row in itertools.pairwise(result.trace) if row.phase == phase]


def test_converges_with_the_two_phases_alone(result):
    assert result.outcome == "optimal"
    assert {row.phase for row in result.trace[1:]} <= {"restoration", "minimisation"}


def test_the_step_gains_half_of_the_tangential_step_within_its_radius(result):
    for _, row in steps(result, "minimisation"):
        assert row.tangential_model_change <= 0
        assert row.model_change <= 0.5 * row.tangential_model_change
        assert row.step_length <= row.tangential_radius * (1 + 1e-12)
        assert row.tangential_radius <= row.radius


def test_minimisation_stays_within_delta_and_never_raises_f(result):
    for old, row in steps(result, "minimisation"):
        assert row.infeasibility < row.delta
        assert row.objective <= old.objective


def test_the_tangential_radius_is_halved_kept_or_doubled(result):
    rows = [row for _, row in steps(result, "minimisation")]
    for row, following in itertools.pairwise(rows):
        factor = following.tangential_radius / row.tangential_radius
        assert factor == 0.5 or (row.accepted and 0.5 < factor <= 2)


def test_restoration_lowers_the_violation(result):
    for old, row in steps(result, "restoration"):
        assert row.infeasibility < old.infeasibility


def test_delta_falls(result):
    for old, row in itertools.pairwise(result.trace[1:]):
        assert row.delta == old.delta if row.outer == old.outer else row.delta < old.delta


def test_the_geometric_schedule_halves_delta():
    options = pfsqp.Options(variant="paper", delta_schedule="geometric")
    first, *rest = pfsqp.solve(pfsqp_problems.load("HS71"), options).trace[1:]
    assert [row.delta for row in rest] == [
        first.delta * 0.5 ** (row.outer - first.outer) for row in rest
    ]


def test_its_quasi_newton_model_is_plain_damped_bfgs():
    """The counts are those of version 0.2.0."""
    options = pfsqp.Options(variant="paper", hessian="quasi-newton")
    assert [pfsqp.solve(pfsqp_problems.load(name), options).nit for name in ("HS6", "HS21")] == [
        15,
        26,
    ]
