"""A Problem as the conic peers take it, b - A x in K, and their duals as our multipliers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from coneprog import ConeBlock, Multipliers, Problem

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]

# The order of the cones' rows. ECOS needs it, and the other peers accept it.
KINDS = ("lorentz", "rotated", "exponential", "power", "semidefinite")


def features(problem: Problem) -> set[str]:
    """Name what a solver must handle, beyond linear inequalities, to take the problem."""
    found = {str(block.kind) for block in problem.cones}
    if problem.socConstraints:
        found.add("lorentz")
    if problem.H is not None and abs(problem.H).max() > 0:
        found.add("quadratic")
    if len(problem.beq):
        found.add("equalities")
    return found


def objective(problem: Problem) -> tuple[sp.csc_matrix, Vector]:
    """Return the upper triangle of H, and f, of the objective to be minimised."""
    sign, n = -1.0 if problem.maximize else 1.0, len(problem.f)
    H = sp.csc_matrix((n, n)) if problem.H is None else sp.triu(problem.H)
    return csc(sign * H), sign * problem.f


def csc(matrix: object) -> sp.csc_matrix:
    """Copy a matrix into the one sparse format that every peer takes."""
    result = sp.csc_matrix(matrix, dtype=float, copy=True)
    result.sum_duplicates()
    result.eliminate_zeros()
    return result


def scatter(values: Vector, indices: Indices, size: int) -> Vector:
    """Return a vector that holds `values` at `indices` and is zero elsewhere."""
    result = np.zeros(size)
    result[indices] = values
    return result


@dataclass(frozen=True)
class _Block:
    """One of the problem's cone blocks; the peer's cone holds `mapping` times its rows."""

    position: int
    cones: ConeBlock
    mapping: sp.csr_matrix


class ConicForm:
    """The rows are equalities, then the orthant, then the cones in the order of KINDS.

    A rotated cone becomes a Lorentz cone, and a semidefinite cone holds its upper triangle by
    columns. `exponential_order` lists our coordinates of an exponential cone in the peer's order.
    A fixed variable keeps its two bounds: the peers solve more that way than with an equality.
    """

    def __init__(self, problem: Problem, exponential_order: Sequence[int] = (0, 1, 2)) -> None:
        self.problem = problem
        lb, ub = problem.lb, problem.ub
        self._limited = np.flatnonzero(np.isfinite(problem.b))
        self._lower = np.flatnonzero(np.isfinite(lb))
        self._upper = np.flatnonzero(np.isfinite(ub))
        self._blocks = [
            _Block(position, block, _mapping(block, exponential_order))
            for kind in KINDS
            for position, block in enumerate(problem.cones)
            if block.kind == kind
        ]
        identity = sp.identity(len(lb), format="csr")
        parts = [
            (sp.csr_matrix(problem.Aeq), problem.beq),
            (sp.csr_matrix(problem.A)[self._limited], problem.b[self._limited]),
            (-identity[self._lower], -lb[self._lower]),
            (identity[self._upper], ub[self._upper]),
        ]
        for soc in problem.socConstraints:
            G = sp.vstack([sp.csr_matrix(soc.d), sp.csr_matrix(soc.A)])
            parts.append((-G, -np.r_[soc.gamma, soc.b]))
        parts += [
            (-k.mapping @ sp.csr_matrix(k.cones.G), -k.mapping @ k.cones.h) for k in self._blocks
        ]

        self._lengths = [len(constants) for _, constants in parts]
        self.A = csc(sp.vstack([matrix for matrix, _ in parts]))
        self.b: Vector = np.concatenate([constants for _, constants in parts])
        self.P, self.q = objective(problem)
        self.equalities = len(problem.beq)
        self.orthant = sum(self._lengths[1:4])
        self.lorentz_sizes = [len(soc.b) + 1 for soc in problem.socConstraints]
        self.lorentz_sizes += [n for k in self._of("lorentz", "rotated") for n in _listed(k.sizes)]
        self.exponential_count = sum(len(k.h) // 3 for k in self._of("exponential"))
        self.power_alphas = [alpha for k in self._of("power") for alpha in _listed(k.alpha)]
        self.semidefinite_orders = [n for k in self._of("semidefinite") for n in _listed(k.orders)]

    def split(
        self,
    ) -> tuple[sp.csc_matrix | None, Vector | None, sp.csc_matrix | None, Vector | None]:
        """Return the equalities' matrix and vector, then the cones'; None stands for no rows."""
        p = self.equalities
        equalities = (self.A[:p], self.b[:p]) if p else (None, None)
        cones = (self.A[p:], self.b[p:]) if p < len(self.b) else (None, None)
        return *equalities, *cones

    def multipliers(self, z: Vector) -> Multipliers:
        """Translate a dual vector with P x + q + A'z = 0, or a certificate with A'z = 0."""
        problem, n = self.problem, len(self.q)
        eqlin, ineqlin, lower, upper, *duals = np.split(z, np.cumsum(self._lengths)[:-1])
        socvectors = duals[: len(problem.socConstraints)]
        cones = {
            block.position: block.mapping.T @ dual
            for block, dual in zip(self._blocks, duals[len(socvectors) :], strict=True)
        }
        return Multipliers(
            lower=scatter(lower, self._lower, n),
            upper=scatter(upper, self._upper, n),
            ineqlin=scatter(ineqlin, self._limited, len(problem.b)),
            eqlin=eqlin,
            soc=np.array([dual[0] for dual in socvectors]),
            socvectors=socvectors,
            cones=[cones[position] for position in sorted(cones)],
        )

    def _of(self, *kinds: str) -> list[ConeBlock]:
        return [block.cones for block in self._blocks if block.cones.kind in kinds]


def _listed(values: NDArray[Any] | None) -> list[Any]:
    return [] if values is None else list(values.tolist())


def _mapping(block: ConeBlock, exponential_order: Sequence[int]) -> sp.csr_matrix:
    """Return the orthogonal matrix that takes a block's cones to the peer's."""
    rows = len(block.h)
    identity = sp.identity(rows, format="csr")
    starts = np.cumsum(block.sizes) - block.sizes
    if block.kind == "rotated":
        # 2 v1 v2 = ((v1 + v2)^2 - (v1 - v2)^2) / 2
        diagonal, beside = np.ones(rows), np.zeros(rows - 1)
        diagonal[starts] = beside[starts] = math.sqrt(0.5)
        diagonal[starts + 1] = -math.sqrt(0.5)
        return csc(sp.diags([beside, diagonal, beside], [-1, 0, 1])).tocsr()
    if block.kind == "exponential":
        return identity[np.add.outer(starts, exponential_order).ravel()]
    if block.kind == "semidefinite":
        # Ours is the upper triangle by rows, so sorting it by column gives the peer's.
        orders = _listed(block.orders)
        by_columns = [np.argsort(np.triu_indices(n)[1], kind="stable") for n in orders]
        return identity[np.concatenate(by_columns) + np.repeat(starts, block.sizes)]
    return identity
