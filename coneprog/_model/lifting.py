"""Generalized power cones in terms of the cones that the core has, with further variables.

The weighted entries of a cone are the leaves of a balanced binary tree. Each inner node is a new
variable t under the weighted mean of its two children, which is a power cone of three entries. The
root bounds the norm of the other entries by a Lorentz cone, or is the other entry if there is just
one. So each of the caller's rows occurs once, and keeps its multiplier.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .arrays import Vector, widened
from .constraints import ConeBlock, SecondOrderCone, lorentzcones, powercones
from .geometry import cone_starts, tail_norms, weighted_means
from .problem import Problem
from .results import Multipliers, Result

# A share of two very unequal weights may round to 0 or 1, which no power cone has.
_ALPHA_RANGE = float(np.finfo(float).tiny), float(np.nextafter(1, 0))


def needs_lifting(problem: Problem) -> bool:
    """Whether the problem has cones that the core lacks."""
    return any(block.weights is not None for block in problem.cones)


class _Level(NamedTuple):
    """The inner nodes at one height: their entries, their children's, and the cones they are in."""

    left: Any
    right: Any
    node: Any
    alpha: Vector
    cone: Any


class Forest:
    """The trees of one block. Its entries are the block's rows, and then the new variables.

    Attributes:
        variables: The number of new variables.
        entries: For the block of power cones and for that of Lorentz cones, the entry in each row.
    """

    def __init__(self, block: ConeBlock) -> None:
        assert block.weights is not None
        self.block, rows = block, block.h.size
        is_leaf = block.weights > 0
        cone_of = np.arange(len(block.sizes)).repeat(block.sizes)
        leaves = np.bincount(cone_of[is_leaf], minlength=len(block.sizes))
        first_tails = cone_starts(block) + leaves
        ends_in_row = (leaves > 1) & (block.sizes == leaves + 1)

        self._levels: list[_Level] = []
        self.variables = 0
        tops = np.flatnonzero(is_leaf)
        weight, cone, widths = block.weights[tops], cone_of[tops], leaves
        while (widths > 1).any():
            place = np.arange(len(tops)) - (np.cumsum(widths) - widths)[cone]
            left = np.flatnonzero((place % 2 == 0) & (place + 1 < widths[cone]))
            is_new = ~(ends_in_row & (widths == 2))[cone[left]]
            new = rows + self.variables + np.cumsum(is_new) - 1
            node = np.where(is_new, new, first_tails[cone[left]])
            total = weight[left] + weight[left + 1]
            alpha = np.clip(weight[left] / total, *_ALPHA_RANGE)
            self._levels.append(_Level(tops[left], tops[left + 1], node, alpha, cone[left]))
            self.variables += int(is_new.sum())
            tops[left], weight[left] = node, total
            tops, weight, cone = (each[place % 2 == 0] for each in (tops, weight, cone))
            widths = (widths + 1) // 2

        # The root takes the place of the last leaf, just before the entries under the norm.
        entry, in_norm = np.arange(rows), ~is_leaf
        entry[first_tails - 1], in_norm[first_tails - 1] = tops, True
        triples = [np.column_stack(level[:3]).ravel() for level in self._levels]
        self.entries = np.concatenate([entry[:0], *triples]), entry[in_norm & ~ends_in_row[cone_of]]
        self._norm_sizes = (block.sizes - leaves + 1)[~ends_in_row]

    def blocks(self, first_column: int, columns: int) -> list[ConeBlock]:
        """The power cones and the Lorentz cones, with the new variables from `first_column` on."""
        own = widened(self.block.G, columns)
        new = sparse.eye_array(self.variables, columns, k=first_column, format="csr")
        G, h = sparse.vstack([own, new], format="csr"), _padded(self.block.h, self.variables)
        means, norms = self.entries
        alpha = np.concatenate([[], *(level.alpha for level in self._levels)])
        return [
            powercones(G[means], h[means], alpha),
            lorentzcones(G[norms], h[norms], self._norm_sizes),
        ]

    def completed(self, v: Vector, dual: bool) -> Vector:
        """All entries, for a point of the cones or of their duals.

        The levels share the point's slack, so that an interior point gives an interior point.
        """
        rows = len(v)
        entries = _padded(v, self.variables)
        norms, means = tail_norms(self.block, v), weighted_means(self.block, v, dual)
        used = np.divide(norms, means, out=np.ones_like(norms), where=norms < means)
        shrinkage = ((1 + used) / 2) ** (1 / (len(self._levels) + 1))
        for left, right, node, alpha, cone in self._levels:
            beta = 1 - alpha
            mean = np.maximum(entries[left], 0) ** alpha * np.maximum(entries[right], 0) ** beta
            mean *= shrinkage[cone] / (alpha**alpha * beta**beta if dual else 1.0)
            entries[node[node >= rows]] = mean[node >= rows]
        return entries

    def raised(self, z: Vector) -> list[Vector]:
        """The multipliers of the two blocks. Those of a new variable's two rows cancel."""
        entries = self.completed(z, dual=True)
        means, norms = (entries[chosen] for chosen in self.entries)
        means[2::3] *= np.where(self.entries[0][2::3] >= len(z), -1, 1)
        return [means, norms]

    def lowered(self, means: Vector, norms: Vector) -> Vector:
        """The block's multiplier, from those of the two."""
        entries = np.empty(self.block.h.size + self.variables)
        entries[self.entries[0]], entries[self.entries[1]] = means, norms
        return entries[: self.block.h.size]


