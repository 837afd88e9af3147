import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

pytestmark = pytest.mark.filterwarnings("ignore:IPOPT's option")


@pytest.fixture
def script(monkeypatch, tmp_path):
    scripts = Path(__file__).parents[2] / "scripts"
    monkeypatch.syspath_prepend(scripts)
    monkeypatch.chdir(tmp_path)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # The script sets them.
        monkeypatch.setenv(name, "1")
    return SimpleNamespace(**runpy.run_path(scripts / "time_interfaces.py"))


def test_every_interface_gives_the_right_answer(script):
    for name, interface in script.INTERFACES.items():
        for feature in interface.features[: 1 if name == "command" else None]:
            chain = script.posed(feature, 5)
            assert script.is_right(chain, feature, *interface.prepare(chain, True)()), name


def test_a_wrong_answer_gets_no_time(script):
    def cell(prepare):
        return script.cell(script.Interface(prepare, "", ()), "exact Hessian", 5, True, 1)

    assert cell(lambda chain, _: lambda: (True, 0 * chain.x0)) == "**wrong**"
    assert cell(script.models.through_casadi).endswith(")")
