"""Cones whose entries differ by many orders at the solution."""

import numpy as np
from numpy.random import default_rng

from coneprog import Problem, exponentialcones, powercones, rotatedcones, semidefinitecones, svec

from .planting import covariance
from .registry import Model, cp, family

KIND = "spread"


@family(KIND, 1, np.exp(40))
def exponential_against_price(m, seed):
    """The least exp(x) - p x, with p near 10 m, is p (1 - log p)."""
    p = 10 * m * default_rng(seed).uniform(0.8, 1)
    cone = exponentialcones([[1, 0], [0, 0], [0, 1]], [0, -1, 0])
    return Model(Problem([1, -p], cones=cone), "optimal", p * (1 - np.log(p)))


@family(KIND, 1e-15, 1e15)
def logarithm_of_limit(m, seed):
    """The greatest t <= log(x) with x <= m is log(m)."""
    cone = exponentialcones([[1, 0], [0, 0], [0, 1]], [0, -1, 0])
    problem = Problem([0, 1], ub=[m, np.inf], cones=cone, maximize=True)
    return Model(problem, "optimal", np.log(m), scale=1)


@family(KIND, 1e3, 1e15)
def weighted_market_maker(m, seed):
    """Paying d into reserves (m, r) of weights (w, 1 - w) buys r - r (1 + d/m)^(w / (w - 1))."""
    rng = default_rng(seed)
    w, r, d = rng.uniform(0.3, 0.8), m * 10 ** rng.uniform(-6, 0), m * rng.uniform(0.3, 0.6)
    cone = powercones([[1, 0], [0, -1], [0, 0]], [-m, -r, -(m**w) * r ** (1 - w)], w)
    problem = Problem([0, 1], lb=0, ub=[d, np.inf], cones=cone, maximize=True)
    return Model(problem, "optimal", r - r * (1 + d / m) ** (w / (w - 1)))


@family(KIND, 1, 1e18)
def order_quantity(m, seed):
    """The least h q + k / q, with the demand k near m, is 2 sqrt(h k)."""
    h, k = default_rng(seed).uniform(1, 2, 2) * [1, m]
    cone = rotatedcones([[1, 0], [0, 1], [0, 0]], [0, 0, -np.sqrt(2)])
    return Model(Problem([h, k], cones=cone), "optimal", 2 * np.sqrt(h * k))


@family(KIND, 1, 1e12)
def power_epigraph(m, seed):
    """The least t >= x^p with x >= m is m^p, for p between 1.2 and 1.6."""
    p = default_rng(seed).uniform(1.2, 1.6)
    cone = powercones([[1, 0], [0, 0], [0, 1]], [0, -1, 0], 1 / p)
    return Model(Problem([1, 0], lb=[-np.inf, m], cones=cone), "optimal", m**p)


@family(KIND, 1, 1e12)
def lowest_vibration(m, seed):
    """The greatest t with D (K - t I) D semidefinite is K's least eigenvalue. D spans m."""
    K, d = covariance(default_rng(seed), 3), m ** np.array([0, 0.5, 1]) / m**0.25
    cone = semidefinitecones(-svec(np.diag(d * d))[:, None], -svec(K * np.outer(d, d)), [3])
    return Model(Problem([1], cones=cone, maximize=True), "optimal", np.linalg.eigvalsh(K)[0])


@family(KIND, 1, np.exp(40), cvxpy=True)
def sum_of_exponentials(m, seed):
    """The least sum(c exp(x)) with mean(x) = log(m) is n m times the geometric mean of c."""
    c, x = default_rng(seed).uniform(1, 3, 4), cp.Variable(4)
    problem = cp.Problem(cp.Minimize(c @ cp.exp(x)), [cp.sum(x) == 4 * np.log(m)])
    return Model(problem, "optimal", 4 * m * c.prod() ** 0.25)


@family(KIND, 1, 1e12, cvxpy=True)
def poisson_groups(m, seed):
    """With one level for each group, the fitted rates are the groups' mean counts, near 20 m."""
    group = np.repeat(np.arange(3), 4)
    y = np.round(20 * m * (1 + group) * default_rng(seed).uniform(0.7, 1.3, 12))
    X, b = np.c_[np.ones(12), group == 1, group == 2], cp.Variable(3)
    rate = y.reshape(3, 4).mean(axis=1)[group]
    problem = cp.Problem(cp.Minimize(cp.sum(cp.exp(X @ b)) - y @ X @ b))
    return Model(problem, "optimal", rate.sum() - y @ np.log(rate))


