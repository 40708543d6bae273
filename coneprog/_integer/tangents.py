"""The linear inequalities that small cones imply, in the manner of Coey, Lubin and Vielma (2020).

Each is made from a parameter by a formula that is valid for every value. A poor multiplier or point
can thus give a useless cut, but never a false one.
"""

import math
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from .._model.arrays import Vector
from .._model.svec import svec, unpack

# The coefficients of a cut differ by at most this factor, so that HiGHS drops none as noise.
_LOG_RANGE = math.log(1e8)
# A point is cut off only if it misses a cone by this share of the cut's terms.
_VIOLATION = 1e-7
# An eigenvector of a multiplier gives a cut if its eigenvalue is this share of the largest.
_EIGENVALUE_SHARE = 1e-4
# Entries of a unit eigenvector below this are zeroed, which keeps their squares above the noise.
_LEAST_ENTRY = 1e-4


class Family(Protocol):
    """Cones on the master's variables u. Each cut is a sparse row r with r u >= 0.

    A cut is left out if an earlier one is within about `spacing` of it, relatively.
    """

    def first_cuts(self) -> Any: ...
    def supporting(self, z: Vector, spacing: float) -> Any:
        """The cuts that imply z'u >= 0, for multipliers z that are laid out like u."""

    def separating(self, u: Vector, spacing: float) -> Any:
        """The cuts that u violates."""


class Triples:
    """Cones of three variables, whose tangents are given by a sign and a number.

    Attributes:
        columns: Three rows, with the variables of each cone in a column.
    """

    FIRST: tuple[tuple[float, float], ...] = ()

    def __init__(self, columns: Any, width: int) -> None:
        self.columns, self._width = columns, width
        self._made: set[tuple[float, ...]] = set()

    def coefficients(self, sign: Vector, t: Vector) -> Any:
        raise NotImplementedError

    def at_multiplier(self, z: Vector) -> tuple[Vector, Vector]:
        raise NotImplementedError

    def at_point(self, u: Vector) -> tuple[Vector, Vector]:
        raise NotImplementedError

    def first_cuts(self) -> Any:
        ones = np.ones(self.columns.shape[1])
        return sparse.vstack([self.cuts(sign * ones, t * ones, 1e-3) for sign, t in self.FIRST])

    def supporting(self, z: Vector, spacing: float) -> Any:
        with np.errstate(all="ignore"):
            return self.cuts(*self.at_multiplier(z), spacing)

    def separating(self, u: Vector, spacing: float) -> Any:
        with np.errstate(all="ignore"):
            sign, t = self.at_point(u)
            terms = self.coefficients(sign, t) * u[self.columns]
            is_violated = terms.sum(axis=0) < -_VIOLATION * abs(terms).sum(axis=0)
            return self.cuts(sign, np.where(is_violated, t, np.nan), spacing)

    def cuts(self, sign: Vector, t: Vector, spacing: float) -> Any:
        """The cuts that are new and well scaled. NaN stands for none."""
        values = self.coefficients(sign, t)
        sizes = np.log(np.where(values == 0, np.nan, abs(values)))
        largest = np.fmax.reduce(sizes)
        is_fit = (largest - np.fmin.reduce(sizes) <= _LOG_RANGE) & np.isfinite(values).all(axis=0)
        fit = np.flatnonzero(is_fit)
        new = []
        for key in zip(fit.tolist(), sign[fit].tolist(), (t[fit] / spacing).round(), strict=True):
            if (*key, spacing) not in self._made:
                self._made.add((*key, spacing))
                new.append(key[0])
        # The geometric mean of the extremes is 1, so neither comes near HiGHS's tolerances.
        scaled = values[:, new] / np.exp((largest + np.fmin.reduce(sizes))[new] / 2)
        entries = scaled.T.ravel(), self.columns[:, new].T.ravel(), 3 * np.arange(len(new) + 1)
        return sparse.csr_array(entries, (len(new), self._width))


class Squares(Triples):
    """2 a b >= c^2, which has the tangents a + r^2 b / 2 >= r c. The parameter is log |r|.

    Each is a term of a larger cone 2 A b >= |c|^2, in which the a's add up to A at most.

    Attributes:
        sums: The variable A of each.
    """

    FIRST = ((1, 0), (-1, 0))

    def __init__(self, columns: Any, sums: Any, width: int) -> None:
        super().__init__(columns, width)
        self.sums = sums

    def coefficients(self, sign: Vector, t: Vector) -> Any:
        r = sign * np.exp(t)
        return np.array([np.ones_like(r), r * r / 2, -r])

    def at_multiplier(self, z: Vector) -> tuple[Vector, Vector]:
        r = -z[self.columns[2]] / z[self.sums]
        return np.sign(r), np.where(r == 0, np.nan, np.log(abs(r)))

    def at_point(self, u: Vector) -> tuple[Vector, Vector]:
        a, b, c = u[self.columns]
        # The nearest tangent once a and b are in like units. It exists on the cone's faces too.
        a, b = np.maximum(a, 0), np.maximum(b, 0)
        r = np.where(b > 0, abs(c) / b, np.maximum(4 * a / abs(c), 1))
        return np.sign(c), np.log(r).clip(-_LOG_RANGE / 2, _LOG_RANGE / 2)


