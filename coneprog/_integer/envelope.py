"""A polyhedron around the model, which cuts draw ever closer."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse

from .._model.arrays import Vector, widened
from .._model.quadratic import complete_squares
from .._model.results import Result
from .model import Model
from .tangents import Discs, Exponentials, Matrices, Powers, Squares, Triples


class Envelope:
    """A linear relaxation: minimise costs'u, with `rows @ u` and u between their limits.

    Its variables u are x, then v = G x - h, then those that split H and the large cones into their
    squares. A split cone is closed in by far fewer cuts (Vielma, Dunning, Huchette and Lubin 2017).
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        problem = model.problem
        n = problem.f.size
        self._width = model.implied.lb.size
        self._lower: list[Any] = [model.implied.lb]
        self._upper: list[Any] = [model.implied.ub]
        self._squares: list[Any] = []  # (a, b, c, A) of `Squares`
        self._sums: list[tuple[Any, Any, Any, float]] = []
        F = self._factor = sparse.csr_array((0, n))
        if problem.H is not None:
            F = self._factor = complete_squares(problem.H, np.zeros(n), 0.0)[0]
        self.one = self._variables(1, 1, 1)
        self._entries = self._variables(F.shape[0], -np.inf, np.inf)
        grouped = defaultdict(list)
        for block, starts in model.blocks():
            if block.kind in ("lorentz", "rotated"):
                grouped["discs"].append(self._split(block.kind, starts, block.sizes))
            elif block.orders is not None:
                for order in np.unique(block.orders).tolist():
                    grouped[order].append(starts[block.orders == order])
            else:
                grouped[block.kind].append(starts)
        terms = self._variables(F.shape[0], 0, np.inf)
        ones = self.one.repeat(terms.size)
        self._squares.append(np.array([terms, ones, self._entries, ones]))

        width = self._width
        self.lb, self.ub = np.concatenate(self._lower), np.concatenate(self._upper)
        self.costs = np.zeros(width)
        self.costs[:n], self.costs[terms] = problem.f, 1
        self.costs[self.one] = problem.constant
        inequalities, equalities, values = model.lifted_rows()
        pick = sparse.eye_array(width, format="csr")
        self._equalities = sparse.vstack(
            [widened(equalities, width), widened(F, width) - pick[self._entries]], "csr"
        )
        self._values = np.concatenate([values, np.zeros(terms.size)])
        self._inequalities = widened(inequalities, width)
        self.families = self._group(grouped)
        self.sums = sparse.vstack([pick[:0], *(self._sum_rows(*one) for one in self._sums)], "csr")
        self._cuts = [self.sums]

    def definitions(self) -> tuple[Any, Vector]:
        """The variables after x and before the terms of squares, as rows @ x + constants."""
        model, F = self.model, self._factor
        rows = sparse.vstack([model.G, sparse.csr_array((1, F.shape[1])), F], "csr")
        return rows, np.concatenate([-model.h, [1], np.zeros(F.shape[0])])

    def enclose(self) -> None:
        """Add a few cuts to each cone, whatever its point."""
        self._add([family.first_cuts() for family in self.families])

    @property
    def is_exact(self) -> bool:
        return not self.families

    def constraints(self) -> tuple[Any, Vector, Vector]:
        """The rows, and their lower and upper limits."""
        b, values = self.model.problem.b, self._values
        cuts = sparse.vstack([sparse.csr_array((0, self._width)), *self._cuts], "csr")
        cuts.eliminate_zeros()
        self._cuts, count = [cuts], cuts.shape[0]
        return (
            sparse.vstack([self._inequalities, self._equalities, cuts], "csr"),
            np.concatenate([np.full(b.size, -np.inf), values, np.zeros(count)]),
            np.concatenate([b, values, np.full(count, np.inf)]),
        )

    def support(self, result: Result, spacing: float) -> int:
        """Add the cuts from a relaxation's multipliers or certificate, and count them."""
        multipliers = result.output.certificate if result.exitflag == -2 else result.lambda_
        if multipliers is None:
            return 0
        n, z = self.model.problem.f.size, np.zeros(self._width)
        z[n : n + self.model.h.size] = np.concatenate([[], *multipliers.cones])  # type: ignore[union-attr]
        if result.x is not None:
            z[self.one], z[self._entries] = 1, -(self._factor @ result.x)
        if not np.isfinite(z).all():
            return 0
        return self._add([family.supporting(z, spacing) for family in self.families])

    def separate(self, u: Vector, spacing: float) -> int:
        """Add cuts that a point of the polyhedron violates, and count them."""
        return self._add([family.separating(u, spacing) for family in self.families])

    def _add(self, cuts: list[Any]) -> int:
        self._cuts += [rows for rows in cuts if rows.shape[0]]
        return sum(rows.shape[0] for rows in cuts)

    def _variables(self, count: int, lower: float, upper: float) -> Any:
        self._lower.append(np.full(count, lower))
        self._upper.append(np.full(count, upper))
        self._width += count
        return np.arange(self._width - count, self._width)

    def _split(self, kind: str, starts: Any, sizes: Any) -> Any:
        """Note the squares of quadratic cones, and return those that are discs instead."""
        is_small, heads = sizes == 3, 1 + (kind == "rotated")
        small, first, counts = starts[is_small], starts[~is_small], sizes[~is_small] - heads
        # A Lorentz cone is 2 A b >= |c|^2 with b as its head, and A as half of that.
        total, base = first, first + heads - 1
        if kind == "rotated":
            self._squares.append(np.array([small, small + 1, small + 2, small]))
            # Squares over a constant are functions of one variable, which need the fewest cuts.
            is_swapped = self.model.is_constant[first]
            total, base = total + is_swapped, base - is_swapped
        cone = np.arange(first.size).repeat(counts)
        entries = np.arange(cone.size) + (first + heads - counts.cumsum() + counts)[cone]
        terms = self._variables(cone.size, 0, np.inf)
        self._squares.append(np.array([terms, base[cone], entries, total[cone]]))
        self._sums.append((total, cone, terms, heads / 2))
        return small if kind == "lorentz" else small[:0]

    def _sum_rows(self, totals: Any, cone: Any, terms: Any, share: float) -> Any:
        """For each cone, this share of its total less its terms."""
        values = np.concatenate([np.full(totals.size, share), -np.ones(terms.size)])
        places = np.concatenate([np.arange(totals.size), cone]), np.concatenate([totals, terms])
        return sparse.csr_array((values, places), (totals.size, self._width))

    def _group(self, grouped: dict[Any, list[Any]]) -> list[Triples | Matrices]:
        width, squares = self._width, np.concatenate(self._squares, axis=1)
        families: list[Triples | Matrices] = (
            [Squares(squares[:3], squares[3], width)] if squares.size else []
        )
        for kind, parts in grouped.items():
            starts = np.concatenate(parts)
            columns = starts + np.arange(3)[:, None]
            if kind == "discs":
                families += [Discs(columns, width)] if starts.size else []
            elif kind == "exponential":
                families.append(Exponentials(columns, width))
            elif kind == "power":
                blocks = self.model.problem.cones
                alpha = np.concatenate([block.alpha for block in blocks if block.alpha is not None])
                families.append(Powers(columns, alpha, width))
            else:
                families.append(Matrices(starts, kind, width))
        return families
