"""Reads a .mat file: finds the problem in it, and reads MATLAB's own convention."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._model.constraints import ConeBlock
from .._model.kinds import KINDS
from .._model.options import Options
from .._model.problem import Problem
from . import mat5, mat73
from .errors import Refusal, quoted
from .mat5 import MatlabObject
from .mat_fields import Fields, is_empty, listed
from .mat_qp import is_qp, read_qp
from .matlab_writer import write_mat
from .sedumi import is_sedumi, read_sedumi
from .source import Source

__all__ = ["read_mat", "write_mat"]

MATRICES = ("Aineq", "A", "Aeq", "H")
VECTORS = ("f", "bineq", "b", "beq", "lb", "ub")
SCALARS = ("constant", "f0", "maximize")
OTHERS = ("socConstraints", "cones", "options", "intcon", "names", "solver", "x0")
CONE_FIELDS = ("A", "b", "d", "gamma")
NAME_LISTS = ("variables", "inequalities", "equalities", "socConstraints")


def read_mat(source: Source) -> Problem:
    """Read MATLAB's problem, SeDuMi's data or a QP, from a struct or from loose variables."""
    container = mat73 if mat73.is_hdf5(source.data) else mat5
    workspace = Fields(container.read_variables(source), source)
    structs = {
        name: Fields(value, source, f"{name}.")
        for name, value in workspace.values.items()
        if isinstance(value, dict)
    }
    # SeDuMi's K has a field f of its own.
    candidates = [name for name, struct in structs.items() if name != "K" and _reader(struct)]
    if "problem" in candidates:
        fields = structs["problem"]
    elif _reader(workspace) or not candidates:
        fields = workspace
    elif len(candidates) == 1:
        fields = structs[candidates[0]]
    else:
        raise Refusal(f"the file holds several problems ({listed(candidates)}); save only one")
    if (reader := _reader(fields)) is None:
        raise Refusal(
            "expected a problem with a field f, SeDuMi's A, b, c and K, or a QP's P, q, A, l and "
            f"u; the file's variables are: {listed(list(workspace.values)) or 'none'}"
        )
    return reader(fields)


def _reader(fields: Fields) -> Callable[[Fields], Problem] | None:
    if is_sedumi(fields):
        return read_sedumi
    if "f" in fields:
        return _read_problem
    return read_qp if is_qp(fields) else None


def _read_problem(fields: Fields) -> Problem:
    cones = [_cone(cone) for cone in fields.structs("socConstraints")]
    unused = _overruled(fields)
    if not isinstance(fields.values.get("names"), dict):
        unused.add("names")
    fields.note_others({*MATRICES, *VECTORS, *SCALARS, *OTHERS} - unused)
    if fields.scalar("maximize") not in (0, 1):
        raise fields.error("maximize", "must be true or false")
    parts: dict[str, Any] = {name: fields.matrix(name) for name in MATRICES if name not in unused}
    parts |= {name: fields.vector(name) for name in VECTORS if name not in unused}
    parts |= {name: value for name in SCALARS if (value := fields.scalar(name))}
    _refuse_stray_cones(fields, parts, cones)
    integers = fields.mask("intcon", len(parts["f"]), "variables")
    parts |= {
        "socConstraints": cones,
        "cones": [_block(block) for block in fields.structs("cones")],
        "options": _options(fields),
        "integrality": fields.source.integrality(integers),
        "names": None if "names" in unused else _names(fields.structs("names")[0]),
    }
    return Problem.from_mapping(parts)


def _overruled(fields: Fields) -> set[str]:
    """Beside Aineq and bineq, even empty ones, A and b are left over from making a cone."""
    if "Aineq" in fields and "A" in fields:
        return {"A", "b"}
    return {"b"} if "bineq" in fields else set()


def _refuse_stray_cones(fields: Fields, parts: dict[str, Any], cones: list[dict[str, Any]]) -> None:
    """A saved workspace may hold a cone under another name, and the arrays that it was made of."""
    if "socConstraints" not in fields:
        if others := [name for name, value in fields.values.items() if _is_cone(value)]:
            raise fields.error(others[0], "holds cones, which are read only from 'socConstraints'")
        if "d" in fields and "gamma" in fields:
            raise Refusal(
                "'d' and 'gamma' look like parts of a cone, but there is no 'socConstraints'; "
                "save the cone there, or socConstraints = [] if there is none"
            )
    if "A" in parts and parts["A"].shape[0] and any(_is_made_of(cone, parts) for cone in cones):
        raise Refusal(
            "'A' and 'b' are those of a cone in 'socConstraints', and may or may not be "
            "inequalities too; save the inequalities as Aineq and bineq, empty if there are none"
        )


def _is_cone(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else value
    if isinstance(first, MatlabObject):
        return "SecondOrderCone" in first.class_name
    return isinstance(first, dict) and first.keys() >= set(CONE_FIELDS)


def _is_made_of(cone: dict[str, Any], parts: dict[str, Any]) -> bool:
    """Whether a cone has the loose A and b. Scripts often pass -b, or [] for zeros."""
    A, b, own = parts["A"], parts.get("b", np.zeros(0)), cone["b"]
    is_same_b = np.array_equal(abs(b), abs(own)) or not (b.any() or own.any())
    return is_same_b and A.shape == cone["A"].shape and not (cone["A"] != A).nnz


def _names(fields: Fields) -> dict[str, Any]:
    fields.note_others((*NAME_LISTS, "cones", "objective"))
    if not isinstance(blocks := fields.get("cones"), list) and not is_empty(blocks):
        raise fields.error("cones", "must be a cell array, with the names of each block")
    if len(objective := fields.texts("objective")) > 1:
        raise fields.error("objective", "must be one name")
    return {
        **{name: fields.texts(name) for name in NAME_LISTS},
        "cones": [] if is_empty(blocks) else [fields.as_texts("cones", each) for each in blocks],
        "objective": "".join(objective),
    }


def _cone(fields: Fields) -> dict[str, Any]:
    fields.require(*CONE_FIELDS)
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
    if isinstance(fields.values.get("options"), MatlabObject):
        fields.source.notes.append("the options are a MATLAB object, and are ignored")
        return None
    options, unusable = Options(), []
    for struct in fields.structs("options"):
        for name, value in struct.values.items():
            if is_empty(value):
                continue
            try:
                setattr(options, name, value if isinstance(value, str) else struct.scalar(name))
            except (Refusal, TypeError, ValueError):
                unusable.append(name)
    if unusable:
        fields.source.notes.append(f"ignored options: {listed(unusable)}")
    return options if vars(options) else None
