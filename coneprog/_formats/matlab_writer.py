"""Writes MATLAB's problem struct."""

import io
import re
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse

from .._model.constraints import ConeBlock, SecondOrderCone
from .._model.kinds import KINDS
from .._model.names import Names, printable
from .._model.options import Options
from .._model.problem import Problem
from .errors import Refusal
from .source import MAX_BYTES

BLOCK_SHAPES = tuple(dict.fromkeys(name for kind in KINDS.values() for name in kind.arguments))
UNSTORABLE = re.compile(r"[\0\ud800-\udfff]")


def write_mat(problem: Problem, file: BinaryIO) -> None:
    """Write a struct `problem`, with MATLAB's fields and any of ours that are in use."""
    # MATLAB's sparse matrices take 4 bytes for every column, however empty it is.
    if 4 * len(problem.f) * len(problem.socConstraints) > MAX_BYTES:
        raise Refusal(
            "a .mat file cannot hold so many socConstraints on so many variables; "
            "stack them with lorentzcones, or use .cbf"
        )
    cones = [_cone_fields(cone) for cone in problem.socConstraints]
    fields: dict[str, Any] = {
        "f": problem.f,
        "socConstraints": _struct_array(cones) if cones else np.zeros((0, 0)),
        "Aineq": problem.A,
        "bineq": problem.b,
        "Aeq": problem.Aeq,
        "beq": problem.beq,
        "lb": problem.lb,
        "ub": problem.ub,
        "solver": "coneprog",
    }
    if problem.H is not None:
        fields["H"] = problem.H
    if problem.cones:
        fields["cones"] = _struct_array([_block_fields(block) for block in problem.cones])
    for name in ("constant", "maximize"):
        if getattr(problem, name):
            fields[name] = getattr(problem, name)
    if problem.options is not None and vars(problem.options):
        fields["options"] = _option_fields(problem.options)
    if problem.integrality is not None:
        fields["intcon"] = np.flatnonzero(problem.integrality) + 1.0
    if problem.names is not None:
        fields["names"] = name_fields(problem.names)
    save_variables({"problem": fields}, file)


def save_variables(variables: dict[str, Any], file: BinaryIO) -> None:
    """Write a file of version 7, in which vectors are columns. The file need not be seekable."""
    from scipy.io import savemat  # Slow to import.

    content = io.BytesIO()
    savemat(content, variables, do_compression=True, oned_as="column", long_field_names=True)
    file.write(content.getbuffer())


def cell_array(items: Sequence[Any]) -> np.ndarray[Any, Any]:
    """What is saved as a cell array of these items."""
    return np.fromiter(items, object, len(items))


def name_fields(names: Names) -> dict[str, Any]:
    """The struct of the parts that have names."""
    fields = {field: value for field, value in names.__getstate__().items() if value}
    for field, value in fields.items():
        if field == "cones":
            fields[field] = cell_array([cell_array(_storable(block)) for block in value])
        elif field == "objective":
            fields[field] = _storable([value])[0]
        else:
            fields[field] = cell_array(_storable(value))
    return fields


def _storable(names: Sequence[str]) -> list[str]:
    """The names, with those that hold a NUL or a lone surrogate spelt out and kept distinct."""
    taken, substitutes = set(names), {}
    for name in dict.fromkeys(filter(UNSTORABLE.search, names)):
        substitute = printable(name)
        while substitute in taken:
            substitute += "_"
        taken.add(substitute)
        substitutes[name] = substitute
    return [substitutes.get(name, name) for name in names]


def _cone_fields(cone: SecondOrderCone) -> dict[str, Any]:
    # A dense d for each of many cones would take the square of the problem's size.
    d = cone.__getstate__()["d"]
    return {"A": cone.A, "b": cone.b, "d": d.T if sparse.issparse(d) else d, "gamma": cone.gamma}


def _block_fields(block: ConeBlock) -> dict[str, Any]:
    shape = dict.fromkeys(BLOCK_SHAPES, np.zeros((0, 0)))
    for name in KINDS[block.kind].arguments:
        shape[name] = getattr(block, name).astype(float)
    return {"kind": block.kind, "G": block.G, "h": block.h, **shape}


def _option_fields(options: Options) -> dict[str, Any]:
    for name, value in vars(options).items():
        if not isinstance(value, str | int | float):
            raise Refusal(f"a .mat file cannot hold the Python object in the option {name}")
    return dict(vars(options))


def _struct_array(items: list[dict[str, Any]]) -> np.ndarray[Any, Any]:
    array = np.empty((1, len(items)), [(name, object) for name in items[0]])
    for place, item in enumerate(items):
        array[0, place] = tuple(item.values())
    return array