class Discs(Triples):
    """a >= |(b, c)|. The parameter is an angle."""

    FIRST = tuple((1, k * math.pi / 4) for k in range(-3, 5))

    def coefficients(self, sign: Vector, t: Vector) -> Any:
        # A shorter normal is still valid, so its negligible entries can go.
        normal = np.array([np.cos(t), np.sin(t)])
        return np.array([sign, *np.where(abs(normal) < _LEAST_ENTRY**2, 0, -normal)])

    def at_multiplier(self, z: Vector) -> tuple[Vector, Vector]:
        return self.at_point(-z)

    def at_point(self, u: Vector) -> tuple[Vector, Vector]:
        _, b, c = u[self.columns]
        return np.ones_like(b), np.arctan2(c, b)


class Exponentials(Triples):
    """a >= b exp(c / b), which has the tangents a >= exp(t) (c + (1 - t) b)."""

    FIRST = tuple((1, t) for t in (-2, -1, 0, 1, 2))

    def coefficients(self, sign: Vector, t: Vector) -> Any:
        # A larger coefficient of b is still valid, so a negligible one can go or grow.
        of_b = np.where(abs(t - 1) < _LEAST_ENTRY, (t > 1) * _LEAST_ENTRY, t - 1)
        return np.array([np.exp(-t), of_b, -sign])

    def at_multiplier(self, z: Vector) -> tuple[Vector, Vector]:
        a, _, c = z[self.columns]
        return np.ones_like(a), np.log(-c / a)

    def at_point(self, u: Vector) -> tuple[Vector, Vector]:
        a, b, c = u[self.columns]
        # Of the tangents at c / b and at a / b, the flatter one cuts deeper.
        t = np.where(a > 0, np.minimum(c / b, np.log(a / b)), c / b)
        t = np.where(b > 0, t, np.log(2 * np.maximum(a, c) / c))
        return np.ones_like(a), t.clip(-0.8 * _LOG_RANGE, 0.8 * _LOG_RANGE)


class Powers(Triples):
    """a^p b^q >= |c|, which has the tangents p s^q a + q s^-p b >= |c|. The parameter is log s."""

    FIRST = tuple((sign, t) for sign in (1, -1) for t in (-2, 0, 2))

    def __init__(self, columns: Any, alpha: Vector, width: int) -> None:
        super().__init__(columns, width)
        self.alpha = alpha

    def coefficients(self, sign: Vector, t: Vector) -> Any:
        p, q = self.alpha, 1 - self.alpha
        return np.array([p * np.exp(q * t), q * np.exp(-p * t), -sign])

    def at_multiplier(self, z: Vector) -> tuple[Vector, Vector]:
        a, b, c = z[self.columns]
        return np.copysign(1, -c), np.log(a * (1 - self.alpha) / (b * self.alpha))

    def at_point(self, u: Vector) -> tuple[Vector, Vector]:
        a, b, c = u[self.columns]
        floor = _LEAST_ENTRY * abs(c)
        return np.copysign(1, c), np.log(np.maximum(b, floor) / np.maximum(a, floor))


class Matrices:
    """Semidefinite matrices V of one order, for which w'Vw >= 0 whatever w is."""

    def __init__(self, starts: Any, order: int, width: int) -> None:
        self.columns = starts[:, None] + np.arange(order * (order + 1) // 2)
        self.order, self._width = order, width
        self._made: set[tuple[int, float, bytes]] = set()

    def first_cuts(self) -> Any:
        """None but the signs of the diagonal, which are among the bounds."""
        return sparse.csr_array((0, self._width))

    def supporting(self, z: Vector, spacing: float) -> Any:
        values, vectors = np.linalg.eigh(unpack(z[self.columns], self.order))
        return self._cuts(vectors, values > _EIGENVALUE_SHARE * abs(values[:, -1:]), spacing)

    def separating(self, u: Vector, spacing: float) -> Any:
        values, vectors = np.linalg.eigh(unpack(u[self.columns], self.order))
        size = abs(values).max(axis=1, keepdims=True)
        return self._cuts(vectors, values < -_VIOLATION * size, spacing)

    def _cuts(self, vectors: Any, is_chosen: Any, spacing: float) -> Any:
        values, columns = [], []
        for cone, place in np.argwhere(is_chosen).tolist():
            w = vectors[cone, :, place]
            w = np.where(abs(w) < _LEAST_ENTRY, 0, w) * np.sign(w[abs(w).argmax()])
            key = cone, spacing, (w / spacing).round().astype(int).tobytes()
            if key not in self._made:
                self._made.add(key)
                values.append(svec(np.outer(w, w)))
                columns.append(self.columns[cone])
        starts = self.columns.shape[1] * np.arange(len(values) + 1)
        entries = np.ravel(values), np.ravel(columns).astype(int), starts
        return sparse.csr_array(entries, (len(values), self._width))
