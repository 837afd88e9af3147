"""One run of the `pfsqp` command: load, solve, and hand back the answer."""

import os
import time
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from pfsqp.outcome import Outcome
from pfsqp.problem import Vector
from pfsqp_bridges._ampl import Host, sens
from pfsqp_bridges._ampl.keywords import Keywords, Wanted, read_keywords
from pfsqp_bridges._ampl.suffixes import duals_and_suffixes, solve_nl
from pfsqp_bridges._ampl.traces import check_trace_files, save_trace
from pfsqp_bridges._ampl.voices import IpoptVoice, Voice
from pfsqp_bridges.sol import Sol, solve_code, write_sol
from pfsqp_bridges.solving import Bridge, Result
from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.nl import NlProblem, load_nl, stub_of

Suffixes = dict[str, Vector]
_VARIABLES_SHOWN = 20
_SUMMARY_LEVEL = 3  # from this print_level on, IPOPT prints its summary


def solve_model(
    model: str,
    arguments: Sequence[str],
    banner: str,
    *,
    wants_sol: bool,
    as_ipopt: bool = False,
    host: Host | None = None,
) -> int:
    """Returns the exit status."""
    data_files = list(map(Path, takewhile(_is_data_file, arguments)))
    variables = ["pfsqp_options", "ipopt_options"] if as_ipopt else ["pfsqp_options"]
    environment = " ".join(os.environ.get(name, "") for name in variables)
    keywords = read_keywords(environment, arguments[len(data_files) :], as_ipopt=as_ipopt)
    check_trace_files(keywords)
    settings, wanted = keywords.settings, keywords.wanted
    wants_sol = wants_sol or Wanted.SOL_FILE in wanted
    problem = _load(model, data_files, keywords, wants_sol)
    voice = IpoptVoice(banner, problem, settings) if as_ipopt else Voice(banner, problem)
    started = time.monotonic()
    if host and (seconds := max(host.deadline - started, 0.0)) < settings.options.time_limit:
        settings = replace(settings, options=replace(settings.options, time_limit=seconds))
    if isinstance(problem, NlProblem):
        result = solve_nl(problem, settings, voice)
        if as_ipopt and (count := problem.header.integer_variables):
            # Pyomo hides the log, but shows the message and the host's warnings.
            caveat = f"integer variables are treated as continuous: {count}"
            result.message += f"; {caveat}"
            (host.caveats.append if host else warnings.warn)(caveat)
    else:
        result = Bridge(problem, settings).solve(layout=voice)
    if host and result.outcome is Outcome.INTERRUPTED:
        raise KeyboardInterrupt
    if host and time.monotonic() >= host.deadline:
        return 1  # As if it had been killed, it writes nothing.
    if isinstance(problem, NlProblem):
        estimates = sens.answer_suffixes(problem, result, settings)
        if wants_sol:
            _write_sol(problem, result, voice, *estimates)
    if as_ipopt and not settings.options.verbose and settings.print_level >= _SUMMARY_LEVEL:
        print(banner)
        voice.summary(result, time.monotonic() - started)
    elif not settings.options.verbose and Wanted.NO_MESSAGE not in wanted:
        print(voice.message(result))
    elif as_ipopt and not (settings.options.verbose or settings.sb):
        print(banner)  # as IPOPT shows its own, even at print_level 0
    preview = settings.options.verbose and result.nfev > 0 and not wants_sol
    _print_point(problem, result, wanted, preview=preview)
    save_trace(result.trace, problem.name, keywords)
    return 0 if wants_sol or as_ipopt or result.success else 1


def _is_data_file(word: str) -> bool:
    return word.lower().endswith(".dat") and ("=" not in word or os.path.isfile(word))


def _load(model: str, data: list[Path], keywords: Keywords, wants_sol: bool) -> LoadedProblem:
    objno, relax = keywords.objno, keywords.relax_integrality
    is_mod = model.lower().endswith(".mod")
    if data and not is_mod:
        raise ValueError(f"{data[0]} is a data file, which goes only with a .mod file")
    if path := _find_nl(model):
        if wants_sol and not os.access(path.parent, os.W_OK):
            raise ValueError(f"cannot write a .sol file in {path.parent}; copy the model first")
        return load_nl(path, objno=objno, relax_integrality=relax)
    if wants_sol:
        raise ValueError(f"there is no {stub_of(Path(model))}.nl to write a .sol file for")
    if is_mod:
        from pfsqp_problems.ampl_model import load_mod

        return load_mod(model, data or None, objno=objno, relax_integrality=relax)
    if objno not in (None, 1):
        raise ValueError(f"objno applies to AMPL's files, and {model} is not one")
    from pfsqp_problems.selection import load

    return load(model)


def _find_nl(model: str) -> Path | None:
    candidates = [f"{model}.nl", f"{model}.nl.gz"]
    if model.lower().endswith((".nl", ".nl.gz")):
        candidates.insert(0, model)
    return next(map(Path, filter(os.path.isfile, candidates)), None)


def _write_sol(
    problem: NlProblem, result: Result, voice: Voice, of_variables: Suffixes, of_rows: Suffixes
) -> None:
    duals, suffixes = duals_and_suffixes(problem, result)
    in_order = {name: suffixes[name] for name in voice.suffix_order}
    assert problem.path is not None
    sol = Sol(voice.message(result), solve_code(result), result.x, duals)
    path = Path(f"{stub_of(problem.path)}.sol")
    write_sol(path, sol, problem.header, problem.objno, in_order | of_variables, of_rows)


def _print_point(problem: LoadedProblem, result: Result, wanted: Wanted, *, preview: bool) -> None:
    if Wanted.VARIABLES in wanted:
        _print_values("variable", "value", problem.variable_names, result.x)
    elif preview:
        _print_values("variable", "value", problem.variable_names, result.x[:_VARIABLES_SHOWN])
        if problem.n > _VARIABLES_SHOWN:
            print(f"and {problem.n - _VARIABLES_SHOWN} more, which wantsol=2 prints")
    if Wanted.DUALS in wanted:
        _print_values("row", "dual", problem.row_names, result.multipliers)


def _print_values(kind: str, heading: str, names: Sequence[str] | None, values: Vector) -> None:
    labels = [kind, *(names[i] if names else str(i) for i in range(len(values)))]
    width = max(map(len, labels))
    print()
    for label, value in zip(labels, [heading, *values.tolist()], strict=True):
        print(f"{label:<{width}}  {value}")
