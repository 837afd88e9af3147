"""From what a user writes to the source that has the problem."""

import difflib
import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Protocol

from pfsqp.names import unknown_name
from pfsqp_problems import ampl_model, cutest, nl, s2mpj, scalable
from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.entry import Entry, completed_by
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.parameters import Parameters, parse_parameters, with_parameters

MODEL_SUFFIXES = (".nl", ".nl.gz", ".mod", ".sif")


class NamedSource(Protocol):
    """A module whose problems have names and parameters."""

    def names(self) -> Collection[str]: ...
    def default_parameters(self, name: str) -> Parameters: ...
    def describe(self, name: str, parameters: Parameters) -> Entry: ...
    def load(self, name: str, parameters: Parameters) -> LoadedProblem: ...


_SOURCES: dict[str, NamedSource] = {
    s2mpj.SOURCE: s2mpj,
    scalable.SOURCE: scalable,
    cutest.SOURCE: cutest,
}
_WITHOUT_PREFIX: tuple[NamedSource, ...] = (s2mpj, scalable)


class SourceStatus(NamedTuple):
    name: str
    available: bool
    detail: str  # what it offers, or else what to install


def load(spec: str | os.PathLike[str]) -> LoadedProblem:
    if is_model_file(spec):
        readers = {".mod": ampl_model.load_mod, ".sif": cutest.load_file}
        read: Callable[[Path], LoadedProblem] = readers.get(_suffix(spec), nl.load_nl)
        return read(Path(spec))
    source, name, parameters = _resolve(os.fspath(spec), ())
    return source.load(name, parameters)


def describe(spec: str | os.PathLike[str], other_names: Iterable[str] = ()) -> Entry:
    """The entry of what `load` would load. An error may suggest one of `other_names`."""
    if is_model_file(spec):
        return _describe_file(Path(os.path.abspath(spec)))
    source, name, parameters = _resolve(os.fspath(spec), other_names)
    return source.describe(name, parameters)


def completed(entry: Entry) -> Entry:
    """With all that only loading, or decoding a SIF file, can tell; or as it is if that fails."""
    try:
        if entry.objective and entry.source == cutest.FILE_SOURCE:
            return replace(entry, **cutest.sizes(Path(entry.spec), {}))
        if entry.objective and entry.source == cutest.SOURCE:
            _, name, parameters = _resolve(entry.spec, ())
            return replace(entry, **cutest.sizes(cutest.sif_file(name), parameters))
        return completed_by(load(entry.spec), entry)
    except ProblemError:
        return entry


def canonical(spec: str) -> str:
    """The same for two entries' specs that mean one problem, as `GENROSE:N=10` and `GENROSE`."""
    if is_model_file(spec) or ("=" not in spec and spec.partition(":")[0] not in scalable.names()):
        return spec
    try:
        source, name, parameters = _resolve(spec, ())
    except ProblemError:  # a stored run can name a source that this machine lacks
        return spec
    if source is scalable:  # a model rounds its size
        return f"{name}:{scalable.describe(name, parameters).n} variables"
    defaults = source.default_parameters(name)
    changed = {key: value for key, value in parameters.items() if value != defaults[key]}
    return f"{cutest.SOURCE}:" * (source is cutest) + with_parameters(name, changed)


def source_status() -> list[SourceStatus]:
    """Which sources of problems work on this machine."""
    try:
        embedded = SourceStatus(s2mpj.SOURCE, True, f"{len(s2mpj.names())} CUTEst problems")
    except ProblemError as error:
        embedded = SourceStatus(s2mpj.SOURCE, False, str(error))
    no_cutest, no_ampl = cutest.missing(), ampl_model.missing()
    return [
        embedded,
        SourceStatus(scalable.SOURCE, True, ", ".join(scalable.names())),
        SourceStatus("nl", True, ".nl and .nl.gz files"),
        SourceStatus(cutest.SOURCE, not no_cutest, no_cutest or f"{len(cutest.names())} SIF files"),
        SourceStatus("ampl", not no_ampl, no_ampl or ".mod and .dat files"),
    ]


def is_model_file(spec: str | os.PathLike[str]) -> bool:
    return os.fspath(spec).lower().endswith(MODEL_SUFFIXES)


def is_name(text: str) -> bool:
    """Whether the text starts with the name of a source or of a problem that needs no prefix."""
    head = text.partition(":")[0].strip().casefold()
    return head in _SOURCES or head in _index(_WITHOUT_PREFIX)


def _suffix(path: str | os.PathLike[str]) -> str:
    return os.path.splitext(path)[1].lower()


def _describe_file(path: Path) -> Entry:
    if not os.path.isfile(path):
        raise no_such_file(path)
    if _suffix(path) == ".sif":
        return cutest.describe_file(path)
    if _suffix(path) == ".mod":
        return Entry(spec=str(path), name=path.stem, source="ampl")
    try:
        return nl.describe_nl(path)
    except ProblemError:  # one bad file must not stop a sweep: loading it reports the cause
        return Entry(spec=str(path), name=nl.stub_of(path).name, source="nl")


def no_such_file(path: Path) -> ProblemError:
    siblings = os.listdir(path.parent) if os.path.isdir(path.parent) else []
    alike = difflib.get_close_matches(path.name, siblings)
    return ProblemError(unknown_name("file", str(path), (str(path.parent / s) for s in alike)))


def _resolve(spec: str, other_names: Iterable[str]) -> tuple[NamedSource, str, Parameters]:
    name, _, rest = (part.strip() for part in spec.partition(":"))
    sources = _WITHOUT_PREFIX
    if name.casefold() in _SOURCES:
        if not rest:
            raise ProblemError(f"{name} is a source of problems: write {name}:NAME")
        sources, other_names = (_SOURCES[name.casefold()],), ()
        name, _, rest = (part.strip() for part in rest.partition(":"))
    index = _index(sources)
    if name.casefold() not in index:
        raise _unknown(spec, name, [*(known for _, known in index.values()), *other_names])
    source, name = index[name.casefold()]
    parameters = parse_parameters(name, rest, source.default_parameters(name)) if rest else {}
    return source, name, parameters


def _index(sources: Iterable[NamedSource]) -> dict[str, tuple[NamedSource, str]]:
    index = {}
    for source in sources:
        for name in source.names():
            index[name.casefold()] = source, name
            if source is s2mpj:
                index[s2mpj.sif_name(name).casefold()] = source, name
    return index


def _unknown(spec: str, name: str, valid: list[str]) -> ProblemError:
    if os.path.exists(spec):
        return ProblemError(f"{spec!r} is not a model file: those end in .nl, .nl.gz, .mod or .SIF")
    if os.path.dirname(name):
        return no_such_file(Path(spec))
    if ":" in spec:
        valid += _SOURCES
    return ProblemError(unknown_name("problem", name, valid))
