"""A small library of imported functions, and a model that calls them."""

import os
import subprocess
from pathlib import Path

from nl_files import nl_text

DECLARATIONS = "F0 0 2 wave;F1 1 -1 measure;F2 0 1 checked_log;F3 0 0 seven"

# Strings among numbers, constant and repeated arguments, and calls inside terms and other calls.
WITH_CALLS = nl_text(
    3,
    ["o2 v0 f0,2 v1 o41 v2"],
    [
        "f1,5 v0 h3:a#b n1.5 h2:xy v3",
        "o0 f0,2 v0 v0 o2 v1 f3,0",
        "o44 f2,1 f0,2 v2 n0.25",
    ],
    defined=["f0,2 o2 v0 v1 v2"],
    segments=f"{DECLARATIONS};x3;0 0.3;1 0.4;2 0.9",
    header={6: "0 4 0 1"},
)


def compile_c(source, output, *flags):
    command = [os.environ.get("CC", "cc"), source, "-o", output, *flags, "-lm"]
    return subprocess.run(command, capture_output=True, text=True)


def compile_library(folder):
    library = folder / "my functions.so"
    done = compile_c(Path(__file__).with_suffix(".c"), library, "-shared", "-fPIC")
    assert done.returncode == 0, done.stderr
    return library
