import os
from importlib.resources import files

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nl_files import nl_binary, nl_text
from pfsqp_bridges.options import read_settings
from pfsqp_bridges.solving import Bridge, Scaling
from pfsqp_problems import load
from pfsqp_problems.nl import load_nl


def solve(problem, settings, scaling=None, **keywords):
    return Bridge(problem, settings, scaling).solve(**keywords)


def absolute_errors(problem, result, maximize):
    """The violation, the multipliers that point at no near bound, and the complementarity."""
    values = np.append(result.x, problem.constraints(result.x))
    above = values - np.append(problem.lower, problem.row_lower)
    below = np.append(problem.upper, problem.row_upper) - values
    multipliers = np.append(result.bound_multipliers, result.multipliers)
    gaps = np.where((multipliers > 0) != maximize, above, below).clip(min=0.0)
    is_near = (gaps <= 1e3) & (above + below != 0)
    parts = np.minimum(above, below).clip(max=0.0), multipliers[gaps > 1e3]
    return [abs(each).max(initial=0) for each in (*parts, multipliers[is_near] * gaps[is_near])]


def quiet(**options):
    return read_settings({"print_level": 0}, options)


def example(name):
    return load_nl(files("pfsqp_problems") / "examples" / f"{name}.nl")


@pytest.mark.parametrize("name", ["can", "cable_duct", "hanging-chain:400"])
def test_scaling_changes_nothing_that_the_user_sees(name):
    problem, seen = load(name) if ":" in name else example(name), []
    scaling = Scaling(7, 1 + np.arange(problem.n) % 3 * 1.1, 0.3 + np.arange(problem.m) % 4)
    plain = solve(problem, quiet(tol=1e-9), scaling=scaling)
    scaled = solve(
        problem,
        quiet(tol=1e-9, nlp_scaling_method="user-scaling"),
        scaling=scaling,
        observer=lambda row, x: seen.append((row.objective, x)),
    )
    assert scaled.success
    assert scaled.trace[0].residual != plain.trace[0].residual
    for field in ("x", "fun", "jac", "multipliers", "bound_multipliers"):
        assert_allclose(getattr(scaled, field), getattr(plain, field), rtol=1e-5, atol=1e-5)
    assert_allclose([f for f, _ in seen], [problem.objective(x) for _, x in seen])


def test_a_negative_obj_scaling_factor_reverses_the_sense():
    problem = example("can")
    best = solve(problem, quiet())
    problem.maximize = False
    assert_allclose(solve(problem, quiet(obj_scaling_factor=-2)).x, best.x, rtol=1e-6)


def test_a_bad_scaling_factor_is_named():
    with pytest.raises(ValueError, match="scaling factor of variable height must be positive"):
        solve(example("can"), quiet(nlp_scaling_method="user-scaling"), scaling=Scaling(1, [1, 0]))


@pytest.mark.parametrize(
    ("place", "option"), list(enumerate(["constr_viol_tol", "dual_inf_tol", "compl_inf_tol"]))
)
def test_each_of_ipopts_tolerances_holds_beyond_tol(place, option):
    problem, rows = load("HS71" if place != 1 else "HS100"), []
    loose = solve(problem, quiet(tol=0.1))
    tight = solve(problem, quiet(tol=0.1, **{option: 1e-11}), observer=lambda r, _: rows.append(r))
    assert tight.success
    errors = [absolute_errors(problem, result, False)[place] for result in (tight, loose)]
    assert errors[0] <= 1e-11 < errors[1]
    for trace in (rows, tight.trace):
        assert [row.iteration for row in trace] == list(range(tight.nit + 1))


def test_going_on_keeps_to_the_iteration_limit():
    problem = load("HS71")
    most = solve(problem, quiet(tol=0.1)).nit
    result = solve(problem, quiet(tol=0.1, constr_viol_tol=1e-11, max_iter=most))
    assert (result.outcome, result.nit) == ("iteration_limit", most)


