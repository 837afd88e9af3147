import struct

import numpy as np
import pytest
from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file

from nl_files import nl_text
from pfsqp_bridges.sol import Sol, read_sol, write_sol
from pfsqp_problems.nl.header import read_header

SOL = Sol("solver: done\nsecond line", 200, np.array([0.1, -1e300]), np.array([1 / 3]))


def assert_is_the_solution(sol):
    assert (sol.message, sol.code) == (SOL.message, SOL.code)
    assert (sol.x.tolist(), sol.duals.tolist()) == (SOL.x.tolist(), SOL.duals.tolist())


@pytest.mark.parametrize(
    ("first_line", "options"),
    [
        ("g3 1 1 0", [1, 1, 0]),
        ("g0", [1, 1, 0]),
        ("g3 0 3 0 1e-5", [0, 3, 0, 1e-5]),
        ("g9 0 1 0 4 20170614 0 4 0 240", [0, 1, 0, 4, 20170614, 0, 4, 0, 240]),
    ],
)
def test_pyomo_and_we_read_back_what_is_written(tmp_path, first_line, options):
    header, _ = read_header(nl_text(2, ["v0", "v1"], ["v1"], header={1: first_line}).encode())
    path = tmp_path / "model.sol"
    write_sol(path, SOL, header, 2, {"price": np.array([0.0, 2.5])})
    assert_is_the_solution(read_sol(path))
    with path.open() as file:
        theirs = parse_asl_sol_file(file)
    assert_is_the_solution(
        Sol(theirs.message, theirs.solve_code, np.array(theirs.primals), np.array(theirs.duals))
    )
    assert (theirs.objno, theirs.ampl_options) == (1, options)
    assert theirs.var_suffixes == {"price": {0: 0, 1: 2.5}}


def binary_sol(order):
    records = [
        b"binary",
        SOL.message.encode(),
        b"",
        b"Options" + struct.pack(f"{order}8i", 3, 1, 1, 0, 1, 1, 2, 2),
        struct.pack(f"{order}d", *SOL.duals),
        struct.pack(f"{order}2d", *SOL.x),
        struct.pack(f"{order}2i", 0, SOL.code),
    ]
    return b"".join(struct.pack(f"{order}i{len(r)}si", len(r), r, len(r)) for r in records)


@pytest.mark.parametrize("order", "<>")
def test_the_binary_form_is_read(tmp_path, order):
    path = tmp_path / "model.sol"
    path.write_bytes(binary_sol(order))
    assert_is_the_solution(read_sol(path))


@pytest.mark.parametrize(
    "content", [b"", b"done\n\nOptions\n3\n1\n1\n0\n1\n1\n2\n2\n0.5\n1\n", binary_sol("<")[:-25]]
)
def test_an_incomplete_file_is_refused(tmp_path, content):
    path = tmp_path / "model.sol"
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"not a complete \.sol file"):
        read_sol(path)