@family(KIND, 1, 1e12, cvxpy=True)
def rare_events(m, seed):
    """The log-likelihood of k events in n = 100 m trials is greatest at the rate k / n."""
    k, n, b = int(default_rng(seed).integers(5, 30)), 100 * m, cp.Variable()
    problem = cp.Problem(cp.Maximize(k * b - n * cp.logistic(b)))
    return Model(problem, "optimal", k * np.log(k / n) + (n - k) * np.log1p(-k / n))


@family(KIND, 1, 1e12, cvxpy=True)
def trip_table(m, seed):
    """The table of greatest entropy with margins r and c, near m, is r c' / sum(r)."""
    rng, T = default_rng(seed), cp.Variable((3, 3))
    counts = np.round(m * rng.uniform(5, 20, (3, 3)))
    r, c = counts.sum(axis=1), counts.sum(axis=0)
    margins, best = [cp.sum(T, axis=1) == r, cp.sum(T, axis=0) == c], np.outer(r, c) / r.sum()
    problem = cp.Problem(cp.Maximize(cp.sum(cp.entr(T))), margins)
    return Model(problem, "optimal", -np.sum(best * np.log(best)))


@family(KIND, 1, 1e15, cvxpy=True)
def log_utility(m, seed):
    """The greatest w'log(x) with p'x <= m and sum(w) = 1 is at x = m w / p."""
    rng, x = default_rng(seed), cp.Variable(4)
    w, p = rng.dirichlet(np.full(4, 5)), rng.uniform(1, 3, 4)
    problem = cp.Problem(cp.Maximize(w @ cp.log(x)), [p @ x <= m])
    return Model(problem, "optimal", w @ np.log(m * w / p), scale=1)


@family(KIND, 1e-4, 1e8, cvxpy=True)
def sum_of_cubes(m, seed):
    """The least sum(c x^3) / m^3 with sum(x) >= m is 1 / sum(c^-0.5)^2."""
    c, x = default_rng(seed).uniform(10, 30, 3), cp.Variable(3)
    problem = cp.Problem(cp.Minimize(c / m**3 @ x**3), [cp.sum(x) >= m])
    return Model(problem, "optimal", np.sum(c**-0.5) ** -2)


@family(KIND, 1, 1e12, cvxpy=True)
def market_impact(m, seed):
    """The greatest a'x - t / m with sum_squares(x) <= t is m a'a / 4."""
    a, x, t = default_rng(seed).uniform(1, 2, 3), cp.Variable(3), cp.Variable()
    problem = cp.Problem(cp.Maximize(a @ x - t / m), [cp.sum_squares(x) <= t])
    return Model(problem, "optimal", m * (a @ a) / 4)


@family(KIND, 1e-3, 1e9, cvxpy=True)
def variance_budget(m, seed):
    """The greatest return with x'Sx <= m^2, in currency, is m sqrt(mu' inv(S) mu)."""
    rng, x = default_rng(seed), cp.Variable(4)
    S, mu = 0.04 * covariance(rng, 4), rng.uniform(0.05, 0.2, 4)
    problem = cp.Problem(cp.Maximize(mu @ x), [cp.quad_form(x, S) <= m * m])
    return Model(problem, "optimal", m * np.sqrt(mu @ np.linalg.solve(S, mu)))


@family(KIND, 1e3, 1e15, cvxpy=True)
def constant_product(m, seed):
    """Paying d, less a fee, into reserves (m, r) buys r g / (m + g), where g = 0.997 d."""
    rng, pay, get = default_rng(seed), cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    r, d = m * 10 ** rng.uniform(-3, 0), m * rng.uniform(0.2, 0.5)
    invariant = cp.geo_mean(cp.hstack([m + 0.997 * pay, r - get])) >= np.sqrt(m * r)
    problem = cp.Problem(cp.Maximize(get), [invariant, pay <= d])
    return Model(problem, "optimal", r * 0.997 * d / (m + 0.997 * d))


