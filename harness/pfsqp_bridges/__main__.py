"""`python -m pfsqp_bridges`: runs a program with pfsqp in IPOPT's place."""

import argparse
import os
import runpy
import sys

from pfsqp_bridges import stand_in


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m pfsqp_bridges",
        usage="%(prog)s [--record DIR] (script.py | -m module) [ARGS ...]",
        description="Runs a Python program, and sends its calls of IPOPT to pfsqp.",
        allow_abbrev=False,
    )
    parser.add_argument("--record", metavar="DIR", help="save each problem there as a .nl file")
    parser.add_argument("-m", dest="is_module", action="store_true", help="run a module")
    parser.add_argument("program", help="a script, or with -m a module such as pytest")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="the program's own")
    given = parser.parse_args()
    if not (given.is_module or os.path.exists(given.program)):
        parser.error(f"there is no script {given.program}")
    try:
        stand_in(given.record)  # to the very end, for the program's threads and exit handlers
    except (OSError, ValueError) as error:
        parser.error(str(error))
    sys.argv = sys.argv[len(sys.argv) - len(given.arguments) - 1 :]
    if given.is_module:
        sys.argv[0] = given.program
        runpy.run_module(given.program, run_name="__main__", alter_sys=True)
    else:
        if not sys.flags.safe_path:
            sys.path[0] = os.path.dirname(os.path.realpath(given.program))
        runpy.run_path(os.path.abspath(given.program), run_name="__main__")


if __name__ == "__main__":
    main()
