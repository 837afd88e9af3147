"""The one table of options that every bridge shares: pfsqp's own, and IPOPT's."""

import math
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from pfsqp.names import unknown_name
from pfsqp.options import DESCRIPTIONS, Options
from pfsqp_bridges import _tally
from pfsqp_bridges._ipopt_names import IPOPT_NAMES, is_ipopt_option

__all__ = ["Settings", "read_settings", "settings_as_ipopt"]

Given: TypeAlias = Mapping[str, Any] | Iterable[tuple[str, Any]]
Reader: TypeAlias = Callable[[str, Any], Any]  # from an option's name and its value as given

LOG_LEVEL = 5  # from this print_level on, the iterations are shown
_TRUTH = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+$)")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What a `Bridge` is to do. None stands for an option that was not given."""

    options: Options  # `verbose` is whether the log goes to standard output
    print_level: int = LOG_LEVEL
    output_file: Path | None = None
    file_print_level: int = LOG_LEVEL
    file_append: bool = False
    tolerances: Mapping[str, Any] = field(default_factory=dict)  # IPOPT's, beside `tol`
    warm_start_init_point: bool | None = None
    user_scaling: bool = False
    sb: bool = False
    obj_scaling_factor: float = 1.0
    bound_relax_factor: float = 0.0
    honor_original_bounds: bool = False
    halt_on_ampl_error: bool = False
    differences_jacobian: bool = False
    differences_gradient: bool = False
    linear_solver: str | None = None
    limits_cpu_time: bool = False  # whether the time limit came as `max_cpu_time`
    run_sens: bool = False
    n_sens_steps: int = 1
    compute_red_hessian: bool = False
    sens_boundcheck: bool = False
    given: tuple[tuple[str, str], ...] = field(default=(), compare=False)  # every option, as text


def settings_as_ipopt(*sources: Given, over_the_file: Given = ()) -> Settings:
    """What every bridge calls: `read_settings` with IPOPT's file `ipopt.opt`."""
    return read_settings(*sources, default_file="ipopt.opt", over_the_file=over_the_file)


def read_settings(
    *sources: Given, default_file: str | None = None, over_the_file: Given = ()
) -> Settings:
    """Settings from mappings or lists of pairs, whose values are text or Python values.

    The last value given counts, so a bridge puts its defaults first, as in
    `read_settings({"print_level": 0}, users_options)`. As in IPOPT, an options file overrides them
    all but `over_the_file`: it is `option_file_name`, or else `default_file` if that exists.

    A bad name or value raises ValueError. An option of IPOPT's that does not apply gives a warning.
    Read once, and solve many times.
    """
    values: dict[str, Any] = {}
    given: dict[str, str] = {}
    for source in *sources, over_the_file:
        _take(source, values, given)
    if path := _option_file(values.get("option_file_name"), default_file):
        from pfsqp_bridges._option_file import read_option_file

        from_file = read_option_file(path)
        try:
            _take(from_file, values, given)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        _take(over_the_file, values, given)
    settings = _settings(values | {"given": tuple(given.items())})
    for name in (name for name in given if name not in TABLE):
        if _tally.is_kept():  # it may be a library's, which the user cannot change
            _tally.add("ignored", name)
        else:
            warnings.warn(f"IPOPT's option {name} does not apply, and is ignored", stacklevel=4)
    return settings


def is_option(name: str) -> bool:
    """Whether `read_settings` takes this name, if only to ignore it."""
    name = name.strip().lower()
    return name in TABLE or is_ipopt_option(name)


def unknown_option(name: str, others: Iterable[str] = ()) -> str:
    """The message for a name that is not an option. `others` are a bridge's own names."""
    return unknown_name("option", name, [*TABLE, *others, *sorted(IPOPT_NAMES)])


def yes_or_no(name: str, value: Any) -> bool:
    if (word := str(value).strip().lower()) not in _TRUTH:
        raise ValueError(f"{name} must be yes or no, not {value!r}")
    return _TRUTH[word]


def _without_fortran(value: Any) -> Any:
    """IPOPT reads 1d-8 as 1e-8."""
    return _FORTRAN_EXPONENT.sub("e", value) if isinstance(value, str) else value


def _number(words: str, fits: Callable[[float], bool], kind: type = float) -> Reader:
    def read(name: str, value: Any) -> Any:
        with suppress(TypeError, ValueError):
            if fits(number := float(_without_fortran(value))):
                return kind(number)
        raise ValueError(f"{name} must be {words}, not {value!r}")

    return read


# 5.0 is whole too, since some tools send every number as a float.
whole_number = _number("a whole number, 0 or more", lambda x: x >= 0 and x.is_integer(), int)
_tolerance = _number("a positive number", lambda x: x > 0)
_factor = _number("a number other than 0", lambda x: 0 < abs(x) < math.inf)
_share = _number("a number, 0 or more", lambda x: 0 <= x < math.inf)
_seconds = _number("a number of seconds, 0 or more", lambda x: x >= 0)


def _file_name(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"{name} must be the name of a file, not {value!r}")
    return os.path.expanduser(value)


def _one_of(meanings: Mapping[str, Any]) -> Reader:
    def read(name: str, value: Any) -> Any:
        if (word := str(value).strip().lower()) not in meanings:
            raise ValueError(unknown_name(name, value, meanings))
        return meanings[word]

    return read


def _of_the_solver(name: str, value: Any) -> Any:
    return getattr(Options.from_mapping({name: _without_fortran(value)}), name)


class Option(NamedTuple):
    description: str
    read: Reader
    sets: str | None = None  # if not the setting of its own name