class Lifting:
    """A problem without generalized power cones that has the same solutions, and the ways between.

    Attributes:
        problem: The lifted problem. Its first variables, its linear rows and its `socConstraints`
            are the original's. A generalized block gives way, in its place, to two blocks.
        forests: For each original block, its `Forest`, or None if it stays as it is.
    """

    def __init__(self, original: Problem) -> None:
        self.original = original
        self.forests = [None if each.weights is None else Forest(each) for each in original.cones]
        column = original.f.size
        self._added = added = sum(forest.variables for forest in self.forests if forest)
        n, blocks = column + added, []
        for block, forest in zip(original.cones, self.forests, strict=True):
            if forest is None:
                blocks.append(block.replace(G=widened(block.G, n)))
            else:
                blocks += forest.blocks(column, n)
                column += forest.variables
        H, integrality = original.H, original.integrality
        self.problem = Problem(
            _padded(original.f, added),
            widened(original.A, n),
            original.b,
            widened(original.Aeq, n),
            original.beq,
            _padded(original.lb, added, -np.inf),
            _padded(original.ub, added, np.inf),
            [_widened_cone(cone, n) for cone in original.socConstraints],
            cones=blocks,
            H=None if H is None else widened(widened(H, n).T, n),
            constant=original.constant,
            maximize=original.maximize,
            integrality=None if integrality is None else _padded(integrality, added),
        )

    def raised(self, result: Result) -> Result:
        """A result with a point that fits the original, in the terms of the lifted problem."""
        x, given, cones = [result.x], result.lambda_, []
        with np.errstate(all="ignore"):  # A start that is not finite is dropped later.
            for forest, z in zip(self.forests, given.cones, strict=True):
                if forest is None:
                    cones.append(z)
                else:
                    v = forest.block.G @ result.x - forest.block.h
                    x.append(forest.completed(v, dual=False)[len(v) :])
                    cones += forest.raised(z)
        lower, upper = _padded(given.lower, self._added), _padded(given.upper, self._added)
        multipliers = replace(given, lower=lower, upper=upper, cones=cones)
        return result._replace(x=np.concatenate(x), lambda_=multipliers)

    def lowered(self, result: Result) -> Result:
        """Any result of the lifted problem, with its vectors in the terms of the original."""
        output = replace(result.output, certificate=self._lowered(result.output.certificate))
        x, multipliers = self._lowered(result.x), self._lowered(result.lambda_)
        return result._replace(x=x, output=output, lambda_=multipliers)

    def _lowered(self, part: Multipliers | Vector | None) -> Any:
        n = self.original.f.size
        if not isinstance(part, Multipliers):
            return None if part is None else part[:n].copy()
        z = iter(part.cones)
        cones = [forest.lowered(next(z), next(z)) if forest else next(z) for forest in self.forests]
        return replace(part, lower=part.lower[:n], upper=part.upper[:n], cones=cones)


def _padded(vector: Any, count: int, value: float = 0.0) -> Vector:
    return np.concatenate([vector, np.full(count, value)])


def _widened_cone(cone: SecondOrderCone, columns: int) -> SecondOrderCone:
    d = cone.__getstate__()["d"].reshape(1, -1)
    return cone.replace(A=widened(cone.A, columns), d=widened(d, columns))
