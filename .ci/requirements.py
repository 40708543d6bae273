"""Prints the requirements of one extra of the installed package, as a requirements file."""

import sys
from importlib.metadata import requires

selector = f'extra == "{sys.argv[1]}"'
for requirement in requires("coneprog") or []:
    if requirement.endswith(selector):
        print(requirement.removesuffix(selector).removesuffix(" and ").rstrip("; "))
