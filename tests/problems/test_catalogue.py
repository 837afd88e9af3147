import gzip
import pickle
from pathlib import Path

import pytest

from pfsqp_problems import ProblemError, fingerprint, lists, load, problem_sets, select

pytestmark = pytest.mark.usefixtures("empty_cache")


def names(*items, **filters):
    return [entry.name for entry in select(items, **filters)]


@pytest.fixture
def model():
    return Path(select("examples")[0].spec).read_bytes()


@pytest.mark.parametrize("name", [name for name in problem_sets() if name != "pycutest"])
def test_a_set_is_described_without_loading(name, empty_cache):
    entries = select(name.upper())
    assert entries
    assert all(entry.n for entry in entries)
    assert pickle.loads(pickle.dumps(entries)) == entries
    assert not empty_cache.exists()


def test_hs_is_the_numbered_problems_in_order():
    hs = names("hs")
    assert (hs[:2], hs[-1]) == (["HS1", "HS2"], "HS119")
    assert not {"HS268", "HS21MOD"} & set(hs)


def test_each_problem_comes_once():
    assert names("HS71", "hs6", "s2mpj:hs71", "CATENARY:5", "catenary:n+1=5") == [
        "HS71",
        "HS6",
        "CATENARY:N+1=5",
    ]


@pytest.mark.parametrize(
    ("first", "same", "other"),
    [
        ("GENROSE", "GENROSE:N=10", "GENROSE:N=11"),
        ("DTOC1L:N=5,NX=2", "DTOC1L:N=5", "DTOC1L:N=5,NX=3"),
        ("elliptic-control:200", "elliptic-control:205", "elliptic-control:250"),
    ],
)
def test_two_spellings_of_a_size_are_one_problem(first, same, other):
    assert fingerprint(load(first)) == fingerprint(load(same))
    assert names(first, same, other) == [first, other]


def test_one_problem_of_a_companion_set():
    first = select("vi")[0]
    assert select(first.spec.upper()) == [first]
    with pytest.raises(ProblemError, match=f"did you mean '{first.name}'"):
        select(f"{first.spec}?")


def test_filters():
    some = ("ROSENBR", "HS1", "HS21", "HS71", "HS118")
    assert names(*some, min_n=4, max_n=4) == ["HS71"]
    assert names(*some, max_m=0) == ["ROSENBR", "HS1"]
    assert names(*some, min_m=2, constraints=["linear"]) == ["HS118"]
    assert names(*some, constraints=["none", "Nonlinear"]) == ["ROSENBR", "HS71"]


def test_a_filter_loads_a_problem_whose_size_is_unknown():
    assert names("CATENARY:4", "CATENARY:10", min_n=20) == ["CATENARY:N+1=10"]


def test_a_folder_gives_its_models_under_distinct_names(tmp_path, model):
    for name in ("a/x.nl", "b/x.nl", "b/Y.NL", "b/._x.nl", ".git/z.nl", "notes.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(model)
    (tmp_path / "packed.nl.gz").write_bytes(gzip.compress(model))
    entries = select([tmp_path, tmp_path / "b" / ".." / "a" / "x.nl"])
    assert [entry.name for entry in entries] == ["a/x.nl", "Y", "b/x.nl", "packed"]
    assert all(load(entry.spec).n == entry.n for entry in entries)


def test_a_broken_file_is_listed_and_fails_when_loaded(tmp_path):
    (tmp_path / "broken.nl").write_text("not a model")
    (entry,) = select(tmp_path, max_n=5)
    with pytest.raises(ProblemError, match=r"broken\.nl"):
        load(entry.spec)


def test_a_name_wins_over_a_folder_of_that_name(tmp_path, model, monkeypatch):
    (tmp_path / "hs").mkdir()
    (tmp_path / "hs" / "mine.nl").write_bytes(model)
    monkeypatch.chdir(tmp_path)
    assert names("hs")[0] == "HS1"
    assert names("./hs") == ["mine"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_list_however_it_was_saved(tmp_path, model, encoding, newline):
    (tmp_path / "my model.nl").write_bytes(model)
    lines = ["HS71", "# café", "", "  hs6 # easy", '"DTOC1L:5,1",', "my model.nl", ";"]
    (tmp_path / "list.txt").write_bytes(newline.join(lines).encode(encoding))
    assert names(tmp_path / "list.txt") == ["HS71", "HS6", "DTOC1L:N=5,NX=1", "my model"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"HS1\n\nROSENBRR\n", r"list\.txt, line 3: unknown problem 'ROSENBRR'"),
        (b"# nothing\n", "lists no problems"),
        (b"list.txt\n", "lists itself"),
        (b"caf\xe9.nl\n", "line 1: .* is not UTF-8 text"),
        ("HS1\n".encode("utf-32"), "list.txt is not UTF-8 text"),
        (b"HS1\n" * (lists.MAX_BYTES // 4 + 1), "larger than the limit"),
    ],
    ids=["unknown", "empty", "circular", "code page", "utf-32", "long"],
)
def test_a_bad_list(tmp_path, content, message):
    (tmp_path / "list.txt").write_bytes(content)
    with pytest.raises(ProblemError, match=message):
        select(tmp_path / "list.txt")


def test_unknown_items_get_the_nearest_name(tmp_path, model):
    (tmp_path / "model.nl").write_bytes(model)
    (tmp_path / "empty").mkdir()
    for item, message in [
        ("cutest_small", "did you mean 'cutest-small'"),
        (tmp_path / "modle.nl", r"did you mean .*model\.nl"),
        (tmp_path / "empt", "did you mean .*empty"),
        (tmp_path / "empty", r"holds no \.nl"),
    ]:
        with pytest.raises(ProblemError, match=message):
            select(item)
    with pytest.raises(ProblemError, match="did you mean 'linear'"):
        select("hs", constraints=["lineer"])
