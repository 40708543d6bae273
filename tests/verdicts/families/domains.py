"""Solutions on a bound, which the returned point must keep exactly.

Grading checks `lb` and `ub` of every direct problem, and that every value is finite.
"""

import numpy as np
from numpy.random import default_rng

from coneprog import Problem, secondordercone

from .registry import Model, cp, family

KIND = "domains"


@family(KIND, 1, 1e12)
def far_projection(m, seed):
    """The point of x + y = m, x, y >= 0 nearest to a far p with p[1] > p[0] + m is (0, m)."""
    p = 1e3 * m * default_rng(seed).uniform(1, 1.5, 2) * [1, 2]
    cone = secondordercone(np.eye(2, 3), p, [0, 0, 1], 0)
    problem = Problem(
        [0, 0, 1], Aeq=[[1, 1, 0]], beq=[m], lb=[0, 0, -np.inf], socConstraints=[cone]
    )
    return Model(problem, "optimal", np.hypot(p[0], p[1] - m))


@family(KIND, 1e-3, 1e12)
def clipped_by_rows(m, seed):
    """The nearest point of a box, given as rows a x <= b of one entry, is p clipped to it."""
    rng = default_rng(seed)
    p, a = m * rng.uniform(2, 3, 6) * [1, -1, 1, -1, 0.1, -1], rng.uniform(0.1, 10, 6)
    b = a * m * rng.uniform(0.5, 1, 6)
    A = np.c_[np.r_[np.diag(a), -np.diag(a)], np.zeros(12)]
    cone = secondordercone(np.eye(6, 7), p, np.eye(7)[6], 0)
    problem = Problem(np.eye(7)[6], A=A, b=np.r_[b, np.zeros(6)], socConstraints=[cone])

    def holds(x):
        """Rounding can part the product from the quotient. Either will do."""
        return np.all(x[:6] >= 0) and np.all((a * x[:6] <= b) | (x[:6] <= b / a))

    return Model(problem, "optimal", np.linalg.norm(p - p.clip(0, b / a)), holds=holds)


@family(KIND, 1e-3, 1e12)
def merit_order(m, seed):
    """The two cheapest plants at full output, with a fixed one, meet the demand exactly."""
    rng = default_rng(seed)
    cost, ub = np.arange(1, 6) + rng.uniform(0, 0.5, 5), m * rng.uniform(1, 2, 5)
    x, lb = ub * [1, 1, 0, 0, 1], ub * [0, 0, 0, 0, 1]
    return Model(Problem(cost, Aeq=[np.ones(5)], beq=[x.sum()], lb=lb, ub=ub), "optimal", cost @ x)


@family(KIND, 1e-3, 1e12)
def forced_zeros(m, seed):
    """x >= 0 and x[0] + x[1] = 0 leave no inside. The point nearest to p is (0, 0, p[2:])."""
    p = m * default_rng(seed).uniform(1, 2, 4)
    cone = secondordercone(np.eye(4, 5), p, np.eye(5)[4], 0)
    problem = Problem(np.eye(5)[4], Aeq=[[1, 1, 0, 0, 0]], beq=[0], lb=0, socConstraints=[cone])
    return Model(problem, "optimal", np.hypot(p[0], p[1]))


@family(KIND, 1e-3, 1e9, cvxpy=True)
def bandwidth_and_power(m, seed):
    """The user of the greatest gain g takes all m of both, for a rate of m log(1 + g)."""
    gain, b, p = 10 ** default_rng(seed).uniform(0, 2, 6), cp.Variable(6), cp.Variable(6)
    rate = cp.Maximize(-cp.sum(cp.rel_entr(b, b + cp.multiply(gain, p))))
    problem = cp.Problem(rate, [p >= 0, b >= 0, cp.sum(b) <= m, cp.sum(p) <= m])

    def holds():
        return min(*b.value, *p.value) >= 0

    return Model(problem, "optimal", m * np.log1p(gain.max()), holds=holds)


@family(KIND, 1e-3, 1e9, cvxpy=True)
def entropy_with_empty_cells(m, seed):
    """With two of five cells forced to zero, the others share m, for an entropy -m log(m / 3)."""
    a, x = default_rng(seed).uniform(1, 2, 2), cp.Variable(5)
    limits = [x >= 0, cp.sum(x) == m, a @ x[:2] == 0]
    problem = cp.Problem(cp.Maximize(cp.sum(cp.entr(x))), limits)
    return Model(problem, "optimal", -m * np.log(m / 3), m, lambda: x.value.min() >= 0)


@family(KIND, 1e-3, 1e9, cvxpy=True)
def idle_trades(m, seed):
    """The least sum(x^1.5) - a'x with x >= 0 is at (a / 1.5)^2, near m, or at 0 where a < 0."""
    a = np.sqrt(m) * default_rng(seed).uniform(1, 2, 6) * np.tile([1, -1], 3)
    x = cp.Variable(6)
    problem = cp.Problem(cp.Minimize(cp.sum(x**1.5) - a @ x), [x >= 0])
    value = -4 / 27 * np.sum(a[::2] ** 3)
    return Model(problem, "optimal", value, holds=lambda: x.value.min() >= 0)


@family(KIND, 1e-3, 1e9, cvxpy=True)
def position_limits(m, seed):
    """With 0 <= x <= cap and room for two caps, the two best returns are held in full."""
    rng, x = default_rng(seed), cp.Variable(6)
    mu, cap = rng.uniform(1, 2, 6), m * rng.uniform(1, 2)
    problem = cp.Problem(cp.Maximize(mu @ x), [x >= 0, x <= cap, cp.sum(x) == 2 * cap])

    def holds():
        return x.value.min() >= 0 and x.value.max() <= cap

    return Model(problem, "optimal", cap * np.sort(mu)[-2:].sum(), holds=holds)
