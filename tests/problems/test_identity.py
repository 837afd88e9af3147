from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfsqp_problems import ProblemError, fingerprint, load, perturbed
from pfsqp_problems.identity import digest

pytestmark = pytest.mark.usefixtures("empty_cache")


def test_the_fingerprint_is_the_one_in_stored_runs():
    assert fingerprint(load("HS71")) == "7fe98c1454340b27"


def test_the_fingerprint_ignores_the_name_and_rounding():
    problem = load("HS71")
    same = replace(problem, name="other", x0=problem.x0 * (1 + 1e-15), row_lower=np.full(2, -1e-17))
    assert fingerprint(same) == fingerprint(problem)


def test_the_fingerprint_sees_every_other_change():
    problem = load("HS71")
    changes = [
        {"source": "nl"},
        {"maximize": True},
        {"functions": load("HS41").functions, **one_row()},
    ]
    for field in ("x0", "lower", "upper", "row_lower", "row_upper"):
        changes.append({field: getattr(problem, field) + 1e-4})
    prints = {fingerprint(replace(problem, **change)) for change in [{}, *changes]}
    assert len(prints) == len(changes) + 1


def one_row():
    return {"row_lower": np.zeros(1), "row_upper": np.zeros(1)}


@given(st.integers(-(10**9), 10**9), st.integers(-12, 12))
def test_the_last_bit_of_a_round_number_does_not_matter(digits, exponent):
    value = digits * 10.0**exponent
    assert digest([], [np.nextafter(value, np.inf)]) == digest([], [np.nextafter(value, -np.inf)])


@pytest.mark.parametrize("name", ["HS71", "HS2", "HS112", "HS67", "hanging-chain:30"])
def test_a_perturbed_start_is_seeded_near_within_bounds_and_defined(name):
    problem = load(name)
    original = problem.x0.copy()
    centre = np.clip(original, problem.lower, problem.upper)
    for seed in range(5):
        moved = perturbed(problem, seed)
        assert (problem.lower <= moved.x0).all()
        assert (moved.x0 <= problem.upper).all()
        assert (abs(moved.x0 - centre) <= 0.1 * np.maximum(1, abs(centre))).all()
        assert np.isfinite(moved.objective(moved.x0))
        assert fingerprint(moved) == fingerprint(perturbed(problem, seed))
        assert fingerprint(moved) != fingerprint(perturbed(problem, seed + 1))
    np.testing.assert_array_equal(problem.x0, original)


def test_a_perturbed_start_avoids_undefined_points():
    logarithms = replace(load("HS112"), x0=np.full(10, 0.01), lower=np.full(10, -np.inf))
    for seed in range(5):
        assert (perturbed(logarithms, seed).x0 > 0).all()


def test_a_bad_seed():
    with pytest.raises(ProblemError, match="seed"):
        perturbed(load("HS71"), -1)
