from pathlib import Path

import pytest

from pfsqp import Options
from pfsqp_bridges._ampl.keywords import read_keywords


def test_arguments_override_the_environment_in_every_spelling():
    environment = "tol 1e-3 max_iter = 7 variant= paper trace='my run.csv' objno =2"
    keywords = read_keywords(environment, ["TOL=1e-9", "plot=my run.png", "print_level", "0"])
    assert keywords.settings.options == Options(tol=1e-9, max_iter=7, variant="paper")
    assert (keywords.trace, keywords.plot) == (Path("my run.csv"), Path("my run.png"))
    assert keywords.objno == 2


def test_ipopts_names_are_translated():
    arguments = ["time_limit=1", "max_cpu_time=9", "hessian_approximation=limited-memory"]
    expected = Options(time_limit=9, hessian="quasi-newton", verbose=True)
    assert read_keywords("", arguments).settings.options == expected


@pytest.mark.parametrize("name", ["mu_init", "linear_solver", "mu_strategy"])
def test_an_ipopt_option_that_does_not_apply_warns_once(name):
    with pytest.warns(UserWarning, match=f"{name} does not apply") as caught:
        keywords = read_keywords(f"{name}=1", [f"{name}=1"])
    assert len(caught) == 1
    assert keywords.settings.options == read_keywords("", []).settings.options


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("max_itr=3", "unknown option 'max_itr'; did you mean 'max_iter'"),
        ("tol", "'tol' has no value"),
        ("tol=tight", "tol must be a number"),
        ("objno=-1", "objno must be a whole number"),
        ("relax_integrality=maybe", "must be yes or no"),
        ("hessian_approximation=limited", "did you mean 'limited-memory'"),
    ],
)
def test_a_bad_option_names_the_cause(argument, message):
    with pytest.raises(ValueError, match=message):
        read_keywords("", [argument])
