import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfsqp_problems import ProblemError, load, s2mpj, select
from pfsqp_problems.entry import ObjectiveType, completed_by
from pfsqp_problems.parameters import parse_parameters
from pfsqp_problems.s2mpj import table
from traced_problems import traced

pytestmark = pytest.mark.usefixtures("empty_cache")

SOME = ["ROSENBR", "HS1", "HS21", "HS71", "BOOTH", "GENROSE", "DTOC3"]


def names(items, **filters):
    return [entry.name for entry in select(items, **filters)]


def test_the_objective_is_cutests_class(empty_cache):
    assert names(SOME, objective=["Quadratic"], constraints=["linear"]) == ["HS21", "DTOC3"]
    assert names(SOME, objective=["none", "other"]) == ["HS71", "BOOTH"]
    assert not empty_cache.exists()


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("QLR2-AN-2-1", ["HS21"]),
        ("ql", ["HS21", "DTOC3"]),
        ("*L", ["HS21", "BOOTH", "DTOC3"]),
        ("S[UB]", ["ROSENBR", "HS1", "GENROSE"]),
        ("****-**-V-0", ["GENROSE"]),
        ("....-.Y", ["HS71"]),
        (["N", "O"], ["HS71", "BOOTH"]),
    ],
)
def test_a_pattern_on_the_classification(pattern, expected):
    assert names([*SOME, "hanging-chain", "examples"], classification=pattern) == expected


@pytest.mark.parametrize("pattern", ["", "QLR2X", "Z", "Q[L", "Q[]", "QL-AN-x", "Q-A-1-1-1", "(Q"])
def test_a_bad_pattern_is_named(pattern):
    with pytest.raises(ProblemError, match="is no pattern of a classification: "):
        select("HS21", classification=[pattern])


@given(st.floats(1e-6, 1e6), st.floats(-10, 10))
def test_an_objective_with_no_classification_is_told_by_its_gradients(unit, start):
    functions = {
        "constant": lambda x: unit,
        "linear": lambda x: unit * (x[0] - 2 * x[1]),
        "quadratic": lambda x: unit * (x[0] * x[1] + x[0]),
        "other": lambda x: unit * (x[0] * x[1] + x[0] ** 3),
    }
    for kind, function in functions.items():
        assert ObjectiveType.of(traced(function, [], np.full(2, start))) == kind


def test_a_filter_on_the_objective_loads_only_what_has_no_class():
    loaded = []
    items = ["HS21", "HS71", "pendulum-control:12", "hanging-chain:12"]
    chosen = names(items, objective="quadratic", progress=lambda some: loaded.extend(some) or some)
    assert chosen == ["HS21", "pendulum-control:12"]
    assert [entry.name for entry in loaded] == items[2:]


def test_the_standard_set_has_sizes_and_classes_without_loading(empty_cache):
    entries = select("cutest-standard")
    left_out = [row for row in table.standard_sizes().values() if row["left_out"]]
    assert len(entries) + len(left_out) == len(s2mpj.names())
    assert all(e.n and e.m is not None and e.constraints and e.objective for e in entries)
    large = names("cutest-standard", min_n=1000, objective=["quadratic"], constraints=["linear"])
    assert "CVXQP1:N=10000" in large
    assert not empty_cache.exists()


@pytest.mark.parametrize("name", ["GENROSE", "CAMSHAPE", "CATENARY", "HS71", "CYCLOOCT", "HS90"])
def test_the_standard_set_describes_what_loads(name):
    (entry,) = (e for e in select("cutest-standard") if e.name.partition(":")[0] == name)
    assert completed_by(load(entry.spec), entry) == entry
    assert select(entry.spec) == [entry]


def test_the_standard_set_has_the_parameters_of_the_sif_files(shared):
    with (shared / "reference" / "standard-sizes.csv").open() as file:
        wanted = {row["name"]: row["parameters"] for row in csv.DictReader(file)}
    for name in s2mpj.names():
        if text := wanted.pop(s2mpj.sif_name(name), None):
            label = table.standard_sizes().get(name, {"problem": name})["problem"]
            ours, theirs = (
                s2mpj.default_parameters(name)
                | parse_parameters(name, t, s2mpj.default_parameters(name))
                for t in (label.partition(":")[2], text)
            )
            assert ours == theirs, name
    assert not wanted


def test_the_other_sets_keep_their_sizes():
    assert [len(select(name)) for name in ("cutest", "cutest-small")] == [1089, 656]
    assert select("GENROSE")[0].n == 10
