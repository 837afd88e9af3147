import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

from pfsqp import Options, Outcome
from pfsqp_bridges.options import is_option, read_settings
from pfsqp_bridges.statuses import IPOPT_STATUSES

FILE = '# für Müller\nmax_iter 7 # steps\n\ntol\t1d-9\nmax_iter 8\noutput_file "my #1 ü.log"\n'


def test_text_and_python_values_mean_the_same():
    text = {"PRINT_LEVEL": "5.0", "max_iter": "9", "file_append": "Yes", "dual_inf_tol": "1D-3"}
    values = {"print_level": 5.0, "max_iter": 9.0, "file_append": True, "dual_inf_tol": 1e-3}
    assert read_settings(text) == read_settings(values) != read_settings()


@pytest.mark.parametrize(
    ("pairs", "seconds"),
    [
        ([("max_cpu_time", 2), ("max_wall_time", 9)], 2),
        ([("max_cpu_time", 9), ("max_wall_time", 2)], 2),
        ([("max_cpu_time", 2), ("max_cpu_time", 9)], 9),
        ([("max_cpu_time", 2), ("time_limit", 9)], 9),
        ([], math.inf),
    ],
)
def test_the_smaller_of_ipopts_time_limits_holds(pairs, seconds):
    assert read_settings(pairs).options.time_limit == seconds


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("mu_int", 1, "did you mean 'mu_init'"),
        ("print_level", 4.5, "print_level must be a whole number"),
        ("constr_viol_tol", 0, "constr_viol_tol must be a positive number"),
        ("max_cpu_time", "long", "max_cpu_time must be a number of seconds"),
        ("nlp_scaling_method", "user", "did you mean 'user-scaling'"),
        ("obj_scaling_factor", 0, "other than 0"),
        ("output_file", 3, "the name of a file"),
    ],
)
def test_a_bad_option_names_the_cause(name, value, message):
    with pytest.raises(ValueError, match=message):
        read_settings({name: value})


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_options_file_overrides_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "my.opt"
    path.write_text(FILE, encoding, newline=newline)
    settings = read_settings({"option_file_name": path, "max_iter": 1})
    assert settings.options == Options(max_iter=7, tol=1e-9, verbose=True)
    assert settings.output_file == Path("my #1 ü.log")


def test_an_old_code_page_is_refused_only_outside_comments(tmp_path):
    path = tmp_path / "my.opt"
    path.write_text("max_iter 7  # größer\n", "cp1252")
    assert read_settings({"option_file_name": path}).options.max_iter == 7
    path.write_text("max_iter 7\noutput_file ü.log\n", "cp1252")
    with pytest.raises(ValueError, match=r"line 2: .* is not UTF-8 text; save the file as UTF-8"):
        read_settings({"option_file_name": path})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tol 1e-8\nmax_iter\n", "my.opt, line 2: 'max_iter' has no value"),
        ("tol=1e-8", "my.opt, line 1: write `name value`"),
        ("\ntol = 1e-8", "my.opt, line 2: write `name value`"),
        ("toll 1e-8", "my.opt: unknown option 'toll'"),
        ("tol 0,001", "my.opt: tol must be a number"),
    ],
)
def test_a_bad_options_file_is_named_with_the_cause(tmp_path, text, message):
    (tmp_path / "my.opt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_settings({"option_file_name": tmp_path / "my.opt"})


def test_a_missing_options_file_is_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="there is no options file"):
        assert read_settings({"option_file_name": tmp_path / "absent"}) == read_settings()


def test_every_option_that_casadis_ipopt_documents_is_known():
    code = (
        "import casadi; x = casadi.SX.sym('x');"
        "shown = dict(print_options_documentation='yes', print_advanced_options='yes');"
        "casadi.nlpsol('s', 'ipopt', {'x': x, 'f': x * x}, {'ipopt': shown})(x0=0)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    names = re.findall(r'^([a-z]\w+) +(?:\("|\S+ +<=? +\()', printed, re.MULTILINE)
    assert len(names) > 200
    assert [name for name in names if not is_option(name)] == []


def test_only_optimal_is_a_success_to_ipopts_callers():
    assert [o for o in Outcome if IPOPT_STATUSES[o].code in (0, 1, 6)] == [Outcome.OPTIMAL]
