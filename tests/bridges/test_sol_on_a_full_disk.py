import subprocess
import sys

from nl_files import nl_text


def test_a_sol_that_cannot_be_written_is_named_and_leaves_no_file(tmp_path):
    (tmp_path / "model.nl").write_text(nl_text(1, ["o5 v0 n2.0"]))
    code = (  # with a limit of 0 bytes a file, writes fail as they do on a full disk
        "import resource, sys; from pfsqp_bridges.command import main;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)); sys.exit(main())"
    )
    command = [sys.executable, "-B", "-c", code, str(tmp_path / "model.nl"), "-AMPL"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "model.sol" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["model.nl"]
