"""Choosing among SIF files, with a stand-in for SIFDecode. `test_pycutest.py` has the real one."""

from types import SimpleNamespace

import pytest

from pfsqp_problems import ProblemError, cutest, load, problem_sets, select
from sif_files import BOWL

DECODER = """#!/bin/sh
echo run >> "$0.calls"
grep -q BROKEN "$1" && exit 1
echo " There are $(awk '$2 == "N" { print $3 }' "$1") variables bounded only from below"
echo " There is 1 free variable"
grep -q QLR2 "$1" && echo " There are 3 linear inequality constraints"
echo " The objective function uses 7 nonlinear groups"
"""


@pytest.fixture
def calls(tmp_path, monkeypatch, empty_cache):
    (folder := tmp_path / "sif").mkdir()
    (folder / "BOWL.SIF").write_text(BOWL)
    (folder / "QP.SIF").write_text(BOWL.replace("SBR2-AN-V-0", "C-CQLR2-AN-V-V"))
    (folder / "BROKEN.SIF").write_text(BOWL.replace("BOWL", "BROKEN").replace("SBR2", "OUR2"))
    (decoder := tmp_path / "sifdecoder").write_text(DECODER)
    decoder.chmod(0o755)
    paths = SimpleNamespace(get_sifdecoder_path=lambda: str(decoder))
    module = SimpleNamespace(get_mastsif_path=lambda: str(folder), system_paths=paths)
    monkeypatch.setattr(cutest, "_pycutest", lambda: module)
    (log := tmp_path / "sifdecoder.calls").touch()
    return lambda: len(log.read_text().split())


def test_the_collection_is_a_set_whose_classes_need_no_decoding(calls):
    assert "pycutest" in problem_sets()
    assert [entry.name for entry in select("pycutest")] == ["BOWL", "BROKEN", "QP"]
    (entry,) = select("pycutest", objective="quadratic", classification="*L")
    assert (entry.spec, entry.classification, calls()) == ("pycutest:QP", "QLR2-AN-V-V", 0)


def test_sizes_are_decoded_once_and_only_for_what_the_class_leaves(calls):
    for _ in range(2):
        (entry,) = select("pycutest", objective="quadratic", min_m=1)
        assert (entry.n, entry.m, entry.constraints, calls()) == (3, 3, "linear", 1)
    (entry,) = select("pycutest:BOWL:N=40", min_n=10)
    assert (entry.n, entry.m, entry.constraints) == (41, 0, "bounds")


def test_a_file_that_cannot_be_decoded_stays_so_that_its_error_is_reported(calls):
    assert [entry.name for entry in select("pycutest", min_n=1000)] == ["BROKEN"]


def test_a_path_or_a_folder_gives_sif_files_however_they_were_saved(calls, tmp_path):
    (path := tmp_path / "my bowl.sif").write_text("\ufeff" + BOWL, newline="\r\n")
    (entry,) = select(path, classification="SB", max_n=3)
    assert (entry.name, entry.source, entry.n) == ("my bowl", "sif", 3)
    select("pycutest:BOWL", max_n=3)
    assert calls() == 1  # the decoder would get the same bytes
    assert len(select(tmp_path / "sif")) == 3
    with pytest.raises(ProblemError, match=r"absent\.SIF: cannot be read"):
        load(tmp_path / "absent.SIF")
