"""Targets just out of reach or just within it, and feasibility problems with an inside.

A target is off the best value by ten times the tolerance in the primal measure of its own row.
Each set gives three families: `*_beyond`, `*_beyond_warm`, which starts from the solution on the
feasible side, and `*_within`.
"""

from functools import partial

import numpy as np
from numpy.random import default_rng

from coneprog import Problem, secondordercone, smat, svec

from .planting import CONES, covariance, inner_point, membership, unit_vector
from .registry import Model, cp, family

KIND = "borderline"
SIDES = ("beyond", "beyond_warm", "within")


def _margin(tolerance, terms):
    return 10 * tolerance * (1 + terms)


def _extreme_point(cone, m, rng):
    """G, h, further keywords, c, and the x of size m that maximises c'x with G x - h in `cone`."""
    if cone == "linear":
        c = rng.uniform(1, 2, 3)
        simplex = {"Aeq": [np.ones(3)], "beq": [m]}
        return np.eye(3), np.zeros(3), simplex, c, m * np.eye(3)[c.argmax()]
    if cone == "semidefinite":
        C = covariance(rng, 3)
        v, trace = np.linalg.eigh(C)[1][:, -1], {"Aeq": [svec(np.eye(3))], "beq": [m]}
        return np.eye(6), np.zeros(6), trace, svec(C), m * svec(np.outer(v, v))
    if cone == "lorentz":
        c = unit_vector(rng, 2)
        return np.eye(3, 2, -1), np.array([-m, 0, 0]), {}, c, m * c
    a = rng.uniform(1.2, 2)
    slope, x = {
        "rotated": (a, [a * a / 2, a]),
        "exponential": (2 + a, [2 + a, np.log(2 + a)]),
        "power": (a**0.7 / 0.3, [a, a**0.3]),
    }[cone]
    G = np.array([[1.0, 0], [0, 0], [0, 1]])
    return G, np.array([0, -m, 0]), {}, np.array([-1, slope]), m * np.array(x)


def cut_cone(cone, side, m, seed, tolerance):
    """A section of a cone, cut by c'x >= target. The least c'x is the target if any x is left."""
    G, h, more, c, x = _extreme_point(cone, m, default_rng(seed))
    best, margin = c @ x, _margin(tolerance, abs(c @ x) + abs(c) @ abs(x))

    def cut(target):
        return Problem(c, **membership([cone, "linear"], [G, c[None]], [h, [target]]), **more)

    if side == "within":
        return Model(cut(best - margin), "optimal", best - margin)
    warm = cut(best - margin) if side == "beyond_warm" else None
    return Model(cut(best + margin), "infeasible", warm=warm)


def return_target(m, rng, target):
    """At a risk of m, the greatest return is m sqrt(mu' inv(S) mu)."""
    S, mu, x = covariance(rng, 4), rng.uniform(1, 2, 4), cp.Variable(4)
    direction = np.linalg.solve(S, mu)
    best = m * np.sqrt(mu @ direction)
    return [cp.norm(np.linalg.cholesky(S).T @ x) <= m, mu @ x >= target], best, 2 * best


def rate_target(m, rng, target):
    """Three equal channels that share a power of 3 m carry at most 3 log(1 + g m)."""
    g, p = rng.uniform(1, 2), cp.Variable(3, nonneg=True)
    best = 3 * np.log1p(g * m)
    return [cp.sum(p) <= 3 * m, cp.sum(cp.log1p(g * p)) >= target], best, 2 * best


def output_target(m, rng, target):
    """A budget of m at prices p buys a geometric mean of at most m / (3 geo_mean(p))."""
    p, x = rng.uniform(0.1, 0.3, 3), cp.Variable(3)
    best = m / (3 * p.prod() ** (1 / 3))
    return [p @ x <= m, cp.geo_mean(x) >= target], best, 2 * best


def decay_target(m, rng, target):
    """No Lyapunov matrix proves a faster decay than the poles' -m +- i w."""
    w, P = m * rng.uniform(0.2, 0.5), cp.Variable((2, 2), symmetric=True)
    A = np.array([[-m, 2 * w], [-w / 2, -m]])
    return [P >> np.eye(2), A.T @ P + P @ A + 2 * target * P << 0], m, 2 * m


