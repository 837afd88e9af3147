"""The command's options: the solver's own, the command's, and IPOPT's names for them."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntFlag
from pathlib import Path

from pfsqp.names import unknown_name
from pfsqp.options import DESCRIPTIONS, Options
from pfsqp_harness.errors import UsageError

_COMMAND_KEYWORDS = {
    "objno": "which objective to use, from 1 (the default); 0 for none",
    "relax_integrality": "yes to treat integer variables as continuous",
    "print_level": "0 prints nothing, 1 to 4 the outcome, 5 (the default) or more the log too",
    "wantsol": "the sum of 1 (write the .sol), 2 (print x), 4 (print the duals), 8 (no outcome)",
    "trace": "a CSV file to save the trace in",
    "plot": "a .png, .svg or .pdf file to draw the trace in",
}
_SYNONYMS = {
    "max_cpu_time": "time_limit",
    "max_wall_time": "time_limit",
    "hessian_approximation": "hessian",
    "maxit": "max_iter",
    "outlev": "print_level",
}
# IPOPT's `limited-memory` is its only quasi-Newton model; ours is chosen by the problem's size.
_IPOPT_HESSIANS = {"exact": "auto", "limited-memory": "quasi-newton"}
_TRUTH = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
_LOG_LEVEL = 5
_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|\S)+""")


class Wanted(IntFlag):
    """The parts of `wantsol`, as in every AMPL solver."""

    SOL_FILE = 1
    VARIABLES = 2
    DUALS = 4
    NO_MESSAGE = 8


@dataclass(frozen=True)
class Settings:
    options: Options
    objno: int | None
    relax_integrality: bool
    wanted: Wanted
    trace: Path | None
    plot: Path | None


def read_settings(environment: str, arguments: Sequence[str]) -> Settings:
    """The last value given for an option counts, and arguments come after the environment."""
    given = _canonical([*_pairs(_WORD.findall(environment)), *_pairs(arguments)])
    own = {name: given.pop(name) for name in _COMMAND_KEYWORDS if name in given}
    level = _whole("print_level", own.get("print_level", str(_LOG_LEVEL)))
    wanted = Wanted(_whole("wantsol", own.get("wantsol", "0")))
    relax = own.get("relax_integrality", "no")
    if relax.lower() not in _TRUTH:
        raise UsageError(f"relax_integrality must be yes or no, not {relax!r}")
    return Settings(
        options=Options.from_mapping({"verbose": level >= _LOG_LEVEL, **given}),
        objno=_whole("objno", own["objno"]) if "objno" in own else None,
        relax_integrality=_TRUTH[relax.lower()],
        wanted=wanted if level else wanted | Wanted.NO_MESSAGE,
        trace=Path(own["trace"]).expanduser() if "trace" in own else None,
        plot=Path(own["plot"]).expanduser() if "plot" in own else None,
    )


def describe_keywords() -> str:
    synonyms = {name: f"IPOPT's name for {own}" for name, own in _SYNONYMS.items()}
    described = DESCRIPTIONS | _COMMAND_KEYWORDS | synonyms
    return "\n".join(f"{name:<23}{described[name]}" for name in sorted(described))


def _pairs(words: Iterable[str]) -> Iterator[tuple[str, str]]:
    """AMPL allows `key=value`, `key = value` and `key value`."""
    remaining = iter(words)
    for word in remaining:
        name, equals, value = word.partition("=")
        if not equals:
            value = next(remaining, "").removeprefix("=")
        if not (value := value or next(remaining, "")):
            raise UsageError(f"{name!r} has no value; write an option as key=value")
        if value[0] == value[-1] and value[0] in "'\"":
            value = value[1:-1]
        yield name.strip().lower(), value


def _canonical(pairs: list[tuple[str, str]]) -> dict[str, str]:
    known = [*DESCRIPTIONS, *_COMMAND_KEYWORDS, *_SYNONYMS]
    for name in dict(pairs):
        if name not in known:
            if not _is_ipopt_option(name):
                raise UsageError(unknown_name("option", name, known))
            warnings.warn(f"IPOPT's option {name} does not apply, and is ignored", stacklevel=2)
    given = {}
    for name, value in pairs:
        if name == "hessian_approximation":
            if value.lower() not in _IPOPT_HESSIANS:
                raise UsageError(unknown_name(name, value, _IPOPT_HESSIANS))
            value = _IPOPT_HESSIANS[value.lower()]
        if name in known:
            given[_SYNONYMS.get(name, name)] = value
    return given


def _is_ipopt_option(name: str) -> bool:
    """Asks the IPOPT inside CasADi, with a value that no option takes."""
    if name == "halt_on_ampl_error":  # only IPOPT's AMPL executable has it
        return True
    import casadi

    x = casadi.SX.sym("x")
    try:
        casadi.nlpsol("probe", "ipopt", {"x": x, "f": x}, {"ipopt": {name: [0.5, 0.5]}})
    except (RuntimeError, NotImplementedError) as error:
        return "type mismatch" in str(error)
    return False


def _whole(name: str, text: str) -> int:
    if not text.isdecimal():
        raise UsageError(f"{name} must be a whole number, 0 or more, not {text!r}")
    return int(text)
