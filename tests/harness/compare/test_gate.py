import os
import subprocess
import sys

import pytest

from pfsqp_harness.cli import main
from pfsqp_harness.compare.matching import pair_solvers
from stored_runs import FAILED, FALSE_CLAIM, solve, store


@pytest.fixture
def gate(tmp_path, capsys):
    def run(rows, reference, *flags):
        folders = store(tmp_path / "new", rows), store(tmp_path / "old", reference)
        status = main(["compare", str(folders[0]), "--against", str(folders[1]), *map(str, flags)])
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        (FAILED, "lost (stalled)"),
        (FALSE_CLAIM, "false claim"),
        ({"verified": False, "outcome": "harness_error", "fingerprint": "", "n": None}, "lost"),
        ({"objective": 17.26}, "worse objective (17.25 → 17.26)"),
        ({"objective": 17.24, "maximize": True}, "worse objective"),
        ({"iterations": 16}, "more iterations (10 → 16)"),
        ({"objective_evaluations": 19}, "more evaluations"),
    ],
)
def test_a_planted_regression_fails(gate, change, finding):
    status, output = gate([solve("A"), solve("B", **change)], [solve("A"), solve("B")])
    assert status == 1
    assert f"REGRESSION B: {finding}" in output
    assert "REGRESSION A" not in output


@pytest.mark.parametrize(
    ("ours", "theirs", "finding"),
    [
        ({}, {}, "1 by fingerprint"),
        ({"seconds": 1000.0}, {}, ""),
        ({"objective": 17.2501}, {}, ""),
        ({"iterations": 15}, {}, ""),
        ({"iterations": 2}, {"iterations": 0}, ""),
        (FAILED | {"iterations": 999, "objective": 99.0}, FAILED, ""),
        (FALSE_CLAIM, FALSE_CLAIM, ""),
        ({}, FAILED, "won (1): A"),
        ({"objective": 1.0}, {}, "better objective (1): A"),
    ],
)
def test_other_differences_pass(gate, ours, theirs, finding):
    status, output = gate([solve("A", **ours)], [solve("A", **theirs)])
    assert status == 0
    assert finding in output


def test_a_new_false_claim_fails_even_on_an_unsolved_problem(gate):
    assert gate([solve("A", **FALSE_CLAIM)], [solve("A", **FAILED)])[0] == 1


def test_a_little_growth_everywhere_fails(gate):
    rows, reference = ([solve(p, iterations=count) for p in "ABCDEFGHIJ"] for count in (12, 10))
    status, output = gate(rows, reference)
    assert status == 1
    assert "(all problems): more iterations (× 1.20" in output
    assert gate(rows, reference, "--mean-growth", 1.3)[0] == 0


def test_fingerprints_decide_and_the_rest_is_named(gate):
    rows = [solve("renamed", fingerprint="aa"), solve("edited", **FAILED), solve("new")]
    reference = [solve("first", fingerprint="aa"), solve("edited", fingerprint="bb"), solve("gone")]
    status, output = gate(rows, reference)
    assert status == 0
    for line in ("1 by fingerprint", "differ (1): edited", "reference (1): new", "(1): gone"):
        assert line in output
    assert gate(rows, reference, "--strict")[0] == 1


def test_one_problem_under_two_names_is_matched_by_both(gate):
    rows = [solve("A", fingerprint="aa"), solve("B", fingerprint="aa", iterations=99)]
    assert gate(rows, rows[::-1], "--strict")[0] == 0


def test_nothing_matched_is_no_pass(gate):
    status, output = gate([solve("A")], [solve("B")])
    assert status == 2
    assert "no problem that pfsqp ran matches" in output


def test_only_new_differences_fail(gate, tmp_path):
    rows, reference = [solve("=A", objective=20.0)], [solve("=A", "ipopt")]
    assert gate(rows, reference, "--save", tmp_path / "old.accepted.csv")[0] == 1
    status, output = gate(rows, reference)
    assert status == 0
    assert "worse objective, accepted (1): =A" in output
    assert gate([solve("=A", **FAILED)], reference)[0] == 1


@pytest.mark.parametrize(
    ("entry", "expected"), [("a,,Any", 0), ("A,pfsqp,lost", 0), ("A,uno,lost", 1), ("A,,lots", 2)]
)
def test_a_list_of_accepted_differences(gate, tmp_path, entry, expected):
    path = tmp_path / "known.csv"
    path.write_text(f"problem,solver,change\n{entry}\n")
    assert gate([solve("A", **FAILED)], [solve("A")], "--accept", path)[0] == expected


