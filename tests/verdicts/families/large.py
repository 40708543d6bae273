"""Large solutions that look like none, and problems that have none, in any units."""

from functools import partial

import numpy as np
from numpy.random import default_rng

from coneprog import Problem, exponentialcones, powercones, secondordercone, semidefinitecones, svec

from .planting import CONES, covariance, infeasible_data, membership, unbounded_data, units
from .registry import Model, cp, family

KIND = "large"


def in_wild_units(cone, status, m, seed):
    """A planted certificate for three cones. Units of cones and of variables each span m."""
    rng, cones = default_rng(seed), [cone] * 3
    f, G, h = {"infeasible": infeasible_data, "unbounded": unbounded_data}[status](cones, rng)
    rows, columns = units(m, 3, rng), units(m, len(f), rng)
    G, h = rows[:, None, None] * np.array(G) * columns, rows[:, None] * np.array(h)
    return Model(Problem(f * columns, **membership(cones, G, h)), status)


for cone in CONES:
    for status in ("infeasible", "unbounded"):
        family(KIND, 1, 1e12, name=f"{status}_{cone}")(partial(in_wild_units, cone, status))


@family(KIND, 1, 1e18)
def compound_growth(m, seed):
    """x[0] >= 1 and x[k+1] >= r[k] x[k], so the least x[8] is prod(r), near m."""
    r = m ** (1 / 8) * default_rng(seed).uniform(0.8, 1.25, 8)
    A = r[:, None] * np.eye(8, 9) - np.eye(8, 9, 1)
    return Model(Problem(np.eye(9)[8], A=A, b=np.zeros(8), lb=np.eye(9)[0]), "optimal", r.prod())


@family(KIND, 1, np.exp(40))
def exponential_epigraph(m, seed):
    """The least t >= exp(x) with x >= log(m) is m."""
    cone = exponentialcones([[1, 0], [0, 0], [0, 1]], [0, -1, 0])
    return Model(Problem([1, 0], lb=[-np.inf, np.log(m)], cones=cone), "optimal", m)


@family(KIND, 1e-4, 1e8)
def far_squares(m, seed):
    """The least t >= sum((x - c)^2) is at the mean of c, whose entries are near m."""
    c = m * default_rng(seed).normal(size=4)
    rows = [[1, 0]] + [[0, 2]] * 4
    cone = secondordercone(rows, np.r_[1, 2 * c], [1, 0], -1)
    return Model(Problem([1, 0], socConstraints=[cone]), "optimal", 4 * c.var(), scale=1)


@family(KIND, 1, 1e16)
def schur_corner(m, seed):
    """The least t with [[t, c'], [c, S]] semidefinite is c' inv(S) c, near m."""
    rng = default_rng(seed)
    c, S = np.sqrt(m) * rng.uniform(1, 2, (2, 1)), covariance(rng, 2)
    rest = np.block([[0, c.T], [c, S]])
    cone = semidefinitecones(svec(np.diag([1.0, 0, 0]))[:, None], -svec(rest), [3])
    return Model(Problem([1], cones=cone), "optimal", (c.T @ np.linalg.solve(S, c)).item())


@family(KIND, 1, 1e15)
def faint_curvature(m, seed):
    """The least x'Sx / (2m) - c'x with x >= 0 and c = S u, u > 0, is -m c'u / 2."""
    rng = default_rng(seed)
    S, u = covariance(rng, 4), rng.uniform(1, 2, 4)
    return Model(Problem(-S @ u, H=S / m, lb=0), "optimal", -m * (u @ S @ u) / 2)


@family(KIND, 1, 1e15)
def diminishing_returns(m, seed):
    """The greatest x^a - p x, with the price p = a m^(a - 1), is (1 - a) m^a at x = m."""
    a = default_rng(seed).uniform(0.3, 0.8)
    cone = powercones([[1, 0], [0, 0], [0, 1]], [0, -1, 0], a)
    problem = Problem([-a * m ** (a - 1), 1], cones=cone, maximize=True)
    return Model(problem, "optimal", (1 - a) * m**a)


