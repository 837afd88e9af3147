import runpy
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "scripts" / "check_private_imports.py"


@pytest.mark.parametrize(
    ("line", "is_refused"),
    [
        ("from pfsqp_bridges._ampl.run import solve_model", True),
        ("from pfsqp_bridges import _recording", True),
        ("import pfsqp._kernel", True),
        ("def f():\n    from pfsqp.options import Options, _hidden", True),
        ("from pfsqp import __version__", False),
        ("from pfsqp_harness.cli import _COMMANDS", False),
        ("from pfsqp_bridges.disk import replace_file as _replace", False),
    ],
)
def test_only_another_packages_private_names_are_refused(tmp_path, line, is_refused):
    (folder := tmp_path / "harness" / "pfsqp_harness").mkdir(parents=True)
    (folder / "module.py").write_text(line)
    assert len(list(runpy.run_path(SCRIPT)["faults"](tmp_path))) == is_refused