def test_an_accepted_loss_covers_a_poor_solve_but_no_false_claim(gate, tmp_path):
    (tmp_path / "old.accepted.csv").write_text("problem,change\nA,lost\n")
    assert gate([solve("A", iterations=99, objective=99.0)], [solve("A")])[0] == 0
    assert gate([solve("A", **FALSE_CLAIM)], [solve("A")])[0] == 1


@pytest.mark.parametrize("value", ["0.5", "nan"])
def test_a_senseless_threshold_is_refused(gate, value):
    status, output = gate([solve("A")], [solve("A")], "--growth", value)
    assert status == 2
    assert "--growth must be at least 1" in output


@pytest.mark.parametrize(
    ("ours", "theirs", "pairs"),
    [
        ("pfsqp ipopt", "ipopt pfsqp", {"pfsqp": "pfsqp", "ipopt": "ipopt"}),
        ("ipopt pfsqp", "uno IPOPT3.14", {"pfsqp": "IPOPT3.14", "ipopt": "IPOPT3.14"}),
        ("pfsqp ipopt", "pfsqp", {"pfsqp": "pfsqp"}),
        ("ipopt pfsqp", "mine", {"pfsqp": "mine"}),
    ],
)
def test_which_solvers_meet(ours, theirs, pairs):
    assert dict(pair_solvers(ours.split(), theirs.split(), None, None)) == pairs


def test_an_unclear_reference_solver_is_asked_for():
    with pytest.raises(ValueError, match="uno, snopt with --reference-solver"):
        pair_solvers(["pfsqp"], ["uno", "snopt"], None, None)
    assert pair_solvers(["pfsqp"], ["uno", "snopt"], None, "SNOPT") == [("pfsqp", "snopt")]


@pytest.mark.parametrize(
    ("text", "expected", "message"),
    [
        ("problem,solver,change\nA,pfspq,lost\n", 2, "line 2: unknown solver 'pfspq'"),
        ("problem,solvr,change\nA,uno,lost\n", 2, "did you mean 'solver'"),
        ("problem,solver,change\nA,pfsqp:tl=1,lost\n", 1, "not in this run: pfsqp:tl=1"),
        ("problem,solver,change\nAA,pfsqp,lost\n", 1, "not in this run: AA"),
    ],
)
def test_a_slip_in_an_accepted_list_is_named(gate, tmp_path, text, expected, message):
    (tmp_path / "old.accepted.csv").write_text(text)
    status, output = gate([solve("A", **FAILED)], [solve("A")])
    assert status == expected
    assert message in output


def test_a_respelled_plug_in_still_meets_its_reference(gate):
    rows = [solve("A"), solve("A", "plugin:./m.py", **FAILED)]
    status, output = gate(rows, [solve("A"), solve("A", "plugin:m.py")], "--strict")
    assert status == 1
    assert "REGRESSION A: lost" in output


def test_a_renamed_plug_in_fails_the_strict_gate(gate):
    rows = [solve("A"), solve("A", "plugin:new.py")]
    status, output = gate(rows, [solve("A"), solve("A", "plugin:m.py")], "--strict")
    assert (status, "no twin in the reference for plugin:new.py" in output) == (1, True)


@pytest.mark.parametrize("function", ["gradient", "row", "jacobian", "hessian"])
def test_the_calls_of_every_function_count(gate, function):
    ours, theirs = ([solve("A", **{f"{function}_evaluations": count})] for count in (40, 10))
    status, output = gate(ours, theirs)
    assert (status, f"more evaluations ({function} 10 → 40)" in output) == (1, True)


def test_a_name_with_decomposed_accents_matches_itself(gate, tmp_path):
    (tmp_path / "list.csv").write_text("problem,solver,change,reason\ncafé,,lost,known\n", "utf-8")
    name = "cafe\N{COMBINING ACUTE ACCENT}"
    assert gate([solve(name, **FAILED)], [solve(name)], "--accept", tmp_path / "list.csv")[0] == 0


def test_a_closed_pipe_does_not_hide_a_regression(tmp_path):
    new, old = (
        store(tmp_path / "new", [solve("A", **FAILED)]),
        store(tmp_path / "old", [solve("A")]),
    )
    code = "import sys; from pfsqp_harness.cli import main; sys.exit(main())"
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer) as closed:
        command = [sys.executable, "-c", code, "compare", new, "--against", old]
        assert subprocess.run(command, stdout=closed, stderr=subprocess.DEVNULL).returncode != 0
