"""The installed version of a package that pfsqp uses, beside the range in pyproject.toml."""

from functools import cache
from importlib.metadata import requires, version

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet


@cache
def ranges() -> dict[str, SpecifierSet]:
    """Of every package that pfsqp or one of its users' extras needs."""
    return {
        requirement.name: requirement.specifier
        for requirement in map(Requirement, requires("pfsqp") or ())
        if not any(f'extra == "{extra}"' in str(requirement.marker) for extra in ("dev", "test"))
    }


def range_of(package: str) -> str:
    """As it is usually written, with the lower bound first."""
    return ",".join(sorted(map(str, ranges()[package]), reverse=True))


@cache
def is_in_range(package: str) -> bool:
    return ranges()[package].contains(version(package), prereleases=True)


def version_fault(package: str) -> str | None:
    """What to do about an installed package, if it is outside its range."""
    if is_in_range(package):
        return None
    advice = f'pip install "{package}{range_of(package)}"'
    return f"{package} {version(package)} is outside the range that works; run: {advice}"
