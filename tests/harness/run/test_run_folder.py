import contextlib
import csv
import errno
import itertools
import json
import os
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest

from pfsqp_harness import load_run
from pfsqp_harness.errors import UsageError
from pfsqp_harness.store.writing import Record, open_run

Step = namedtuple("Step", ["iteration", "phase", "gap"])
NAMES = ["<b>=1+1&", "=1+1", "'=1", "-2", "@a", "NA", "007", "../up", 'a,"b"\nc', "Größe", "größe"]


def write(folder, *rows):
    with open_run(folder, {}) as store:
        for row in rows:
            store.add(Record({"solver": "s", **row}))


def test_names_stay_text_and_come_back_whole(tmp_path):
    with open_run(tmp_path, {}) as store:
        for number, name in enumerate(NAMES):
            row = {"problem": name, "solver": name, "objective": -0.1}
            store.add(Record.encode(row, [Step(number, "start", 0.1)], {"corners": np.eye(2)}))
    run = load_run(tmp_path)
    assert list(run.rows["problem"]) == NAMES
    assert set(run.rows["objective"]) == {-0.1}
    for number, name in enumerate(NAMES):
        trace = run.trace(name, name)
        assert trace.to_dict("records") == [{"iteration": number, "phase": "start", "gap": 0.1}]
        assert trace.attrs == {"corners": [[1, 0], [0, 1]]}
    with (tmp_path / "runs.csv").open(newline="", encoding="utf-8") as file:
        assert not any(row["problem"][0] in "=+-@" for row in csv.DictReader(file))
    assert len({path.name.lower() for path in (tmp_path / "traces").iterdir()}) == 2 * len(NAMES)


def test_another_kind_of_problem_adds_its_columns(tmp_path):
    write(tmp_path, {"problem": "a"}, {"problem": "b", "lower_bound": 1.5})
    write(tmp_path, {"problem": "c"})
    assert load_run(tmp_path).rows["lower_bound"].fillna(0).tolist() == [0, 1.5, 0]


def test_a_row_cut_at_any_byte_costs_at_most_that_row(tmp_path):
    write(tmp_path, {"problem": "a"})
    write(tmp_path)
    table = tmp_path / "runs.csv"
    intact = len(table.read_bytes())
    write(tmp_path, {"problem": "é", "verified": True, "traceback": 'x, "y"\nz', "key": "k"})
    whole = table.read_bytes()
    for length in range(intact, len(whole)):
        table.write_bytes(whole[:length])
        write(tmp_path, {"problem": "c"})
        assert list(load_run(tmp_path).rows["problem"]) in (["a", "c"], ["a", "é", "c"])


def test_a_table_saved_by_a_spreadsheet_still_reads(tmp_path):
    write(tmp_path, {"problem": "a", "verified": True})
    table = tmp_path / "runs.csv"
    table.write_bytes(b"\xef\xbb\xbf" + table.read_bytes().replace(b"True", b"TRUE") + b",,,\r\n")
    assert load_run(tmp_path).rows["verified"].tolist() == [True]
    table.write_bytes(table.read_bytes().replace(b"TRUE", b"WAHR"))
    with pytest.raises(UsageError, match="row 2: verified must be True or False, not 'WAHR'"):
        load_run(tmp_path)


def test_a_users_notes_survive_and_another_encoding_is_named(tmp_path):
    write(tmp_path, {"problem": "a", "notes": "größer"})
    write(tmp_path, {"problem": "b"})
    assert load_run(tmp_path).rows["notes"][0] == "größer"
    table = tmp_path / "runs.csv"
    table.write_bytes(table.read_bytes().decode().encode("cp1252"))
    with pytest.raises(UsageError, match="is not UTF-8"):
        load_run(tmp_path)


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    content = json.dumps({"format_version": 2})
    (tmp_path / "run.json").write_text(content)
    for use in (load_run, write):
        with pytest.raises(UsageError, match="format version 2"):
            use(tmp_path)
    assert (tmp_path / "run.json").read_text() == content


def test_someone_elses_table_is_left_alone(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(UsageError, match="choose another --out"):
        write(tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "mine"


def test_importing_the_package_loads_no_numpy():
    code = "import sys, pfsqp_harness; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


class Killed(BaseException):
    pass


def test_a_replacement_stopped_at_any_write_leaves_a_row_with_its_own_trace(tmp_path, monkeypatch):
    def add(store, number):
        row = {"problem": "a", "solver": "s", "iterations": number, "key": f"k{number}-p"}
        store.add(Record.encode(row, [Step(number, "start", 0.1)], {}))

    def stopping_open(path, *arguments, real=Path.open, **keywords):
        if next(writes) == stop:
            raise Killed
        return real(path, *arguments, **keywords)

    seen = set()
    for stop in range(6):
        with open_run(tmp_path / str(stop), {}) as store:
            add(store, 1)
            with monkeypatch.context() as patch, contextlib.suppress(Killed):
                writes = itertools.count()
                patch.setattr(Path, "open", stopping_open)
                add(store, 2)
        run = load_run(store.folder)
        (number,) = run.rows["iterations"]
        assert run.trace("a", "s")["iteration"].tolist() == [number]
        seen.add(number)
    assert seen == {1, 2}
    assert len(list((store.folder / "traces").iterdir())) == 1


def test_a_full_disk_names_the_file_and_spoils_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write(tmp_path, {"problem": "a"})
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left on device: .*run\.json"):
        write(tmp_path, {"problem": "b"})
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before
