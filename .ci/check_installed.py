"""Checks a bare installation: where its files went, and that it solves a problem."""

import math
import sys
from importlib.metadata import files
from importlib.util import find_spec
from pathlib import Path

import coneprog

package = Path(coneprog.__file__).parent
assert package.is_relative_to(sys.prefix), f"imported {package}, not the installed package"
assert (package / "py.typed").exists()
assert find_spec("_ext") is None
assert find_spec("sksparse") is None
top_level = {path.parts[0] for path in files("coneprog") or []} - {"..", "coneprog"}
assert all(name.startswith(("coneprog-", "coneprog.libs")) for name in top_level), top_level

disc = coneprog.secondordercone([[1, 0], [0, 1]], [0, 0], [0, 0], -1)
result = coneprog.coneprog([1, 1], socConstraints=[disc])
assert result.exitflag == 1
assert math.isclose(result.fval, -math.sqrt(2), rel_tol=1e-5)