def bisection_step(limits_of, side, m, seed, tolerance):
    """The feasibility problem of one of the four targets above."""
    target = cp.Parameter()
    limits, best, terms = limits_of(m, default_rng(seed), target)
    problem, margin = cp.Problem(cp.Minimize(0), limits), _margin(tolerance, terms)
    if side == "within":
        target.value = best - margin
        return Model(problem, "optimal", 0.0, scale=1)
    target.value = best + margin
    warm = (target, best - margin) if side == "beyond_warm" else None
    return Model(problem, "infeasible", warm=warm)


for side in SIDES:
    for cone in CONES:
        family(KIND, 1, 1e12, name=f"{cone}_{side}")(partial(cut_cone, cone, side))
    for limits_of in (return_target, rate_target, output_target, decay_target):
        register = family(KIND, 1, 1e12, cvxpy=True, name=f"{limits_of.__name__}_{side}")
        register(partial(bisection_step, limits_of, side))


@family(KIND, 1e-3, 1e9)
def inside_lens(m, seed):
    """Two balls of radius m whose centres are 1.9 m apart, in a box with an open side."""
    u = unit_vector(default_rng(seed), 3)
    centres = [3 * m + 0.95 * m * u, 3 * m - 0.95 * m * u]
    balls = [secondordercone(np.eye(3), centre, np.zeros(3), -m) for centre in centres]
    lb = np.array([3 * m, 0, -np.inf])

    def holds(x):
        return np.all(x > lb) and all(np.linalg.norm(x - centre) < m for centre in centres)

    problem = Problem(np.zeros(3), lb=lb, socConstraints=balls)
    return Model(problem, "optimal", 0.0, scale=1, holds=holds)


@family(KIND, 1e-3, 1e9)
def inside_three_cones(m, seed):
    """Rows, an exponential cone and a matrix inequality around a planted point of size m."""
    rng, cones = default_rng(seed), ["linear", "exponential", "semidefinite"]
    centre, G = rng.normal(size=4), [rng.normal(size=(rows, 4)) for rows in (3, 3, 6)]
    h = [m * (Gi @ centre - inner_point(cone, rng)) for cone, Gi in zip(cones, G, strict=True)]

    def holds(x):
        rows, (t, s, r), matrix = (Gi @ x - hi for Gi, hi in zip(G, h, strict=True))
        least = min(*rows, t, s, np.linalg.eigvalsh(smat(matrix))[0])
        return least > 0 and s * np.log(t / s) > r

    problem = Problem(np.zeros(4), **membership(cones, G, h))
    return Model(problem, "optimal", 0.0, scale=1, holds=holds)


@family(KIND, 1e-3, 1e9, cvxpy=True)
def inside_limits(m, seed):
    """Separate limits near m, one of them one-sided, as bisection on `ceil` makes them."""
    low, x = m * default_rng(seed).uniform(1, 9, 2), cp.Variable(2)
    problem = cp.Problem(cp.Minimize(0), [x >= low, x[0] <= 1.1 * low[0]])

    def holds():
        return np.all(x.value > low) and x.value[0] < 1.1 * low[0]

    return Model(problem, "optimal", 0.0, scale=1, holds=holds)


@family(KIND, 1e-6, 1e6, cvxpy=True)
def inside_lyapunov(m, seed):
    """A stable system with rates near m has a P of trace 1 that meets both limits strictly."""
    rng, P = default_rng(seed), cp.Variable((3, 3), symmetric=True)
    A = m * (np.triu(rng.normal(size=(3, 3)), 1) - np.diag(rng.uniform(0.5, 1, 3)))
    problem = cp.Problem(cp.Minimize(0), [P >> 0, A.T @ P + P @ A << 0, cp.trace(P) == 1])

    def holds():
        decay = A.T @ P.value + P.value @ A
        return np.linalg.eigvalsh(P.value)[0] > 0 > np.linalg.eigvalsh(decay)[-1]

    return Model(problem, "optimal", 0.0, scale=1, holds=holds)
