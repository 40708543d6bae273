"""Reads a QP as OSQP's users save it: minimise x'Px/2 + q'x + r with l <= A x <= u."""

import numpy as np
from scipy import sparse

from .._model.arrays import as_limits
from .._model.problem import Problem
from .conic import linear_constraints
from .mat_fields import Fields
from .text import Floats

KNOWN = ("P", "q", "r", "A", "l", "u", "m", "n")  # The last two only repeat the shape of A.


def is_qp(fields: Fields) -> bool:
    """Whether these fields are meant as such a QP."""
    return all(name in fields for name in "PqA") and ("l" in fields or "u" in fields)


def read_qp(fields: Fields) -> Problem:
    """Read the problem. Rows that only bound a variable stay rows, as the file has them."""
    fields.note_others(KNOWN)
    P, A, q = _whole(fields), sparse.csr_array(fields.matrix("A")), fields.vector("q")
    q = q if len(q) else np.zeros(max(P.shape[1], A.shape[1]))
    if P.shape[0] and P.shape != (len(q), len(q)):
        raise fields.error("P", f"must have a row and a column for each of the {len(q)} variables")
    if A.shape[0] and A.shape[1] != len(q):
        raise fields.error("A", f"must have a column for each of the {len(q)} variables")
    lower, upper = _limits(fields, "l", A, -np.inf), _limits(fields, "u", A, np.inf)
    rows = linear_constraints(A, lower, upper)
    return Problem(q, **rows, H=P if P.count_nonzero() else None, constant=fields.scalar("r"))


def _whole(fields: Fields) -> sparse.csc_array:
    """P, of which OSQP reads only the upper triangle."""
    P = fields.matrix("P")
    above, below = sparse.triu(P, 1), sparse.tril(P, -1)
    if P.shape[0] != P.shape[1] or bool(above.count_nonzero()) == bool(below.count_nonzero()):
        return P
    if below.count_nonzero():
        raise fields.error("P", "holds only its lower triangle; save P + tril(P, -1)' instead")
    fields.source.notes.append("P holds only its upper triangle, which is mirrored as OSQP does")
    return P + above.T


def _limits(fields: Fields, name: str, A: sparse.csr_array, open_side: float) -> Floats:
    limits = as_limits(fields.vector(name), name, open_side)
    if len(limits) not in (0, A.shape[0]):
        raise fields.error(name, f"must have an entry for each of the {A.shape[0]} rows of A")
    return limits if len(limits) else np.full(A.shape[0], open_side)
