import codecs
import gzip
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nl_files import EVERYTHING, nl_binary, nl_text
from pfsqp_problems.errors import ProblemError, UnsupportedProblemError
from pfsqp_problems.nl import describe_nl, load_nl

POINT = np.array([0.3, -0.4, 0.9])


@pytest.fixture
def load(tmp_path):
    def load(content, name="model.nl", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_nl(path, **options)

    return load


def assert_is_everything(problem):
    x, y, z = POINT
    ratio = x * z / (2 + np.cos(y))
    rows = [x + y * z + 70000, np.exp(y), -0.25 + 2 * (z - 0.25), max(x, abs(y)), 0]
    assert problem.objective(POINT) == pytest.approx((x * z) ** 2 + np.sin(ratio) - z)
    assert_allclose(problem.constraints(POINT), rows + x * np.arange(1, 6))
    assert_array_equal(problem.x0, [0.3, 0, -0.7])
    assert_array_equal(problem.multipliers0, [0, 4, 0, 0, 0])
    assert_array_equal(problem.row_lower, [-1, -np.inf, -7, -np.inf, 0.5])
    assert_array_equal(problem.row_upper, [9, 8, np.inf, np.inf, 0.5])


SAVED_FORMS = {
    "plain": EVERYTHING,
    "crlf": EVERYTHING.replace("\n", "\r\n"),
    "cr": EVERYTHING.replace("\n", "\r"),
    "comments": EVERYTHING.replace("\n", "\t# größe\n").encode("latin-1"),
    "blank lines": EVERYTHING.replace("\n", "  \n\n"),
    "bom": codecs.BOM_UTF8 + EVERYTHING.encode(),
    "utf-16": EVERYTHING.encode("utf-16"),
    "gzip": gzip.compress(EVERYTHING.encode()),
    "little-endian": nl_binary(EVERYTHING, "<"),
    "big-endian": nl_binary(EVERYTHING, ">"),
    "short operators": nl_binary(EVERYTHING, ">", "z"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_every_saved_form_gives_the_same_problem(load, form):
    assert_is_everything(load(SAVED_FORMS[form]))


@pytest.mark.parametrize("encoding", ["utf-32", "utf-16-le", "utf-16-be"])
def test_an_encoding_that_is_not_read_is_named_as_the_cause(load, encoding):
    with pytest.raises(ProblemError, match="save the file as UTF-8"):
        load(EVERYTHING.encode(encoding))


def test_a_problem_survives_pickling(load):
    assert_is_everything(pickle.loads(pickle.dumps(load(EVERYTHING))))


def test_objno_chooses_the_objective_and_its_sense(load):
    second, none = load(EVERYTHING, objno=2), load(EVERYTHING, objno=0)
    assert (second.maximize, none.maximize) == (True, False)
    assert second.objective(POINT) == pytest.approx(0.3 * -0.4 - 2 * 0.9)
    assert none.objective(POINT) == 0
    with pytest.raises(ProblemError, match="objno must be from 0 to 2, not 3"):
        load(EVERYTHING, objno=3)


def test_a_model_needs_no_objective(load):
    problem = load(nl_text(1, rows=["o41 v0"]))
    assert (problem.objno, problem.objective(np.ones(1))) == (0, 0)


def test_names_come_from_the_files_beside_the_model(load, tmp_path):
    (tmp_path / "a.b.col").write_bytes(codecs.BOM_UTF8 + "x[1]\r\nx['é f']\r\nz\r\n".encode())
    (tmp_path / "a.b.row").write_text("a\nb\nc\nd\ne\ncost\nprofit\n")
    problem = load(SAVED_FORMS["gzip"], "a.b.nl.gz")
    assert problem.name == "a.b"
    assert problem.variable_names == ["x[1]", "x['é f']", "z"]
    assert problem.row_names == list("abcde")


def test_too_few_names_are_ignored_with_a_warning(load, tmp_path):
    (tmp_path / "model.col").write_text("x\n")
    with pytest.warns(UserWarning, match="has 1 names, where the model needs 3"):
        assert load(EVERYTHING).variable_names is None


def test_describing_needs_only_the_header(tmp_path):
    path = tmp_path / "model.nl"
    path.write_text(EVERYTHING[:120])
    entry = describe_nl(path)
    assert (entry.name, entry.n, entry.m, entry.constraints) == ("model", 3, 5, "nonlinear")


def test_integer_variables_are_refused_by_name_unless_relaxed(load, tmp_path):
    (tmp_path / "model.col").write_text("flow\ntrucks\n")
    text = nl_text(2, ["v0"], header={7: "0 1 0 0 0"})
    with pytest.raises(UnsupportedProblemError, match="integer variables, such as trucks"):
        load(text)
    assert load(text, relax_integrality=True).n == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (nl_text(2, ["v0"], segments="S0 2 sosno;0 1;1 1"), "SOS"),
        (nl_text(1, ["v0"], segments="L0;o22;v0;n1"), "logical constraints"),
        (nl_text(1, ["f0 v0"], segments="F0 1 -1 gamma"), "imported functions, such as 'gamma'"),
        (nl_text(1, ["o59 1 v0"]), "counting"),
        (nl_text(0), "no variables"),
    ],
)
def test_unsupported_features_are_refused_with_the_cause(load, text, cause):
    with pytest.raises(UnsupportedProblemError, match=cause):
        load(text, relax_integrality=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: the file is empty"),
        ("var x;\n", "line 1: this is not a .nl file"),
        (nl_text(1, ["v0"], header={2: "2000000000 0 1"}), "line 2: the header promises more"),
        (nl_text(1, ["v0"], header={8: "0 2000000000"}), "line 8: the header promises more"),
        (nl_text(1, ["v0"], header={2: "1 -1 1"}), "line 2: a count in the header is negative"),
        (nl_text(1, ["o99 v0"]), "line 12: unknown operator 99"),
        (nl_text(1, ["v1"]), "line 12: variable 1 does not exist"),
        (nl_text(1, ["v1"], defined=["o41 v1"]), "line 13: variable 1 .* not defined yet"),
        (nl_text(1, ["n1,5"]), "line 12: expected a number, found '1,5'"),
        (nl_text(1, ["nnan"]), "line 12: expected a number"),
        (nl_text(1, ["o11 0"]), "line 13: operator 11 needs at least one operand"),
        (nl_text(1, ["o54 2000000000 v0"]), "line 15: expected an operator"),
        (nl_text(1, ["o64 3 n1 n2 n1 n0 n1 v0"]), "breakpoints .* not in order"),
        (nl_text(1, ["v0"], segments="O0 0;n1"), "line 13: segment O0 appears twice"),
        (nl_text(2, ["v0"], segments="x2;0 1;0 2"), "line 13: variable 0 is listed twice"),
        (nl_text(1, ["v0"], segments="x1;-1 1"), "line 12: variable -1 is out of range"),
        (nl_binary(nl_text(1, ["o99"]), ">"), "byte 78: unknown operator 99"),
        (SAVED_FORMS["gzip"][:-9], "gzip data is truncated"),
    ],
    ids=lambda value: value if len(value) < 60 and isinstance(value, str) else "",
)
def test_a_malformed_file_gets_its_place_and_cause(load, content, message):
    with pytest.raises(ProblemError, match=rf"model\.nl: .*{message}"):
        load(content)


@pytest.mark.parametrize(("form", "place"), [("plain", "line"), ("big-endian", "(line|byte)")])
def test_every_truncation_is_noticed(load, form, place):
    content = SAVED_FORMS[form]
    for length in range(len(content)):
        with pytest.raises(ProblemError, match=rf"{place} \d+: "):
            load(content[:length])


def test_a_missing_file_is_a_clean_error(tmp_path):
    with pytest.raises(ProblemError, match=r"absent\.nl: cannot be read"):
        load_nl(tmp_path / "absent.nl")
