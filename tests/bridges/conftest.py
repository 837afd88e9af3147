import os
import sysconfig

import pytest

from pfsqp_bridges.command import main


@pytest.fixture
def ipopt_link(tmp_path, monkeypatch, capsys):
    """The commands `pfsqp` and `ipopt` first on PATH, in an empty working folder."""
    from pyomo.common import Executable

    folder = tmp_path / "my links"
    assert main(["--link-ipopt", str(folder)]) == 0
    capsys.readouterr()
    for first in (sysconfig.get_path("scripts"), folder):
        monkeypatch.setenv("PATH", str(first), prepend=os.pathsep)
    for name in ("pfsqp", "ipopt"):
        monkeypatch.delenv(f"{name}_options", raising=False)
        Executable(name).rehash()
    monkeypatch.chdir(tmp_path)
    return folder / "ipopt"


@pytest.fixture
def solves(monkeypatch):
    """A list that grows with each solve of pfsqp's in this process."""
    from pfsqp_bridges.solving import Bridge

    seen, solve = [], Bridge.solve
    monkeypatch.setattr(Bridge, "solve", lambda *a, **k: seen.append(1) or solve(*a, **k))
    return seen
