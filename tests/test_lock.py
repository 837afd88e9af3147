"""`make` installs the lock without resolving it, so nothing else would notice a stale one."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
LINES = (ROOT / "requirements.lock").read_text(encoding="utf-8").splitlines()
PINS = [Requirement(line) for line in LINES if not line.startswith("#")]


def needed(lines):
    for requirement in map(Requirement, lines):
        if requirement.name == "pfsqp":
            for extra in requirement.extras:
                yield from needed(SETTINGS["project"]["optional-dependencies"][extra])
        else:
            yield requirement


def test_the_lock_pins_all_that_make_needs_within_its_range():
    lines = [*SETTINGS["build-system"]["requires"], *SETTINGS["project"]["dependencies"]]
    for requirement in needed([*lines, "pfsqp[dev]"]):
        pins = [pin for pin in PINS if pin.name == canonicalize_name(requirement.name)]
        versions = [str(pin.specifier).removeprefix("==") for pin in pins]
        assert versions, f"{requirement} is not locked; run make test-newest"
        assert all(each in requirement.specifier for each in versions), (requirement, versions)


def test_the_lock_names_no_address():
    assert not [line for line in LINES if "://" in line]
