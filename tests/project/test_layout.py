"""Imports point one way, and each kind of cone is described on both sides."""

import re
from pathlib import Path

import numpy as np
import pytest

import coneprog
from coneprog._ext.form import ConeKind, ConeLayout
from coneprog._ext.reductions.standardize import StandardForm
from coneprog._model.kinds import KINDS

ROOT = Path(__file__).parents[2]
# A folder may import from itself and from those on earlier lines.
LAYERS = {
    "coneprog": [
        ["_ext", "_installation"],
        ["_model"],
        ["_kernel", "_sensitivity"],
        ["_driver"],
        ["_integer"],
        ["_calls"],
        ["_analysis", "_cvxpy", "_formats", "_layers"],
        ["_cli", "cvxpy", "jax", "torch"],
        ["__init__", "__main__"],
    ],
    "_ext": [
        ["__init__", "memory", "clock", "fields"],
        ["team", "watch"],
        ["linalg", "rows"],
        ["form", "entries", "compress", "definite", "formats"],
        ["cones", "plain"],
        ["reductions", "steps"],
        ["methods"],
        ["integer", "sensitivity"],
    ],
}
IMPORT = re.compile(r"^\s*from (\.+)([\w.]*) c?import \(?\s*(\w+)", re.MULTILINE)


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_one_way(package):
    if not (ROOT / package / "__init__.py").exists():
        pytest.skip("needs the source tree")
    height = {name: k for k, layer in enumerate(LAYERS[package]) for name in layer}
    upward, seen = [], 0
    for path in (ROOT / package).rglob("*.p[yx]*"):
        parts = path.relative_to(ROOT / package).with_suffix("").parts
        if path.suffix not in (".py", ".pyx", ".pxd") or parts[0] == "_ext":
            continue
        for dots, module, name in IMPORT.findall(path.read_text(encoding="utf-8")):
            target = [*parts[: len(parts) - len(dots)], *filter(None, module.split(".")), name][0]
            seen += 1
            if target not in (parts[0], "__version__") and height[target] >= height[parts[0]]:
                upward.append(f"{path} imports {target}")
    assert seen > 100
    assert upward == []


def test_both_tables_hold_the_same_kinds():
    compiled, kinds = [], [name for name in KINDS if name != "generalizedpower"]  # It is lifted.
    for name in kinds:
        shape = {"alpha": 0.5} if "alpha" in KINDS[name].arguments else {}
        block = coneprog.ConeBlock(name, np.eye(3), np.zeros(3), **shape)
        form = StandardForm(coneprog.Problem(np.ones(3), cones=block)).form
        compiled += [code for code, _, _ in form.cones.to_list()]
    assert [code.name.lower() for code in compiled] == kinds
    assert len(kinds) == ConeKind.KIND_COUNT


def test_an_unknown_kind_is_an_error():
    with pytest.raises(ValueError, match="not a kind of cone"):
        coneprog.ConeBlock("copositive", np.eye(3), np.zeros(3))
    with pytest.raises(ValueError, match="not a ConeKind"):
        ConeLayout.from_list(0, 0, [(ConeKind.KIND_COUNT, 3, 0)])
