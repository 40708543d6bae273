"""Writes the Conic Benchmark Format, in the earliest version that holds the problem."""

from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._model.constraints import ConeBlock, as_lorentz_block
from .._model.problem import Problem
from .conic import svec_places
from .errors import Refusal
from .text import Floats
from .writing import refuse_impossible_limits, write_lines

CONE_NAMES = {"lorentz": b"Q", "rotated": b"QR", "exponential": b"EXP"}
VERSIONS = {"exponential": 2, "power": 3, "generalizedpower": 3}
# Indexed by (lb == 0) + 2 (ub == 0).
SIGN_CONES = np.array([b"F", b"L+", b"L-", b"L="])


def write_cbf(problem: Problem, file: BinaryIO) -> None:
    """Write a problem with a linear objective. Bounds other than 0 become rows."""
    if problem.H is not None and abs(problem.H).max() > 0:
        raise Refusal("CBF cannot hold a quadratic objective; use .mat, .mps or .lp")
    refuse_impossible_limits(problem, "CBF")
    blocks = [block for block in problem.cones if len(block.h)]
    if problem.socConstraints:
        blocks.insert(0, as_lorentz_block(problem.socConstraints))
    matrices = [block for block in blocks if block.kind == "semidefinite"]
    vectors = [block for block in blocks if block.kind != "semidefinite"]
    linear = _linear_rows(problem)
    weight_sets: dict[tuple[float, ...], int] = {}
    cone_names = [_cone_names(block, weight_sets) for block in vectors]

    file.write(b"VER\n%d\n" % max((VERSIONS.get(block.kind, 1) for block in blocks), default=1))
    if weight_sets:
        file.write(b"\nPOWCONES\n%d %d\n" % (len(weight_sets), sum(map(len, weight_sets))))
        file.writelines(
            b"%r\n" * (1 + len(weights)) % (len(weights), *weights) for weights in weight_sets
        )
    file.write(b"\nOBJSENSE\n%s\n" % (b"MAX" if problem.maximize else b"MIN"))
    signs = (problem.lb == 0) + 2 * (problem.ub == 0)
    runs = np.flatnonzero(np.diff(signs, prepend=-1))
    _write_cones(file, b"VAR", SIGN_CONES[signs[runs]], np.diff(runs, append=len(signs)))
    if problem.integrality is not None:
        _write_table(file, b"INT", np.flatnonzero(problem.integrality))
    orders = np.concatenate([[], *(b.orders for b in matrices if b.orders is not None)]).astype(int)
    if matrices:
        _write_table(file, b"PSDCON", orders)
    names = [*([name] for name, _, _ in linear), *cone_names]
    sizes: list[Any] = [*([len(h)] for _, _, h in linear), *(block.sizes for block in vectors)]
    if names:
        _write_cones(file, b"CON", np.concatenate(names), np.concatenate(sizes))

    _write_table(file, b"OBJACOORD", np.flatnonzero(problem.f), problem.f[problem.f != 0])
    if problem.constant:
        file.write(b"\nOBJBCOORD\n%r\n" % problem.constant)
    if names:
        G, h = _stacked([(G, h) for _, G, h in linear] + [(block.G, block.h) for block in vectors])
        _write_table(file, b"ACOORD", G.row, G.col, G.data)
        _write_table(file, b"BCOORD", np.flatnonzero(h), -h[h != 0])
    if matrices:
        _write_matrices(file, orders, *_stacked([(block.G, block.h) for block in matrices]))


def _linear_rows(problem: Problem) -> list[tuple[bytes, sparse.csr_array, Floats]]:
    """Groups of rows G x - h, each with its cone, for all that the variables' cones cannot say."""
    identity, lb, ub = sparse.eye_array(len(problem.f), format="csr"), problem.lb, problem.ub
    groups = (
        (b"L-", problem.A, problem.b, True),
        (b"L=", problem.Aeq, problem.beq, True),
        (b"L+", identity, lb, (lb != 0) & (lb != ub)),
        (b"L-", identity, ub, (ub != 0) & (lb != ub)),
        (b"L=", identity, lb, (lb != 0) & (lb == ub)),
    )
    return [
        (name, sparse.csr_array(G)[rows], h[rows])
        for name, G, h, needed in groups
        if len(rows := np.flatnonzero(needed & np.isfinite(h)))
    ]


def _cone_names(block: ConeBlock, weight_sets: dict[tuple[float, ...], int]) -> list[bytes]:
    """The name of each cone. Power cones number their weights in `weight_sets`."""
    if block.alpha is not None:
        weights = [(alpha, 1 - alpha) for alpha in block.alpha.tolist()]
    elif block.weights is not None:
        parts = np.split(block.weights, np.cumsum(block.sizes)[:-1])
        weights = [tuple(part[part > 0].tolist()) for part in parts]
    else:
        return [CONE_NAMES[block.kind]] * len(block.sizes)
    return [b"@%d:POW" % weight_sets.setdefault(each, len(weight_sets)) for each in weights]


def _stacked(parts: Sequence[tuple[Any, Floats]]) -> tuple[sparse.coo_array, Floats]:
    G = sparse.vstack([sparse.csr_array(G) for G, _ in parts], format="csr")
    return G.tocoo(), np.concatenate([h for _, h in parts])


def _write_matrices(file: BinaryIO, orders: NDArray[Any], G: sparse.coo_array, h: Floats) -> None:
    """Write the svec rows G x - h as entries of symmetric matrices."""
    # Each column of each triangle is a run of rows, which starts on the diagonal.
    matrix = np.repeat(np.arange(len(orders)), orders)
    column = np.arange(len(matrix)) - (np.cumsum(orders) - orders)[matrix]
    lengths = orders[matrix] - column
    starts = np.cumsum(lengths) - lengths

    def located(rows: NDArray[Any], values: Floats) -> tuple[NDArray[Any], ...]:
        run = np.searchsorted(starts, rows, "right") - 1
        r, c = column[run] + rows - starts[run], column[run]
        return matrix[run], r, c, values / svec_places(orders[matrix[run]], r, c)[1]

    which, *entry = located(G.row, G.data)
    _write_table(file, b"HCOORD", which, G.col, *entry)
    _write_table(file, b"DCOORD", *located(np.flatnonzero(h), -h[h != 0]))


def _write_cones(file: BinaryIO, keyword: bytes, names: NDArray[Any], sizes: NDArray[Any]) -> None:
    file.write(b"\n%s\n%d %d\n" % (keyword, sizes.sum(), len(sizes)))
    write_lines(file, b"%s %d", names, sizes)


def _write_table(file: BinaryIO, keyword: bytes, *columns: NDArray[Any]) -> None:
    file.write(b"\n%s\n%d\n" % (keyword, len(columns[0])))
    write_lines(file, b" ".join([b"%r"] * len(columns)), *columns)
