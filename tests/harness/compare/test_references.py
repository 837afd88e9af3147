import casadi
import pytest

from pfsqp_harness.cli import main
from pfsqp_harness.compare.references import read_reference
from stored_runs import solve, store

CLEAN = "problem,verified,objective,iterations\nHS71,True,-1234.5,1200\nModèle,False,,\n"
SAVED = {
    "Excel": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "German": "sep=;\nMeine Läufe;;;\n;;;\n Problem ;Solved;Objective value;Iter.\n"
    "HS71;WAHR;-1.234,5;1.200\n\nModèle;FALSCH;#N/A;-\n;;;\n".encode("cp1252"),
    "formatted": "Name,Status,f,nit,Notes\n"
    'HS71,Optimal Solution Found.,"−1,234.50","1,200","a\nb"\nModèle,Not solved\n'.encode(),
    "objectives alone": "iterations,problem,obj\n1200.0,HS71,-1.2345D+03\n-1,Modèle,\n".encode(),
}


def compare(run, reference):
    return main(["compare", str(run), "--against", str(reference)])


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_csv_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "mine.csv").write_bytes(content)
    rows = read_reference(tmp_path / "mine.csv").rows
    assert list(rows["problem"]) == ["HS71", "Modèle"]
    assert list(rows["verified"]) == [True, False]
    assert (rows["objective"][0], rows["iterations"][0]) == (-1234.5, 1200)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no header line"),
        ("problem,objective\n", "no rows"),
        ("problem,iterations\nA,1\n", "needs a column 'verified'"),
        ("problem,objective\nA,1\nA,2\n", "line 3: 'A' is already on line 2"),
        ("problem,solver,objective\nA,uno,1\nA,UNO,2\n", "already on line 2"),
        ("problem,solver,objective\nA,uno,1\nTotal,,1\n", "line 3: the solver has no name"),
        ("problem,objective\nA,abc\n", "line 2: objective must be a number, not 'abc'"),
        ("problem,objective\nA,1,5\n", "line 2: 3 cells under 2 columns"),
        ("problem,objective,Objective\nA,1,5\n", "two columns named 'objective'"),
        ("problem;objective\nA;1,234\n", "could be 1234.0 or 1.234; give --decimal"),
        ("problem,status\nA,0\n", "the code 0 may mean anything"),
        ("problem,status\nA,hmm\n", "cannot tell if 'hmm' is a success"),
        ("problem,objective,format_version\nA,1,2\n", "format version '2'"),
        ("PK\x03\x04", "save the sheet as CSV"),
    ],
)
def test_an_unclear_csv_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "mine.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_reference(tmp_path / "mine.csv")


@pytest.mark.parametrize(
    ("row", "status"),
    [
        ("hs71.nl,4,1694000,", 0),
        ("HS71,4,1690000,", 1),
        ("HS71,4,1.69E+06,", 0),  # all the digits that a spreadsheet kept
        ("HS71,4,1.68E+06,", 1),
        ("HS71,4,1694000,1.23457E+15", 0),  # a fingerprint taken for a number
        ("HS71,5,1694000,", 2),  # another size, so nothing matches
    ],
)
def test_a_csv_gates_by_name_and_size(tmp_path, row, status):
    (tmp_path / "mine.csv").write_text(f"problem,n,objective,fingerprint\n{row}\n")
    run = store(tmp_path / "run", [solve("HS71", objective=1694000.0)])
    assert compare(run, tmp_path / "mine.csv") == status


def test_a_run_passes_against_its_own_runs_csv(tmp_path):
    run = store(tmp_path, [solve("<b>=1+1&"), solve("=1", traceback="a\n,b"), solve("=1", "uno")])
    assert main(["compare", str(run), "--against", str(run / "runs.csv"), "--strict"]) == 0


@pytest.mark.parametrize(("name", "verified"), [("cutest-small", 491), ("cute429-published", 410)])
def test_the_public_results_are_references(shared, name, verified):
    rows = read_reference(shared / "reference" / f"{name}.csv").rows
    assert rows[rows["solver"].str.lower().str.startswith("ipopt")]["verified"].sum() == verified


def write_log(path, sign=1, row_upper=1.0, **options):
    """Real IPOPT on 3 + ‖x − 2‖² over the unit disc, whose minimum is 12 − 4√2."""
    x = casadi.SX.sym("x", 2)
    nlp = {"x": x, "f": sign * (3 + casadi.sumsqr(x - 2)), "g": casadi.sumsqr(x)}
    options |= {"print_level": 0, "sb": "yes", "output_file": str(path), "file_print_level": 5}
    solver = casadi.nlpsol("solver", "ipopt", nlp, {"print_time": False, "ipopt": options})
    solver(x0=[0.1, 0.2], ubg=row_upper)
    return solver.stats()


def test_a_folder_of_ipopt_logs(tmp_path):
    stats = write_log(tmp_path / "disc.v2.log")
    write_log(tmp_path / "empty.out", row_upper=-1.0)
    text = (tmp_path / "disc.v2.log").read_text()
    (tmp_path / "windows.ipopt.txt").write_text(text, encoding="utf-16", newline="\r\n")
    (tmp_path / "short.log").write_text(text[:900])
    (tmp_path / "twice.log").write_text(text * 2)
    (tmp_path / "notes.md").write_text("Logs")
    rows, skipped = read_reference(tmp_path)
    assert list(rows["problem"]) == ["disc.v2", "empty", "windows"]
    assert list(rows["verified"]) == [True, False, True]
    assert list(rows["minimised_objective"][::2]) == pytest.approx([12 - 4 * 2**0.5] * 2)
    assert rows["iterations"][0] == stats["iter_count"]
    assert rows["objective_evaluations"][0] == stats["n_call_nlp_f"]
    for message, cause in zip(skipped, ("no IPOPT log", "cut short", "2 solves"), strict=True):
        assert cause in message


@pytest.mark.parametrize("how", [{}, {"sign": -1, "obj_scaling_factor": -1.0}])
@pytest.mark.parametrize(("shortfall", "status"), [(0.0, 0), (-1.0, 0), (1.0, 1)])
def test_logs_of_a_maximisation(tmp_path, how, shortfall, status):
    write_log(tmp_path / "disc.log", **how)
    size = {"n": 2, "m": 1, "iterations": 1, "objective_evaluations": 1}
    row = solve("disc", maximize=True, objective=4 * 2**0.5 - 12 - shortfall, **size)
    assert compare(store(tmp_path / "run", [row]), tmp_path) == status
