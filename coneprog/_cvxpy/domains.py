"""Move a solution into the domains of CVXPY's atoms, which it may miss by rounding.

CVXPY evaluates the user's objective at x, where the log or root of -1e-14 is not a number. The
atoms are gone from the conic form, but their arguments are still there as rows of its cones.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._model.arrays import Vector
from .._model.constraints import ConeBlock
from .._model.distances import largest_by_cone
from .._model.geometry import cone_starts
from .._model.measures import optimality_measures
from .._model.options import Options
from .._model.problem import Problem
from .._model.results import Result
from .._model.svec import smat, svec

# CVXPY sums the terms of an argument in another order, so it must clear this share of their size.
_MARGIN = 8 * float(np.finfo(float).eps)
# A row is on its edge within this multiple of the tolerance, which covers a "looser" solve.
_NEAR = 100
# Beside a pole a row is raised by at most this share of the tolerance, to leave room for others.
_LIFT = 0.01
# Each projection fixes the rows found so far, and may push a few others out.
_ROUNDS = 12
# The steps are of the size of rounding, so a few digits of them will do.
_STEP_PRECISION = 1e-10
_STEP_ITERATIONS = 100


class _Rows(NamedTuple):
    """The conditions G x - h >= 0."""

    G: sparse.csr_array
    h: Vector
    size: Vector  # of the constants that went into h
    lift: Vector  # where positive, zero is not enough, and this is the value to aim for

    def values(self, x: Vector) -> Vector:
        values: Vector = self.G @ x - self.h
        return values

    def margins(self, x: Vector) -> Vector:
        margins: Vector = _MARGIN * (abs(self.G) @ abs(x) + self.size)
        return margins

    def outside(self, x: Vector) -> Any:
        values = self.values(x)
        return (values < 0) | ((values == 0) & (self.lift > 0))

    def doubtful(self, x: Vector) -> Any:
        return self.outside(x) | (self.values(x) < self.margins(x))

    def only(self, which: Any) -> "_Rows":
        chosen = np.flatnonzero(which)
        return _Rows(self.G[chosen], self.h[chosen], self.size[chosen], self.lift[chosen])


def into_domains(problem: Problem, result: Result, options: Options) -> tuple[Vector, bool]:
    """A point beside `result.x`, and whether it is inside all domains and still a solution."""
    x, tolerance = result.x, options.ConstraintTolerance
    if not any(_is_near_an_edge(problem, block, x, tolerance) for block in problem.cones):
        return x, True
    arguments = _arguments(problem, x, tolerance)
    inner = _inner_rows(problem, arguments, x, tolerance)
    if not (arguments.doubtful(x).any() or inner.doubtful(x).any()):
        return x, True

    # Each wish may contradict the domains, as x == y does beside sqrt(x - y).
    best = x
    for keeps_inner, keeps_equalities in ((True, False), (False, False), (False, True)):
        moved = _projected(problem, x, tolerance, inner if keeps_inner else None, keeps_equalities)
        if not _arguments(problem, moved, tolerance).outside(moved).any():
            if _is_as_good(problem, result, moved, options):
                return moved, True
            if not keeps_inner and best is x:
                best = moved
    return best, False


def _is_as_good(problem: Problem, result: Result, x: Vector, options: Options) -> bool:
    primal = optimality_measures(problem, x, result.lambda_)["primalfeasibility"]
    gradient = problem.f if problem.H is None else problem.f + problem.H @ result.x
    change = abs(gradient @ (x - result.x)) / (1 + abs(result.fval))
    return bool(primal <= options.ConstraintTolerance and change <= options.OptimalityTolerance)


def _is_near_an_edge(problem: Problem, block: ConeBlock, x: Vector, tolerance: float) -> bool:
    """A quick test that spares most solves the rest."""
    if block.kind == "semidefinite":
        return False  # log_det has exponential cones too.
    if block.kind == "exponential" and any(other.orders is not None for other in problem.cones):
        return True
    v, first = block.G @ x - block.h, cone_starts(block)
    second = np.minimum(first + 1, first + block.sizes - 1)
    if block.weights is not None:
        least = np.minimum.reduceat(np.where(block.weights > 0, v, np.inf), first)
    elif block.kind == "lorentz":
        least = v[first] - abs(v[second])
    else:
        least = np.minimum(v[first], v[second])
    sizes = largest_by_cone(block, abs(block.G) @ abs(x) + abs(block.h))
    return bool((least <= _NEAR * tolerance * (1 + sizes)).any())


def _arguments(problem: Problem, x: Vector, tolerance: float) -> _Rows:
    """The rows that may be arguments of atoms with a domain."""
    found: list[_Rows] = []
    with np.errstate(all="ignore"):  # A lift that is not a number is dropped, and others capped.
        for block in problem.cones:
            if block.kind == "semidefinite":
                found += _determinant_rows(problem, block, x)
            elif block.weights is not None:
                found.append(_plain(sparse.csr_array(block.G), block.h).only(block.weights > 0))
            else:
                found += (_square_rows if block.kind == "lorentz" else _leading_rows)(block, x)
    rows = _stacked(found, x.size)
    return rows._replace(lift=np.minimum(np.nan_to_num(rows.lift), _LIFT * tolerance))


def _leading_rows(block: ConeBlock, x: Vector) -> Iterator[_Rows]:
    """The first two rows of exponential and power cones."""
    G, h = sparse.csr_array(block.G), block.h
    u, v, w = (G @ x - h).reshape(-1, 3).T
    if block.alpha is None:
        # Both log(u) and rel_entr(v, u) have a pole at u = 0.
        lifts = [np.where(v > 0, np.maximum(v * np.exp(w / v), _MARGIN * v), 0), 0 * v]
    else:
        alpha, pole = block.alpha, _constants(G[2::3], h[2::3])
        lifts = [(pole / v ** (1 - alpha)) ** (1 / alpha), (pole / u**alpha) ** (1 / (1 - alpha))]
    for k, lift in enumerate(lifts):
        yield _Rows(G[k::3], h[k::3], abs(h[k::3]), lift)


def _square_rows(block: ConeBlock, x: Vector) -> Iterator[_Rows]:
    """2u and 2v, where u v >= |w|^2 is written as the Lorentz cone (u + v, u - v, 2w)."""
    G, h = sparse.csr_array(block.G), block.h
    first = cone_starts(block)[block.sizes > 2]
    head, partner = G[first], G[first + 1]
    # A norm has a constant or a variable of its own as its head, and no domain.
    is_shared = abs(head).multiply(abs(partner)).sum(axis=1) > 0
    terms = abs(head).sum(axis=1)
    is_norm = ~is_shared & (h[first] == 0) & ((terms == 0) | (terms == 1))
    pole = _constants(G[first + 2], h[first + 2])
    for sign in (1, -1):
        constant = h[first] + sign * h[first + 1]
        size = np.where(constant == 0, 0, abs(h[first]) + abs(h[first + 1]))
        other = (head - sign * partner) @ x - h[first] + sign * h[first + 1]
        yield _Rows(head + sign * partner, constant, size, pole**2 / abs(other)).only(~is_norm)


def _determinant_rows(problem: Problem, block: ConeBlock, x: Vector) -> Iterator[_Rows]:
    """u'Au for the eigenvectors u on which the argument A of a log_det is not clearly positive.

    CVXPY writes [[D, Z], [Z', A]] >> 0, and takes the logarithm of D's diagonal.
    """
    is_logged = np.zeros(x.size)
    for other in problem.cones:
        if other.kind == "exponential":
            is_logged += abs(other.G[::3]).sum(axis=0)
    G, starts = sparse.csr_array(block.G), cone_starts(block)
    assert block.orders is not None
    for k in np.flatnonzero((abs(G[starts]) @ is_logged > 0) & (block.orders % 2 == 0)):
        order, end = block.orders[k] // 2, starts[k] + block.sizes[k]
        corner = slice(end - order * (order + 1) // 2, end)
        below = slice(starts[k] + 1, starts[k] + order)
        if G[below].count_nonzero() or block.h[below].any():
            continue  # The leading block is not diagonal.
        values, vectors = np.linalg.eigh(smat(G[corner] @ x - block.h[corner]))
        floor = order * _MARGIN * abs(values).max()
        for value, u in zip(values[values <= floor], vectors.T, strict=False):
            weights = svec(np.outer(u, u))
            h = np.array([weights @ block.h[corner] + floor])
            lift = np.array([max(abs(value), floor, _MARGIN**2)])
            yield _Rows(sparse.csr_array(weights[None]) @ G[corner], h, abs(h), lift)


def _inner_rows(problem: Problem, arguments: _Rows, x: Vector, tolerance: float) -> _Rows:
    """The rows that tie an argument on its edge to an inner atom, as in sqrt(1 - abs(x))."""
    sizes = 1 + abs(arguments.G) @ abs(x) + arguments.size
    on_edge = arguments.values(x) <= _NEAR * tolerance * sizes
    # The variable that CVXPY makes for an inner atom has no cost.
    is_tied = ((abs(arguments.G).T @ on_edge > 0) & (problem.f == 0)).astype(float)
    found = [_plain(-sparse.csr_array(problem.A), -problem.b).only(np.isfinite(problem.b))]
    for block in problem.cones:
        if block.kind == "lorentz":  # The plane that touches each cone beside x.
            v, first = block.G @ x - block.h, cone_starts(block)
            # A square whose own argument is on the edge is the outer atom, not an inner one.
            second = np.minimum(first + 1, first + block.sizes - 1)
            G = sparse.csr_array(block.G)
            is_square = abs(G[first]).multiply(abs(G[second])).sum(axis=1) > 0
            is_outer = is_square & (v[first] - abs(v[second]) <= _NEAR * tolerance * (1 + v[first]))
            v[first] = 0
            norms = np.sqrt(np.add.reduceat(v**2, first))
            normal = -v / np.where(norms > 0, norms, 1).repeat(block.sizes)
            normal[first] = 1
            planes = sparse.csr_array((normal, np.arange(v.size), np.append(first, v.size)))
            found.append(_plain(planes @ G, planes @ block.h).only(~is_outer))
    rows = _stacked(found, x.size)
    return rows.only(abs(rows.G) @ is_tied > 0)


def _projected(
    problem: Problem, x: Vector, tolerance: float, inner: _Rows | None, keeps_equalities: bool
) -> Vector:
    """x after a few projections onto the rows that it misses, within its bounds."""
    from scipy.sparse.linalg import lsqr  # Slow to import, and few solves get this far.

    bounds = _plain(-sparse.csr_array(problem.A), -problem.b)
    lb, ub = _tightened(bounds, problem.lb, problem.ub)
    Aeq = sparse.csr_array(problem.Aeq if keeps_equalities else (0, x.size))
    is_free, reach = lb < ub, np.zeros(x.size)
    for _ in range(_ROUNDS):
        rows = _arguments(problem, x, tolerance)
        # A row with one entry is met exactly by clipping.
        x = np.clip(np.clip(x, *_tightened(rows, lb, ub)), lb, ub)
        x = _without_stranded_weights(problem, x, lb, ub, tolerance)
        rows = _stacked([rows] if inner is None else [rows, inner], x.size)
        values, missed = rows.values(x), rows.doubtful(x)
        lack = np.where(missed, np.maximum(2 * rows.margins(x), rows.lift) - values, 0)
        residual = problem.beq - Aeq @ x if keeps_equalities else np.empty(0)
        if not (missed.any() or (keeps_equalities and not reach.any())):
            break
        # Rows that an earlier step could have crossed are held where they are.
        held = np.flatnonzero(missed | (values <= 2 * (abs(rows.G) @ reach)))
        system = sparse.vstack([rows.G[held], Aeq]) @ sparse.diags_array(is_free.astype(float))
        norms = np.sqrt(system.power(2).sum(axis=1))
        weights = 1 / np.where(norms > 0, norms, np.inf)
        target = weights * np.concatenate([lack[held], residual])
        if not target.any():
            break
        size = abs(target).max()
        limits = {"atol": _STEP_PRECISION, "btol": _STEP_PRECISION, "iter_lim": _STEP_ITERATIONS}
        step = size * lsqr(sparse.diags_array(weights) @ system, target / size, **limits)[0]
        is_free &= (lb <= x + step) & (x + step <= ub)
        x, reach = np.clip(x + step, lb, ub), np.maximum(reach, abs(step))
    return x


def _without_stranded_weights(
    problem: Problem, x: Vector, lb: Vector, ub: Vector, tolerance: float
) -> Vector:
    """Where u cannot leave 0, rel_entr(v, u) is finite only if v is exactly 0 too."""
    for block in problem.cones:
        if block.kind == "exponential":
            G, h = sparse.csr_array(block.G), block.h
            u, v = G[::3], G[1::3]
            can_rise = u.maximum(0) @ (x < ub) - u.minimum(0) @ (x > lb) > 0
            is_stranded = ~can_rise & (u @ x <= h[::3]) & (v @ x - h[1::3] <= _NEAR * tolerance)
            ceiling = _plain(-v, -h[1::3]).only(is_stranded)
            x = np.clip(np.clip(x, *_tightened(ceiling, lb, ub)), lb, ub)
    return x


def _tightened(rows: _Rows, lb: Vector, ub: Vector) -> tuple[Vector, Vector]:
    """The bounds, with those that rows of one entry add."""
    G = rows.G.copy()
    G.eliminate_zeros()
    single = np.flatnonzero(np.diff(G.indptr) == 1)
    columns, entries = G.indices[G.indptr[single]], G.data[G.indptr[single]]
    lb, ub, limits = lb.copy(), ub.copy(), rows.h[single] / entries
    np.maximum.at(lb, columns[entries > 0], limits[entries > 0])
    np.minimum.at(ub, columns[entries < 0], limits[entries < 0])
    return lb, ub


def _constants(G: sparse.csr_array, h: Vector) -> Vector:
    """The magnitude of each row that has no variable, and 0 for the others."""
    return np.where(abs(G).sum(axis=1) == 0, abs(h), 0)


def _plain(G: sparse.csr_array, h: Vector) -> _Rows:
    return _Rows(G, h, abs(h), np.zeros(h.size))


def _stacked(parts: list[_Rows], n: int) -> _Rows:
    G, *vectors = zip(_plain(sparse.csr_array((0, n)), np.empty(0)), *parts, strict=True)
    return _Rows(sparse.csr_array(sparse.vstack(G)), *map(np.concatenate, vectors))
