"""The `pfsqp` command. NumPy is loaded late, because Pyomo gives `pfsqp -v` little time."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pfsqp import __version__
from pfsqp_bridges._ampl import Host

USAGE = """\
usage: pfsqp MODEL [-AMPL] [key=value ...]
       pfsqp --link-ipopt [FOLDER]

MODEL is a .nl file (the suffix may be left out), a .mod file followed by any .dat
files, or the name of a problem, such as HS71 or hanging-chain:1000.

  -AMPL, -s   write the solution to MODEL.sol
  -=          list the options, which are also read from $pfsqp_options
  -v          show the version
  -h          show this help

--link-ipopt makes the commands ipopt and ipopt_sens run pfsqp, in FOLDER or beside pfsqp.

Exit status: 0 if optimal or a .sol was written, 1 if not optimal, 2 for bad input."""

IPOPT_COMMANDS = "ipopt", "ipopt_sens"
_SOL_FLAGS = ("-AMPL", "-s")
_IDLE_FLAGS = ("-e", "--")  # The ASL's, which stop its echo of options and end its flags.
_IPOPT_VERSION = "3.14.0"  # whose options and log are followed
_BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a model's names may be in any script
    if arguments is not None:
        return run(arguments, "pfsqp")
    return run(sys.argv[1:], os.path.basename(sys.argv[0]).lower().removesuffix(".exe"))


def run(arguments: Sequence[str], name: str, host: Host | None = None) -> int:
    """As the command of this name."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            if host:  # whose filters are not meant for it
                warnings.simplefilter("default", UserWarning)
                warnings.simplefilter("default", RuntimeWarning)
            return _dispatch(arguments, name in IPOPT_COMMANDS, host)
    except BrokenPipeError:  # as in `pfsqp MODEL | head`; Python would try to flush again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (ValueError, OSError, MemoryError) as error:
        print(f"pfsqp: {error}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        if host:
            raise
        print("pfsqp: interrupted, with no point to return", file=sys.stderr)
        return _INTERRUPTED


def _dispatch(arguments: Sequence[str], as_ipopt: bool, host: Host | None) -> int:
    banner = f"pfsqp {__version__}" + (", standing in for IPOPT" if as_ipopt else "")
    if list(arguments[:1]) == ["--link-ipopt"]:
        from pfsqp_bridges._ampl.link import link_ipopt

        print(link_ipopt(IPOPT_COMMANDS, arguments[1:]))
        return 0
    for flag in filter(_is_flag, arguments):
        if flag in ("-v", "--version"):
            # Pyomo takes nothing for IPOPT that does not begin in this way.
            print(f"Ipopt {_IPOPT_VERSION} (this is {banner})" if as_ipopt else banner)
        elif flag in ("-h", "-?", "--help"):
            print(USAGE)
        elif flag in ("-=", "--print-options"):
            from pfsqp_bridges._ampl.keywords import describe_keywords

            print(describe_keywords())
        elif flag in _SOL_FLAGS + _IDLE_FLAGS:
            continue
        else:
            raise ValueError(f"unknown flag {flag!r}; the flags are -AMPL, -s, -=, -v and -h")
        return 0
    words = [word for word in arguments if word not in _SOL_FLAGS + _IDLE_FLAGS]
    if not words:
        raise ValueError(f"no model was given\n{USAGE}")
    with _quick_imports():
        from pfsqp_bridges._ampl.run import solve_model

    wants_sol = any(flag in arguments for flag in _SOL_FLAGS)
    return solve_model(
        words[0], words[1:], banner, wants_sol=wants_sol, as_ipopt=as_ipopt, host=host
    )


@contextmanager
def _quick_imports() -> Iterator[None]:
    """Modules live to the end, so the time spent searching them for garbage is lost."""
    if "numpy" in sys.modules or not gc.isenabled():  # called from another program
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _is_flag(word: str) -> bool:
    return word.startswith("-") and not word[1:2].isdigit()  # in `key -1`, -1 is a value


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"pfsqp: warning: {message}", file=sys.stderr)
