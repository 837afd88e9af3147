"""Feed the reader damaged files: `python nl_mutation.py FOLDER SEED COUNT`.

Anything but a problem or a one-line ProblemError ends in a traceback, with the file left in FOLDER.
"""

import gzip
import os
import random
import resource
import sys
from collections import Counter
from importlib.resources import files
from pathlib import Path

import numpy as np

from nl_files import EVERYTHING, nl_binary
from nl_library import WITH_CALLS, compile_library
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.nl import load_nl

WORDS = [b"-1", b"0", b"1", b"2", b"54", b"64", b"2147483647", b"9" * 400, b"1e999", b"nan", b""]
WORDS += [b"\xff\xff\xff\x7f", b"\xff" * 8, b"\0", b"\n", b"o", b"v", b"n", b"h", b"f", b"#"]


def mutate(data, generator):
    start = generator.randrange(len(data) + 1)
    lines = data.splitlines(keepends=True) or [b""]
    first, second = generator.choices(range(len(lines)), k=2)
    match generator.randrange(5):
        case 0:
            return data[:start] + generator.randbytes(1) + data[start + 1 :]
        case 1:
            return data[:start] + generator.choice(WORDS) + data[start + generator.randrange(4) :]
        case 2:
            lines[first] = lines[first][:1] + generator.choice(WORDS) + b"\n"
        case 3:
            lines[first], lines[second] = lines[second], lines[first]
        case 4:
            lines[first] *= generator.choice([0, 2])
    return b"".join(lines)


def attempt(path):
    try:
        problem = load_nl(path)
    except ProblemError as error:
        if "\n" in str(error):
            raise
        return "refused"
    assert problem.jacobian(problem.x0).shape == (problem.m, problem.n)
    assert problem.hessian(problem.x0, 1, np.ones(problem.m)).shape == (problem.n, problem.n)
    return "read"


def main(folder, seed, count):
    os.environ["AMPLFUNC"] = str(compile_library(Path(folder)))
    seconds = 120 + count // 20  # against a hang; a file takes about 15 ms under the sanitizers
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    if "ASAN_OPTIONS" not in os.environ:  # the sanitizer reserves terabytes, and has its own cap
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    examples = sorted(Path(files("pfsqp_problems"), "examples").glob("*.nl"))
    text = EVERYTHING.encode()
    originals = [text, gzip.compress(text, mtime=0), *(nl_binary(EVERYTHING, o) for o in "<>")]
    originals += [WITH_CALLS.encode(), nl_binary(WITH_CALLS, "<")]
    originals = 3 * originals + [example.read_bytes() for example in examples]
    generator, path, endings = random.Random(seed), Path(folder, "mutant.nl"), Counter()
    for _ in range(count):
        data = generator.choice(originals)
        for _ in range(generator.choice([1, 1, 1, 3])):
            data = mutate(data, generator)
        path.write_bytes(data)
        endings[attempt(path)] += 1
    print(endings["read"], endings["refused"])


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
