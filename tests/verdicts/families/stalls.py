"""Faint costs, huge limits, capped objectives and degenerate programs."""

from functools import partial

import numpy as np
from numpy.random import default_rng

from coneprog import Problem, secondordercone

from .planting import CONES, covariance, membership, unbounded_data, vertex_program
from .registry import Model, cp, family

KIND = "stalls"


def faint_cost(cone, m, seed):
    """A planted improving ray, with costs in units of m."""
    f, G, h = unbounded_data([cone] * 2, default_rng(seed))
    return Model(Problem(m * f, **membership([cone] * 2, G, h)), "unbounded")


for cone in CONES:
    family(KIND, 1, 1e-12, name=f"faint_cost_{cone}")(partial(faint_cost, cone))


@family(KIND, 1e3, 1e18)
def binding_limit(m, seed):
    """The greatest c'x with x[0] <= m, x[1] <= x[0] + 1 and norm(x[2:]) <= 1."""
    c = default_rng(seed).uniform(1, 2, 4)
    ball = secondordercone(np.eye(4)[2:], [0, 0], np.zeros(4), -1)
    data = {"A": [[-1, 1, 0, 0]], "b": [1], "ub": [m, np.inf, np.inf, np.inf]}
    problem = Problem(c, **data, socConstraints=[ball], maximize=True)
    return Model(problem, "optimal", c[0] * m + c[1] * (m + 1) + np.hypot(c[2], c[3]))


@family(KIND, 1e6, 1e18)
def typed_infinity(m, seed):
    """A planted vertex near 1, with bounds of +-m for none."""
    f, A, b, x = vertex_program(default_rng(seed))
    return Model(Problem(f, A=A, b=b, lb=-m, ub=m), "optimal", f @ x)


@family(KIND, 1e6, 1e18)
def typed_infinity_on_free_direction(m, seed):
    """The least norm(x[0] - x[1] - c) is at the mean of c. Only bounds of +-m hold x[0] + x[1]."""
    c = default_rng(seed).normal(size=4)
    cone = secondordercone([[1, -1, 0]] * 4, c, [0, 0, 1], 0)
    return Model(Problem([0, 0, 1], lb=-m, ub=m, socConstraints=[cone]), "optimal", 2 * c.std())


@family(KIND, 1e-3, 1e9)
def capped_past_optimum(m, seed):
    """A planted vertex near m, whose objective must be a thousandth better than it can be."""
    f, A, b, x = vertex_program(default_rng(seed))
    return Model(Problem(f, A=np.r_[A, [f]], b=m * np.r_[b, 1.001 * f @ x]), "infeasible")


@family(KIND, 1e-3, 1e9)
def degenerate_assignment(m, seed):
    """Costs m (u[i] + v[j]), plus extras off the diagonal that are often 0, cost m sum(u + v)."""
    rng, eye, ones = default_rng(seed), np.eye(6), np.ones(6)
    u, v = rng.integers(1, 5, (2, 6))
    cost = m * (u[:, None] + v + rng.integers(0, 2, (6, 6)) * (1 - eye))
    Aeq = np.r_[np.kron(eye, ones), np.kron(ones, eye)]
    return Model(Problem(cost.ravel(), Aeq=Aeq, beq=np.ones(12), lb=0), "optimal", m * sum(u + v))


@family(KIND, 1e6, 1e18, cvxpy=True)
def typed_infinity_in_portfolio(m, seed):
    """The least variance with sum(w) = 1 is 1 / sum(inv(S)). Limits of m stand for none."""
    S, w = covariance(default_rng(seed), 4), cp.Variable(4)
    limits = [cp.sum(w) == 1, w >= -m, w <= m, cp.norm1(w) <= m]
    problem = cp.Problem(cp.Minimize(cp.quad_form(w, S)), limits)
    return Model(problem, "optimal", 1 / np.linalg.inv(S).sum())


@family(KIND, 1e3, 1e15, cvxpy=True)
def binding_budget(m, seed):
    """A budget of m goes to the best ratio c / p, but for one unit of each other good."""
    (c, p), x = default_rng(seed).uniform(1, 2, (2, 4)), cp.Variable(4)
    problem = cp.Problem(cp.Maximize(c @ x), [x >= 1, p @ x <= m])
    return Model(problem, "optimal", c.sum() + (m - p.sum()) * np.max(c / p))


@family(KIND, 1, 1e-12, cvxpy=True)
def faint_riskless_gain(m, seed):
    """Two assets carry the same risk, and their returns differ by m."""
    B, x = default_rng(seed).normal(size=(3, 2))[:, [0, 1, 1]], cp.Variable(3)
    problem = cp.Problem(cp.Maximize(m * np.array([1, 2, 3]) @ x), [cp.norm(B @ x) <= 1])
    return Model(problem, "unbounded")


@family(KIND, 1e-3, 1e9, cvxpy=True)
def capped_residual(m, seed):
    """No fit has a residual a thousandth below that of least squares, which is near m."""
    rng, x = default_rng(seed), cp.Variable(3)
    A, y = rng.normal(size=(8, 3)), m * rng.normal(size=8)
    least, residual = np.sqrt(np.linalg.lstsq(A, y, rcond=None)[1][0]), cp.norm(A @ x - y)
    return Model(cp.Problem(cp.Minimize(residual), [residual <= 0.999 * least]), "infeasible")


@family(KIND, 1e-6, 1e6, cvxpy=True)
def endless_logarithm(m, seed):
    """log(m x) grows without limit, but along no ray at a linear rate."""
    return Model(cp.Problem(cp.Maximize(cp.log(m * cp.Variable()))), "unbounded", has_proof=False)