@family(KIND, 1, 1e15, cvxpy=True)
def reinvestment(m, seed):
    """Wealth 1 grows by at most r[k] in period k, to prod(r), near m."""
    r, w = m ** (1 / 6) * default_rng(seed).uniform(1, 1.2, 6), cp.Variable(7)
    limits = [w[0] == 1, w[1:] <= cp.multiply(r, w[:-1])]
    return Model(cp.Problem(cp.Maximize(w[-1]), limits), "optimal", r.prod())


@family(KIND, 1, 1e12, cvxpy=True)
def queue_delay(m, seed):
    """The least sum(c / x) with spare capacity sum(x) <= 1 / m is m sum(sqrt(c))^2."""
    c, x = default_rng(seed).uniform(1, 2, 3), cp.Variable(3)
    problem = cp.Problem(cp.Minimize(c @ cp.inv_pos(x)), [cp.sum(x) <= 1 / m])
    return Model(problem, "optimal", m * np.sqrt(c).sum() ** 2)


@family(KIND, 1, 1e12, cvxpy=True)
def weak_actuator(m, seed):
    """The least norm(u) that steers a double integrator of gain 1 / m is norm(pinv(C) goal)."""
    A, B = np.array([[1.0, 1], [0, 1]]), np.array([[0.5], [1]]) / m
    goal, x, u = default_rng(seed).uniform(1, 2, 2), cp.Variable((2, 7)), cp.Variable((1, 6))
    motion = [x[:, 0] == 0, x[:, 1:] == A @ x[:, :-1] + B @ u, x[:, -1] == goal]
    C = np.hstack([np.linalg.matrix_power(A, k) @ B for k in range(6)])
    problem = cp.Problem(cp.Minimize(cp.norm(u, "fro")), motion)
    return Model(problem, "optimal", np.linalg.norm(np.linalg.pinv(C) @ goal))


@family(KIND, 1e-5, 1e7, cvxpy=True)
def lyapunov_oscillator(m, seed):
    """At frequency m, the least trace with A'P + PA <= -I is where equality holds."""
    a, b = m * m, 2 * m * 10 ** default_rng(seed).uniform(-3, -1)
    A, P = np.array([[0, 1], [-a, -b]]), cp.Variable((2, 2), PSD=True)
    p12 = 1 / (2 * a)
    p22 = (1 + 2 * p12) / (2 * b)
    problem = cp.Problem(cp.Minimize(cp.trace(P)), [A.T @ P + P @ A << -np.eye(2)])
    return Model(problem, "optimal", a * p22 + b * p12 + p22)


@family(KIND, 1e-5, 1e7, cvxpy=True)
def lyapunov_unstable(m, seed):
    """An oscillator of frequency m with negative damping has no Lyapunov matrix."""
    A = np.array([[0, 1], [-m * m, 2 * m * default_rng(seed).uniform(0.1, 0.5)]])
    P = cp.Variable((2, 2), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.trace(P)), [A.T @ P + P @ A << -np.eye(2)])
    return Model(problem, "infeasible")


@family(KIND, 1, 1e12, cvxpy=True)
def arbitrage(m, seed):
    """The last asset pays more than the first two together, and costs less. Lot sizes span m."""
    rng = default_rng(seed)
    payoff = rng.uniform(0.5, 2, (6, 3))
    payoff = np.c_[payoff, payoff[:, 0] + payoff[:, 1] + 0.01] * units(m, 4, rng)
    price, x = payoff.mean(axis=0) * [1, 1, 1, 0.9], cp.Variable(4)
    return Model(cp.Problem(cp.Minimize(price @ x), [payoff @ x >= 0]), "unbounded")


@family(KIND, 1, 1e12, cvxpy=True)
def overloaded_contact(m, seed):
    """Friction of at most half the normal force m cannot hold a side load of 0.6 m."""
    angle, force = default_rng(seed).uniform(0, 6), cp.Variable((3, 3))
    load = m * np.array([0.6 * np.cos(angle), 0.6 * np.sin(angle), 1])
    limits = [cp.norm(force[:2], axis=0) <= 0.5 * force[2], cp.sum(force, axis=1) == load]
    return Model(cp.Problem(cp.Minimize(cp.max(force[2])), limits), "infeasible")
