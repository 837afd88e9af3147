"""Print pip constraints that pin each dependency to its lower bound, for `make test-lowest`."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    project = tomllib.loads(text)["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    bounds = (re.match(r"([\w.-]+) *>= *([\w.]+)", line) for group in groups for line in group)
    print(*sorted({f"{bound[1]}=={bound[2]}" for bound in bounds if bound}), sep="\n")
    print("pyparsing<3.3")  # later ones warn of the oldest Matplotlib, which some tests forbid
