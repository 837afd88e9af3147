"""The options beside a recorded problem, for a program that solves it again and judges it."""

from pathlib import Path

from pfsqp_bridges._ipopt_names import LOCAL_OPTIONS, for_ipopt
from pfsqp_bridges._option_file import read_option_file

_OF_THE_LOG = "print_", "file_", "sb"


def recorded_options(path: Path) -> dict[str, str]:
    """IPOPT's, but for its log and its tolerances, since the judge has tolerances of its own."""
    options = for_ipopt(read_option_file(path).items()) if path.is_file() else {}
    return {
        name: value
        for name, value in options.items()
        if name not in (*LOCAL_OPTIONS, "tol", "constr_viol_tol", "dual_inf_tol", "compl_inf_tol")
        and not name.startswith((*_OF_THE_LOG, "acceptable_"))
    }
