import casadi
import pytest

from pfsqp_harness.cli import main
from pfsqp_harness.compare.references import read_reference
from stored_runs import FAILED, solve, store

CLEAN = "problem,verified,objective,iterations\nHS71,True,-1234.5,1200\nModèle,False,,\n"
SAVED = {
    "Excel": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "German": "sep=;\nMeine Läufe;;;\n;;;\n Problem ;Solved;Objective value;Iter.\n"
    "HS71;WAHR;-1.234,5;1.200\n\nModèle;FALSCH;#N/A;-\n;;;\n".encode(),
    "a comma in a heading": "problem;f;nit;(s, wall)\nHS71;-1234,5;1200;1\nModèle;;;\n".encode(),
    "titles like a header": f'# problem, objective\n"Model, iterations"\n{CLEAN}'.encode(),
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
        ("Runs\n\nproblem|objective\nA|abc\n", "line 4: objective must be a number"),
        ("problem objective\nA 1\n", "separated by commas, semicolons, tabs or bars"),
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


def write_log(path, sign=1, row_upper=1.0, level=5, **options):
    """Real IPOPT on 3 + ‖x − 2‖² over the unit disc, whose minimum is 12 − 4√2."""
    x = casadi.SX.sym("x", 2)
    nlp = {"x": x, "f": sign * (3 + casadi.sumsqr(x - 2)), "g": casadi.sumsqr(x)}
    options |= {"print_level": 0, "sb": "yes", "output_file": str(path), "file_print_level": level}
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


@pytest.mark.parametrize("level", [3, 6, 8, 12])
def test_a_log_gives_the_last_objective_at_any_print_level(tmp_path, level):
    stats = write_log(tmp_path / "disc.log", level=level)
    (row,) = read_reference(tmp_path).rows.itertuples()
    assert row.minimised_objective == pytest.approx(12 - 4 * 2**0.5)
    assert row.iterations == stats["iter_count"]


def test_unclear_statuses_are_listed_and_can_be_mapped(tmp_path, capsys):
    statuses = ["Converged (no errors; max violation 2e-9)", "Converged in time", "No error", "-3"]
    lines = [f"{name},{status}\n" for name, status in zip("ABCD", statuses, strict=True)]
    (tmp_path / "mine.csv").write_text("".join(["problem,status\n", *lines]))
    run = store(tmp_path / "run", [solve(name, **FAILED) for name in "ABCD"])
    assert compare(run, tmp_path / "mine.csv") == 2
    message = capsys.readouterr().err
    assert all(text in message for text in (*statuses, "--solved", "--unsolved"))
    flags = [*(f"--solved={status.upper()}" for status in statuses[:3]), "--unsolved=-3"]
    assert main(["compare", str(run), "--against", str(tmp_path / "mine.csv"), *flags]) == 1
    assert "3 regressions" in capsys.readouterr().out


@pytest.mark.parametrize(
    "status",
    [
        *("Maximum Number of Iterations Exceeded.", "Maximum_CpuTime_Exceeded", "TIME_LIMIT"),
        *(
            "EXIT: Restoration Failed!",
            "Infeasible_Problem_Detected",
            "MaxIter",
            "did not converge",
        ),
        "Converged to a point of local infeasibility. Problem may be infeasible.",
        *("Solved_To_Acceptable_Level", "Error_In_Step_Computation", "harness_error", "unsolved"),
    ],
)
def test_the_usual_failures_need_no_mapping(tmp_path, status):
    (tmp_path / "mine.csv").write_text(f"problem,status\nA,{status}\n")
    assert list(read_reference(tmp_path / "mine.csv").rows["verified"]) == [False]


@pytest.mark.parametrize(
    "end", ["B", "B\n", "B,T", "B,True,17.", "B,True,17.\n", 'B,True,1,2,"a\nb']
)
def test_a_last_row_that_was_cut_off_is_refused(tmp_path, end):
    (tmp_path / "mine.csv").write_text(f"problem,solved,f,nit,notes\nA,True,1,2,\n{end}")
    with pytest.raises(ValueError, match="cut off"):
        read_reference(tmp_path / "mine.csv")


def test_a_last_cell_that_may_be_cut_gets_a_warning(tmp_path):
    (tmp_path / "mine.csv").write_text("problem,solved,nit\nA,True,12")
    with pytest.warns(UserWarning, match="check that it is not cut off"):
        assert list(read_reference(tmp_path / "mine.csv").rows["iterations"]) == [12]


def test_an_old_code_page_does_no_harm_outside_the_cells_that_are_read(tmp_path):
    text = "Meine Läufe\nproblem;solved;Größe\nHS71;WAHR;mäßig\n"
    (tmp_path / "mine.csv").write_text(text, encoding="cp1252")
    assert list(read_reference(tmp_path / "mine.csv").rows["problem"]) == ["HS71"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.encode("cp1252"), "line 3: 'Mod\ufffdle' is not UTF-8 text; save the file as UTF-8"),
        (CLEAN.encode("utf-32"), "mine.csv is not UTF-8 text; save the file as UTF-8"),
        (CLEAN.encode("utf-16-le"), "mine.csv is not UTF-8 text; save the file as UTF-8"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "is a workbook"),
    ],
    ids=["cp1252", "utf-32", "utf-16 with no mark", "xls"],
)
def test_what_is_not_utf_8_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "mine.csv").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read_reference(tmp_path / "mine.csv")
