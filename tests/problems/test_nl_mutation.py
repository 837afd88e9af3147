import os
import subprocess
import sys

import nl_mutation


def test_a_damaged_file_gives_a_problem_or_a_clean_error(tmp_path):
    # In its own process, which caps its CPU time and memory.
    command = [sys.executable, nl_mutation.__file__, tmp_path, "1", "1000"]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=one_thread)
    assert done.returncode == 0, done.stderr
    read, refused = map(int, done.stdout.split())
    assert read > 50
    assert refused > 500
