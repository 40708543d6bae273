"""Prints the requirements of one extra of the installed package, or with `build` of its build."""

import ast
import re
import sys
from importlib.metadata import requires
from pathlib import Path

if sys.argv[1] == "build":  # Python 3.10 has no reader for TOML.
    project = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    print(*ast.literal_eval(re.findall(r"(?m)^requires = (.*)$", project)[0]), sep="\n")
else:
    selector = f'extra == "{sys.argv[1]}"'
    for requirement in requires("coneprog") or []:
        if requirement.endswith(selector):
            print(requirement.removesuffix(selector).removesuffix(" and ").rstrip("; "))
