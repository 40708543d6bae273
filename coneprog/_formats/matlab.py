"""Reads a .mat file in either convention, and writes MATLAB's problem struct."""

from typing import Any, BinaryIO

import numpy as np
from scipy import sparse

from .._model.constraints import ConeBlock, SecondOrderCone
from .._model.kinds import KINDS
from .._model.options import Options
from .._model.problem import Problem
from .errors import Refusal, quoted
from .mat5 import OBJECT, read_variables
from .mat_fields import Fields
from .sedumi import is_sedumi, read_sedumi
from .source import MAX_BYTES, Source

MATRICES = ("Aineq", "A", "Aeq", "H")
VECTORS = ("f", "bineq", "b", "beq", "lb", "ub")
SCALARS = ("constant", "f0", "maximize")
KNOWN = (*MATRICES, *VECTORS, *SCALARS, "socConstraints", "cones", "options", "intcon")
IGNORED = ("solver", "x0")
BLOCK_SHAPES = tuple(dict.fromkeys(name for kind in KINDS.values() for name in kind.arguments))
LISTED_NAMES = 8  # A message names at most so many variables.


def read_mat(source: Source) -> Problem:
    """Read SeDuMi's data or MATLAB's problem, from a struct or from loose variables."""
    workspace = Fields(read_variables(source), source)
    structs = {
        name: Fields(value, source, f"{name}.")
        for name, value in workspace.values.items()
        if isinstance(value, dict)
    }
    candidates = [name for name, struct in structs.items() if _holds_problem(struct)]
    if "problem" in candidates:
        fields = structs["problem"]
    elif _holds_problem(workspace):
        fields = workspace
    elif len(candidates) == 1:
        fields = structs[candidates[0]]
    elif candidates:
        raise Refusal(f"the file holds several problems ({_listed(candidates)}); save only one")
    else:
        raise Refusal(
            "expected a problem with a field f, or SeDuMi's A, b, c and K; "
            f"the file's variables are: {_listed(list(workspace.values)) or 'none'}"
        )
    return read_sedumi(fields) if is_sedumi(fields) else _read_problem(fields)


def _holds_problem(fields: Fields) -> bool:
    return "f" in fields or is_sedumi(fields)


def _listed(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:LISTED_NAMES])) + ", ..." * (len(names) > LISTED_NAMES)


def _read_problem(fields: Fields) -> Problem:
    # A misspelt field would drop a constraint unseen. The nameless variable is MATLAB's own.
    if unknown := [name for name in fields.values if name and name not in KNOWN + IGNORED]:
        fields.source.notes.append(f"ignored, as no part of a problem: {_listed(unknown)}")
    if len(fields.vector("intcon")):
        fields.source.note_relaxation()
    if fields.scalar("maximize") not in (0, 1):
        raise fields.error("maximize", "must be true or false")
    return Problem.from_mapping(
        {name: fields.matrix(name) for name in MATRICES}
        | {name: fields.vector(name) for name in VECTORS}
        | {name: value for name in SCALARS if (value := fields.scalar(name))}
        | {
            "socConstraints": [_cone(cone) for cone in fields.structs("socConstraints")],
            "cones": [_block(block) for block in fields.structs("cones")],
            "options": _options(fields),
        }
    )


def _cone(fields: Fields) -> dict[str, Any]:
    fields.require("A", "b", "d", "gamma")
    d = fields.as_sparse("d")
    return {
        "A": fields.matrix("A"),
        "b": fields.vector("b"),
        "d": d,
        "gamma": fields.scalar("gamma"),
    }


def _block(fields: Fields) -> ConeBlock:
    fields.require("kind", "G", "h")
    if not isinstance(kind := fields.get("kind"), str):
        raise fields.error("kind", "must be text")
    if kind not in KINDS:
        raise fields.error("kind", f"is {quoted(kind)}; expected one of {', '.join(KINDS)}")
    shape = {name: fields.vector(name) for name in KINDS[kind].arguments}
    return ConeBlock(kind, fields.matrix("G"), fields.vector("h"), **shape)


def _options(fields: Fields) -> Options | None:
    """The options that we share with the file's writer; the problem is whole without the rest."""
    if fields.values.get("options") is OBJECT:
        fields.source.notes.append("the options are a MATLAB object, and are ignored")
        return None
    options, unusable = Options(), []
    for struct in fields.structs("options"):
        for name, value in struct.values.items():
            if isinstance(value, np.ndarray) and not value.size:
                continue
            try:
                setattr(options, name, value if isinstance(value, str) else struct.scalar(name))
            except (Refusal, TypeError, ValueError):
                unusable.append(name)
    if unusable:
        fields.source.notes.append(f"ignored options: {_listed(unusable)}")
    return options if vars(options) else None


def write_mat(problem: Problem, file: BinaryIO) -> None:
    """Write a struct `problem`, with MATLAB's fields and any of ours that are in use."""
    from scipy.io import savemat  # Slow to import.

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
    savemat(file, {"problem": fields}, do_compression=True, oned_as="column")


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