# IPOPT's `limited-memory` is its only quasi-Newton model; ours is chosen by the problem's size.
_HESSIANS = {"exact": "auto", "limited-memory": "quasi-newton"}
_SCALINGS = {
    "user-scaling": True,
    "none": False,
    "gradient-based": False,
    "equilibration-based": False,
}
_EXACT_OR_NOT = _one_of({"exact": False, "finite-difference-values": True})
TABLE = {name: Option(text, _of_the_solver) for name, text in DESCRIPTIONS.items()} | {
    "maxit": Option("IPOPT's name for max_iter", whole_number, "max_iter"),
    "max_cpu_time": Option("IPOPT's name for time_limit; the smaller of its two holds", _seconds),
    "max_wall_time": Option("IPOPT's name for time_limit; the smaller of its two holds", _seconds),
    "hessian_approximation": Option("IPOPT's name for hessian", _one_of(_HESSIANS), "hessian"),
    "print_level": Option(
        "0 prints nothing, 1 to 4 the outcome, 5 (the default) or more the log too", whole_number
    ),
    "outlev": Option("IPOPT's name for print_level", whole_number, "print_level"),
    "sb": Option("yes hides the line that names pfsqp under the name ipopt", yes_or_no),
    "option_file_name": Option("a file of options, which override all others", _file_name),
    "output_file": Option("a file to write the log in", _file_name),
    "file_print_level": Option("print_level for output_file", whole_number),
    "file_append": Option("yes to add to output_file, and not replace it", yes_or_no),
    "constr_viol_tol": Option("the largest absolute violation, unscaled", _tolerance),
    "dual_inf_tol": Option("the largest absolute dual infeasibility, unscaled", _tolerance),
    "compl_inf_tol": Option("the largest absolute complementarity error, unscaled", _tolerance),
    "acceptable_tol": Option("tol, for the acceptable level", _tolerance),
    "acceptable_iter": Option("stop after so many acceptable iterates; 0 never does", whole_number),
    "acceptable_constr_viol_tol": Option("constr_viol_tol, for the acceptable level", _tolerance),
    "acceptable_dual_inf_tol": Option("dual_inf_tol, for the acceptable level", _tolerance),
    "acceptable_compl_inf_tol": Option("compl_inf_tol, for the acceptable level", _tolerance),
    "acceptable_obj_change_tol": Option("the largest relative change in f that counts", _share),
    "warm_start_init_point": Option(
        "yes to start from the bounds' multipliers as well as the rows', no for neither", yes_or_no
    ),
    "nlp_scaling_method": Option(
        "user-scaling applies the model's scaling factors", _one_of(_SCALINGS), "user_scaling"
    ),
    "obj_scaling_factor": Option("multiplies the objective; negative reverses its sense", _factor),
    "bound_relax_factor": Option("moves each inequality out by this share", _share),
    "honor_original_bounds": Option("yes to move the answer back within its bounds", yes_or_no),
    "halt_on_ampl_error": Option("yes to stop at the first undefined function, by name", yes_or_no),
    "jacobian_approximation": Option(
        "finite-difference-values replaces a callback's Jacobian",
        _EXACT_OR_NOT,
        "differences_jacobian",
    ),
    "gradient_approximation": Option(
        "finite-difference-values replaces a callback's gradient",
        _EXACT_OR_NOT,
        "differences_gradient",
    ),
    "run_sens": Option("yes to estimate the solution at sens_state_value_1", yes_or_no),
    "n_sens_steps": Option("how many such sets of parameters there are", whole_number),
    "compute_red_hessian": Option("yes to print the inverse reduced Hessian", yes_or_no),
    "sens_boundcheck": Option("must be no: an estimate may cross a bound", yes_or_no),
}
_TOLERANCES = [name for name in TABLE if name.endswith(("_tol", "acceptable_iter"))]
_IPOPT_LIMITS = ("max_cpu_time", "max_wall_time")


def _take(source: Given, values: dict[str, Any], given: dict[str, str]) -> None:
    for name, value in source.items() if isinstance(source, Mapping) else source:
        name = str(name).strip().lower()
        if option := TABLE.get(name):
            values[option.sets or name] = option.read(name, value)
        elif not is_ipopt_option(name):
            raise ValueError(unknown_option(name))
        elif name == "linear_solver":
            values[name] = str(value)
        given.pop(name, None)  # so that the last in order is the one that counts
        given[name] = str(value)
        if name == "time_limit":  # it comes later, so it replaces them
            for limit in _IPOPT_LIMITS:
                values.pop(limit, None)


def _option_file(named: str | None, default: str | None) -> Path | None:
    if named is None:
        return Path(default) if default and os.path.isfile(default) else None
    if named and not os.path.exists(named):  # no error, since IPOPT goes on too
        warnings.warn(f"there is no options file {named}", stacklevel=5)
        return None
    return Path(named) if named else None


def _settings(values: dict[str, Any]) -> Settings:
    if limits := [values[name] for name in _IPOPT_LIMITS if name in values]:
        values["time_limit"] = min(limits)
        values["limits_cpu_time"] = values.get("max_cpu_time") == min(limits)
    values.setdefault("verbose", values.get("print_level", LOG_LEVEL) >= LOG_LEVEL)
    values["output_file"] = Path(values["output_file"]) if values.get("output_file") else None
    values["tolerances"] = {name: values[name] for name in _TOLERANCES if name in values}
    return Settings(
        options=Options(**{name: values[name] for name in DESCRIPTIONS if name in values}),
        **{name: values[name] for name in Settings.__annotations__ if name in values},
    )
