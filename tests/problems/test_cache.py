import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pfsqp_problems import cache, fingerprint, load
from pfsqp_problems.s2mpj import building

pytestmark = pytest.mark.usefixtures("empty_cache")


def read(path):
    return cache.read(path, building.CACHED_PARTS)


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


@pytest.mark.parametrize("name", ["HS71", "ARGLINB"])
def test_a_second_load_needs_no_s2mpj(name, monkeypatch):
    first = load(name)
    monkeypatch.delattr(building, "direct_problem")
    second = load(name)
    assert fingerprint(second) == fingerprint(first)
    assert (second.variable_names, second.row_names) == (first.variable_names, first.row_names)
    at = first.x0, 2.0, np.ones(first.m)
    np.testing.assert_array_equal(second.hessian(*at), first.hessian(*at))


def test_a_damaged_file_is_rebuilt(empty_cache):
    expected = fingerprint(load("HS6"))
    (path,) = files(empty_cache)
    whole = path.read_bytes()
    flips = (
        whole[:at] + bytes([whole[at] ^ 16]) + whole[at + 1 :] for at in range(0, len(whole), 97)
    )
    for damaged in (b"", b"text", whole[: len(whole) // 2], *flips):
        path.write_bytes(damaged)
        problem = load("HS6")
        assert (problem.evaluation, fingerprint(problem)) == ("graph", expected)
    assert read(path) is not None


def test_parameters_and_versions_have_files_of_their_own(empty_cache, monkeypatch):
    assert load("CATENARY:4").n != load("CATENARY:5").n
    monkeypatch.setattr(cache, "FORMAT_VERSION", cache.FORMAT_VERSION + 1)
    load("CATENARY:4")
    assert len(files(empty_cache)) == 3


def test_writers_at_once_leave_one_whole_file(empty_cache):
    with ThreadPoolExecutor(4) as pool:
        assert len({fingerprint(problem) for problem in pool.map(load, ["HS71"] * 8)}) == 1
    (path,) = files(empty_cache)
    assert read(path) is not None


def test_a_cache_that_cannot_be_written_only_warns(empty_cache):
    empty_cache.write_text("a file is in the way")
    with pytest.warns(RuntimeWarning, match="set PFSQP_CACHE"):
        assert load("HS71").n == 4


@pytest.mark.parametrize("mode", [0o620, 0o602, "another owner"])
def test_a_file_that_another_user_could_have_written_is_not_read(empty_cache, monkeypatch, mode):
    load("HS6")
    (path,) = files(empty_cache)
    assert read(path) is not None
    if mode == "another owner":
        monkeypatch.setattr(os, "geteuid", lambda: path.stat().st_uid + 1)
    else:
        path.chmod(mode)
    assert read(path) is None
    assert load("HS6").n == 2
