"""A Problem as the semidefinite peers take it: linear matrix inequalities and nothing else."""

import numpy as np
import scipy.sparse as sp

from coneprog import Multipliers, Problem

from .conic import ConicForm, Indices, Vector, csc, features

OPPOSITE = {"infeasible": "unbounded", "unbounded": "infeasible"}


class Inequalities:
    """Minimise q'y with b - A y in an orthant and semidefinite cones, laid out as in ConicForm.

    This is the problem itself if that has no equalities. If it has, and the rows of its cones are
    its variables, this is its dual, which is how such a solver's users would state it.
    """

    def __init__(self, problem: Problem) -> None:
        self._form = form = ConicForm(problem)
        self.orthant, self.orders = form.orthant, form.semidefinite_orders
        self.A, self.b, self.q = form.A, form.b, form.q
        if p := form.equalities:
            self._inverse = csc(form.A[p:].T)
            self._inverse.data = 1 / self._inverse.data
            self.A = csc((form.A[:p] @ self._inverse).T)
            self.b = -self._inverse.T @ form.q
            self.q = form.b[:p] - self.A.T @ form.b[p:]

    @staticmethod
    def can_state(problem: Problem) -> bool:
        """Tell whether the problem has one of the two forms."""
        found = features(problem)
        if found != {"semidefinite", "equalities"}:
            return found == {"semidefinite"}
        form = ConicForm(problem)
        rows = form.A[form.equalities :]
        return bool((rows.getnnz(axis=0) == 1).all() and (rows.getnnz(axis=1) == 1).all())

    def restored(
        self, verdict: str | None, y: Vector, z: Vector
    ) -> tuple[str | None, Vector, Multipliers]:
        """The problem's own verdict, x and multipliers, for those of the inequalities."""
        form, p = self._form, self._form.equalities
        if not p:
            return verdict, y, form.multipliers(z)
        weight = verdict not in OPPOSITE  # The constants play no part in a certificate.
        x = self._inverse @ (weight * form.b[p:] - z)
        multipliers = form.multipliers(np.r_[y, weight * self.b - self.A @ y])
        return OPPOSITE.get(str(verdict), verdict), x, multipliers

    def places(self) -> tuple[Indices, Indices, Indices, Vector]:
        """For each row its block, i <= j, and the factor from the row to that entry.

        All count from 0, and the orthant is a diagonal block after the others.
        """
        pairs = [np.tril_indices(order) for order in self.orders]
        j, i = (
            np.concatenate([np.arange(self.orthant), *side]) for side in zip(*pairs, strict=True)
        )
        sizes = [self.orthant, *(len(pair[0]) for pair in pairs)]
        blocks = np.repeat(np.roll(np.arange(len(sizes)), 1), sizes)
        return blocks, i, j, np.where(i == j, 1, np.sqrt(0.5))

    def unpacking(self) -> sp.csr_matrix:
        """The map from the rows to the orthant and all entries of each matrix."""
        blocks, i, j, factors = self.places()
        orders = np.array([*self.orders, 0])
        starts = np.r_[self.orthant + np.cumsum(orders**2)[:-1] - orders[:-1] ** 2, 0][blocks]
        entries = np.r_[starts + i * orders[blocks] + j, starts + j * orders[blocks] + i]
        # The two copies of a diagonal entry are summed.
        weights = np.tile(np.where(i == j, 0.5, factors), 2)
        return sp.csr_matrix((weights, (entries, np.tile(np.arange(len(i)), 2))))
