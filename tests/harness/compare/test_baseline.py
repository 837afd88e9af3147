import pytest

from pfsqp_harness import load_run
from pfsqp_harness.cli import main
from pfsqp_harness.compare.accepted import differences_csv, read_differences
from pfsqp_harness.compare.baseline import renew_references
from pfsqp_harness.compare.changes import Change, Kind
from pfsqp_harness.compare.fragility import fragile_results
from pfsqp_harness.compare.reasons import measured_reason
from stored_runs import FAILED, solve, store


@pytest.fixture(scope="module")
def real_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("baseline")
    assert main(["run", "HS71", "--solvers", "pfsqp,ipopt", "--out", str(folder)]) == 0
    return folder


@pytest.mark.parametrize("reference", ["pfsqp.csv", "ipopt.csv"])
def test_renewed_references_pass_their_run_and_fail_a_worse_one(real_run, tmp_path, reference):
    renew_references(real_run, tmp_path)
    flags = ["--strict", "--against", str(tmp_path / reference)]
    assert main(["compare", str(real_run), *flags]) == 0
    lost = solve("HS71", fingerprint=load_run(real_run).rows["fingerprint"][0], **FAILED)
    assert main(["compare", str(store(tmp_path / "worse", [lost])), *flags]) == 1


def test_results_that_do_not_repeat_are_fragile(real_run):
    row = load_run(real_run).rows.query("solver == 'pfsqp'")

    def accepted(**changes):
        return [(entry.change, entry.reason) for entry in fragile_results(row.assign(**changes))]

    assert accepted(seconds=0.0) == []
    assert accepted(seconds=row["time_limit"] / 2) == [("any", "near the time limit")]
    assert accepted(objective=18.0) == [("any", "depends on rounding")]
    assert accepted(iterations=row["iterations"] + 1) == [
        ("more iterations", "depends on rounding")
    ]


def test_renewal_keeps_the_reasons_that_were_written_in(tmp_path):
    run = store(tmp_path / "run", [solve("A", **FAILED), solve("A", "ipopt")])
    path = tmp_path / "ipopt.accepted.csv"
    renew_references(run, tmp_path)
    (entry,) = read_differences(path)
    assert (entry.problem, entry.change) == ("A", "lost")
    path.write_bytes(differences_csv([entry._replace(reason="a cusp")]))
    renew_references(run, tmp_path)
    assert read_differences(path) == [entry._replace(reason="a cusp")]


def test_an_unfinished_run_renews_nothing(tmp_path):
    run = store(tmp_path / "run", [solve("A"), solve("A", "ipopt"), solve("B")])
    with pytest.raises(ValueError, match="needs every solve"):
        renew_references(run, tmp_path / "results")
    assert not (tmp_path / "results").exists()


def test_reasons_are_measured_afresh(tmp_path):
    path = tmp_path / "ipopt.accepted.csv"
    for violation in (0.5, 0.25):
        rows = [solve("A", violation=violation, **FAILED), solve("A", "ipopt")]
        renew_references(store(tmp_path / "run", rows), tmp_path)
        (entry,) = read_differences(path)
        assert (
            entry.reason == f"measured: pfsqp ends as stalled; iterations 10; violation {violation}"
        )


def test_a_gap_that_tighter_solves_close_is_put_down_to_the_tolerances(real_run):
    reason = measured_reason(load_run(real_run), Change("HS71", Kind.WORSE_OBJECTIVE, ""))
    assert reason.startswith("measured: the tolerances")