@family(KIND, 1e-5, 1e7, cvxpy=True)
def bounded_real(m, seed):
    """The H-infinity norm of an oscillator of frequency m is 1 / (2 z sqrt(1 - z^2))."""
    z = default_rng(seed).uniform(0.1, 0.5)
    A, B = np.array([[0, 1], [-m * m, -2 * z * m]]), np.c_[[0, m * m]]
    C, zero = np.array([[1.0, 0]]), np.zeros((1, 1))
    P, g = cp.Variable((2, 2), PSD=True), cp.Variable((1, 1))
    lmi = cp.bmat([[A.T @ P + P @ A, P @ B, C.T], [B.T @ P, -g, zero], [C, zero, -g]])
    problem = cp.Problem(cp.Minimize(g[0, 0]), [lmi << 0])
    return Model(problem, "optimal", 1 / (2 * z * np.sqrt(1 - z * z)))


@family(KIND, 1e-6, 1e6, cvxpy=True)
def bounded_real_in_mixed_units(m, seed):
    """The same norm, squared, at frequency 1 with the position in units of m."""
    z = default_rng(seed).uniform(0.1, 0.5)
    A, B, C = np.array([[0, m], [-1 / m, -2 * z]]), np.c_[[0, 1.0]], np.array([[1 / m, 0]])
    P, g = cp.Variable((2, 2), PSD=True), cp.Variable((1, 1))
    lmi = cp.bmat([[A.T @ P + P @ A + C.T @ C, P @ B], [B.T @ P, -g]])
    problem = cp.Problem(cp.Minimize(g[0, 0]), [lmi << 0])
    return Model(problem, "optimal", 1 / (4 * z * z * (1 - z * z)))


@family(KIND, 1e-3, 1e15, cvxpy=True)
def riccati_inequality(m, seed):
    """A double integrator whose input costs m has trace(P) = sqrt(2) (m^0.25 + m^0.75)."""
    A, B, P = np.eye(2, k=1), np.c_[[0, 1.0]], cp.Variable((2, 2), symmetric=True)
    lmi = cp.bmat([[A.T @ P + P @ A + np.diag([1, 0]), P @ B], [B.T @ P, np.array([[m]])]])
    problem = cp.Problem(cp.Maximize(cp.trace(P)), [lmi >> 0])
    return Model(problem, "optimal", np.sqrt(2) * (m**0.25 + m**0.75))


@family(KIND, 1e-3, 1e9, cvxpy=True)
def steel_truss(m, seed):
    """Bars under forces F near m, with sum(F^2 L / (E a)) <= C, need a volume (F'L)^2 / (E C)."""
    rng, area = default_rng(seed), cp.Variable(4)
    F, L, E, C = m * rng.uniform(1, 3, 4), rng.uniform(1, 5, 4), 2e11, 1e-3 * m
    mass = cp.Minimize(7850 * L @ area)
    problem = cp.Problem(mass, [F**2 * L / E @ cp.inv_pos(area) <= C])
    return Model(problem, "optimal", 7850 * (F @ L) ** 2 / (E * C))


@family(KIND, 1e-8, 1e10, cvxpy=True)
def largest_box(m, seed):
    """A geometric program. Walls at prices c, for m in all, hold sqrt((m / 3)^3 / prod(c))."""
    c, (x, y, z) = default_rng(seed).uniform(1, 3, 3), [cp.Variable(pos=True) for _ in range(3)]
    problem = cp.Problem(cp.Maximize(x * y * z), [c[0] * x * y + c[1] * y * z + c[2] * x * z <= m])
    return Model(problem, "optimal", np.sqrt((m / 3) ** 3 / c.prod()))


@family(KIND, 1, 1e12, cvxpy=True)
def precision_matrix(m, seed):
    """The greatest log_det(X) - trace(S X) is -log det(S) - n. The variances in S span m."""
    d, X = m ** np.array([0, 0.25, 0.5]), cp.Variable((3, 3), symmetric=True)
    S = covariance(default_rng(seed), 3) * np.outer(d, d)
    problem = cp.Problem(cp.Maximize(cp.log_det(X) - cp.trace(S @ X)))
    return Model(problem, "optimal", -np.linalg.slogdet(S)[1] - 3)