def test_a_tolerance_that_cannot_be_met_is_no_success():
    result = solve(example("decay_fit"), quiet(dual_inf_tol=1e-30, compl_inf_tol=1e-30))
    assert result.outcome == "stalled"
    assert "_inf_tol=1e-30" in result.message


def test_warm_start_init_point_no_drops_the_multipliers():
    problem = example("can")
    problem.multipliers0 = np.array([2.0])
    assert_allclose(solve(problem, quiet(max_iter=0)).multipliers, [2])
    assert_allclose(solve(problem, quiet(max_iter=0, warm_start_init_point="no")).multipliers, [0])


def test_a_warm_start_stays_off_a_bound_where_the_model_is_undefined(tmp_path):
    text = nl_text(1, ["o43 v0"], segments="x1;0 0.25").replace("b\n3", "b\n2 0")
    (tmp_path / "log.nl").write_text(text)
    settings = quiet(max_iter=0, warm_start_init_point="yes")
    assert solve(load_nl(tmp_path / "log.nl"), settings, bound_multipliers0=[9.0]).x == [0.25]


def test_the_output_file_has_its_own_level_and_can_be_added_to(tmp_path, capsys):
    path = tmp_path / "run.log"
    solve(example("can"), quiet(output_file=path))
    solve(example("can"), quiet(output_file=path, file_print_level=3, file_append="yes"))
    assert (path.read_text().count("EXIT: optimal"), path.read_text().count("\n   1")) == (2, 1)
    assert capsys.readouterr().out == ""
    with pytest.raises(ValueError, match="cannot write output_file"):
        solve(example("can"), quiet(output_file=tmp_path))


@pytest.mark.parametrize("is_binary", [False, True])
def test_suffixes_are_read_from_either_form(tmp_path, is_binary):
    text = nl_text(3, ["v0"], ["v1"], segments="S4 1 size;2 0.5;S1 1 size;0 7")
    (tmp_path / "m.nl").write_bytes(nl_binary(text, "<") if is_binary else text.encode())
    problem = load_nl(tmp_path / "m.nl")
    assert problem.suffix("size", "variables").tolist() == [0, 0, 0.5]
    assert problem.suffix("size", "rows").tolist() == [7]
    assert problem.suffix("size", "objectives") is None


def test_relaxed_bounds_admit_a_trace_flow_just_below_zero(tmp_path):
    text = nl_text(1, rows=["o0 o2 n1e12 v0 n1"]).replace("b\n3", "b\n2 0")
    (tmp_path / "trace.nl").write_text(text.replace("r\n0 -1.0 9.0", "r\n4 0"))
    problem = load_nl(tmp_path / "trace.nl")
    assert not solve(problem, quiet(bound_relax_factor=0)).success
    result = solve(problem, quiet(bound_relax_factor=1e-8))
    assert result.success
    assert_allclose(result.x, [-1e-12], rtol=1e-6)
    assert solve(problem, quiet(bound_relax_factor=1e-8, honor_original_bounds=True)).x == [0]


def test_relaxed_bounds_open_no_way_round_a_pole(tmp_path):
    text = nl_text(1, ["o0 o3 n1 v0 o2 n5 v0"], segments="x1;0 9").replace("b\n3", "b\n2 1e-9")
    (tmp_path / "pole.nl").write_text(text)  # 1/x + 4x
    result = solve(load_nl(tmp_path / "pole.nl"), quiet(bound_relax_factor=1e-8))
    assert_allclose(result.x, [0.5], rtol=1e-6)


def test_relaxed_bounds_stay_within_constr_viol_tol():
    result = solve(load("HS71"), quiet(bound_relax_factor=1e-3, constr_viol_tol=1e-10))
    assert result.success
    assert 1 - 1e-10 <= result.x[0] < 1


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_disk_costs_the_log_and_not_the_answer():
    with pytest.warns(UserWarning, match="output_file is incomplete"):
        assert solve(example("can"), quiet(output_file="/dev/full")).success
