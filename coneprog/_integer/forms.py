"""The envelope as linear forms of as few variables as can be, which is what the simplex takes."""

from typing import Any

import numpy as np
from scipy import sparse

from .._ext.integer.simplex import Simplex
from .._ext.integer.tangents import Shape, Tangents
from .._model.arrays import Vector
from .envelope import Envelope
from .model import as_rows
from .substitution import substitution
from .tangents import Discs, Exponentials, Matrices, Powers, Squares

# The simplex keeps three square arrays of this order at most.
MOST_VARIABLES = 1500
# A sum below this share of its terms is rounding error.
_CANCELLED = 1e-13
_SHAPES = {Discs: Shape.DISC, Exponentials: Shape.EXPONENTIAL, Powers: Shape.POWER}


def as_simplex(envelope: Envelope, x: Vector) -> Simplex | None:
    """A simplex whose first variables are the integers, unless there would be too many.

    x is a point of the right size.
    """
    model = envelope.model
    problem, width = model.problem, envelope.costs.size
    n = problem.f.size
    if n - problem.beq.size > MOST_VARIABLES:
        return None
    is_integer = np.zeros(n, bool)
    is_integer[model.integers] = True
    A, Aeq = as_rows(problem.A), as_rows(problem.Aeq)
    defined, constants = envelope.definitions()
    uses = np.bincount(np.concatenate([A.indices, defined.indices]), minlength=n)
    kept, T, t, unused = substitution(Aeq, problem.beq, uses, is_integer)
    X, offset = _product(sparse.vstack([sparse.eye_array(n), defined], "csr"), T, t)
    offset[n:] += constants

    # A square of nothing needs no term of its own.
    is_free = np.arange(width) >= offset.size
    is_zero = np.zeros(width, bool)
    is_zero[: offset.size] = (np.diff(X.indptr) == 0) & (offset == 0)
    for family in envelope.families:
        if isinstance(family, Squares):
            is_free[family.columns[0, is_zero[family.columns[2]]]] = False
    terms = np.flatnonzero(is_free)
    variables = np.concatenate([kept, terms])
    if variables.size > MOST_VARIABLES:
        return None
    U = sparse.block_diag(
        [X, sparse.eye_array(width, format="csr")[offset.size :][:, terms]], "csr"
    )
    offset = np.pad(offset, (0, width - offset.size))

    on_x = sparse.vstack([A, Aeq[unused]], "csr")
    on_x.resize(on_x.shape[0], width)
    sums = envelope.sums
    R, shift = _product(sparse.vstack([on_x, sums], "csr"), U, offset)
    beq, zeros = problem.beq[unused], np.zeros(sums.shape[0])
    lb, ub = (
        np.pad(side, (0, width - side.size), constant_values=fill)
        for side, fill in zip(model.stated, (-np.inf, np.inf), strict=True)
    )
    lb[variables], ub[variables] = envelope.lb[variables], envelope.ub[variables]
    order = np.concatenate([variables, np.setdiff1d(np.arange(width), variables)])
    rows = as_rows(sparse.vstack([U[order], R], "csr"))
    offsets = np.concatenate([offset[order], shift])
    return Simplex(
        rows,
        offsets,
        np.concatenate([lb[order], problem.b - np.inf, beq, zeros]),
        np.concatenate([ub[order], problem.b, beq, zeros + np.inf]),
        _product(sparse.csr_array(envelope.costs[None]), U, offset)[0].toarray()[0],
        float(envelope.costs @ offset),
        np.concatenate([x[kept], np.zeros(terms.size)]),
        _tangents(envelope, np.argsort(order), rows, offsets),
    )


def _product(rows: Any, matrix: Any, offset: Vector) -> tuple[Any, Vector]:
    """rows @ matrix and rows @ offset, with zeros where the terms cancel."""
    product = rows @ matrix
    is_real = abs(product) > _CANCELLED * (abs(rows) @ abs(matrix))
    return as_rows(product.multiply(is_real)), rows @ offset


def _tangents(envelope: Envelope, form_of: Any, rows: Any, offsets: Vector) -> Tangents:
    triples, parameters = [np.empty((0, 5), int)], [np.empty((0, 2))]
    matrices = []
    entries: list[int] = []
    for family in envelope.families:
        if isinstance(family, Matrices):
            for columns in form_of[family.columns].tolist():
                matrices.append((family.order, len(entries)))
                entries += columns
            continue
        count = family.columns.shape[1]
        table = np.column_stack(
            [np.zeros(count, int), form_of[family.columns.T], np.full(count, -1)]
        )
        numbers = np.zeros((count, 2))
        if isinstance(family, Squares):
            is_term = (family.sums != family.columns[0]) & (family.sums != envelope.one)
            table[is_term, 4] = form_of[family.sums[is_term]]
            numbers[:, 0] = 1 / np.bincount(family.sums)[family.sums]
            _note_grids(table, numbers, rows, offsets, envelope.model.integers.size)
            is_needed = (np.diff(rows.indptr) > 0)[table[:, 3]] | (offsets[table[:, 3]] != 0)
            table, numbers = table[is_needed], numbers[is_needed]
        else:
            table[:, 0] = _SHAPES[type(family)]
            numbers[:, 0] = family.alpha if isinstance(family, Powers) else 0
        triples.append(table)
        parameters.append(numbers)
    return Tangents(np.concatenate(triples), np.concatenate(parameters), matrices, entries)


def _note_grids(table: Any, numbers: Any, rows: Any, offsets: Vector, integers: int) -> None:
    """Mark the squares that are functions of one integer, for which chords are valid cuts."""
    lengths = np.diff(rows.indptr)
    first = np.minimum(rows.indptr[:-1], rows.nnz - 1)
    is_whole = (lengths == 1) & (rows.indices[first] < integers)
    is_constant = lengths == 0
    is_base = is_constant & (offsets > 0)
    a, b, c = table[:, 1:4].T
    is_swapped = (table[:, 4] < 0) & (is_base[a] | (is_whole[a] & is_constant[c]))
    table[is_swapped, 1:3] = table[is_swapped, 2:0:-1]
    for shape, form, is_fit in (
        (Shape.WHOLE_ENTRY, c, is_base[b]),
        (Shape.WHOLE_BASE, b, is_constant[c]),
    ):
        chosen = is_fit & is_whole[form]
        table[chosen, 0], table[chosen, 4] = shape, -1
        numbers[chosen] = np.column_stack([abs(rows.data[first]), offsets])[form[chosen]]
