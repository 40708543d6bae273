"""Rows that are only rounding, and real rows that are as small."""

import numpy as np
from numpy.random import default_rng

from coneprog import Problem, secondordercone

from .planting import unit_vector, vertex_program
from .registry import Model, cp, family

KIND = "rounding"


def _gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def _observable(rng, spectrum):
    """A matrix that is Hermitian but for rounding."""
    U = np.linalg.qr(_gaussian(rng, len(spectrum), len(spectrum)))[0]
    return U @ np.diag(spectrum) @ U.conj().T


@family(KIND, 1e-9, 1e9)
def noise_rows(m, seed):
    """A planted vertex with rows in units of m, beside rows and limits of noise near 3e-17 m."""
    rng = default_rng(seed)
    f, A, b, x = vertex_program(rng)
    noise = 3e-17 * m * rng.normal(size=(4, 6))
    A, b = np.r_[m * A, noise[:2, :5]], np.r_[m * b, -abs(noise[:2, 5])]
    return Model(Problem(f, A=A, b=b, Aeq=noise[2:, :5], beq=noise[2:, 5]), "optimal", f @ x)


@family(KIND, 1e-6, 1e6)
def eliminated_row(m, seed):
    """On the unit ball with a'x = 0 the least f'x is -norm(f - (a'f) a), for a unit vector a.

    The second equality is what is left of m a after projecting a out.
    """
    rng = default_rng(seed)
    a, f = unit_vector(rng, 6), rng.normal(size=6)
    rows = [m * a, (np.eye(6) - np.outer(a, a)) @ (m * a)]
    ball = secondordercone(np.eye(6), np.zeros(6), np.zeros(6), -1)
    problem = Problem(f, Aeq=rows, beq=[0, 0], socConstraints=[ball])
    return Model(problem, "optimal", -np.linalg.norm(f - (a @ f) * a))


@family(KIND, 1e-6, 1e-24)
def tiny_throughout(m, seed):
    """A planted vertex with costs, rows and limits all in units of m."""
    f, A, b, x = vertex_program(default_rng(seed))
    return Model(Problem(m * f, A=m * A, b=m * b), "optimal", m * (f @ x))


@family(KIND, 1e-3, 1e-18)
def tiny_distance(m, seed):
    """The distance from a point p to the plane a'x = m is abs(a'p - m). All lengths are near m."""
    rng = default_rng(seed)
    a, p = unit_vector(rng, 3), -m * rng.uniform(0, 0.3, 3)
    cone = secondordercone(np.eye(3, 4), p, np.eye(4)[3], 0)
    problem = Problem(np.eye(4)[3], Aeq=[np.r_[a, 0]], beq=[m], socConstraints=[cone])
    return Model(problem, "optimal", abs(a @ p - m))


@family(KIND, 1, 1e-12)
def small_binding_row(m, seed):
    """A planted vertex in a box, with one of its binding rows in units of m."""
    f, A, b, x = vertex_program(default_rng(seed))
    A[0], b[0] = m * A[0], m * b[0]
    return Model(Problem(f, A=A, b=b, lb=-10, ub=10), "optimal", f @ x)


@family(KIND, 1, 1e-12)
def small_contradiction(m, seed):
    """With x >= 0 and sum(x) = 1, no m a'x reaches 3 m when a <= 2."""
    a = default_rng(seed).uniform(1, 2, 4)
    return Model(Problem(a[::-1], Aeq=[np.ones(4), m * a], beq=[1, 3 * m], lb=0), "infeasible")


@family(KIND, 1e-6, 1e-18)
def small_row_real_limit(m, seed):
    """The least c'x with x >= 0, x[0] >= x[1] and m sum(x) >= 1 is c[0] / m, for rising c."""
    c = np.sort(default_rng(seed).uniform(1, 3, 3))
    problem = Problem(c, A=[[-1, 1, 0], [-m, -m, -m]], b=[0, -1], lb=0)
    return Model(problem, "optimal", c[0] / m)


@family(KIND, 1e-6, 1e6, cvxpy=True)
def state_from_expectations(m, seed):
    """Expectations, in units of m, of a pure state. It alone has fidelity 1 with itself."""
    rng, rho = default_rng(seed), cp.Variable((3, 3), hermitian=True)
    psi = _gaussian(rng, 3)
    truth = np.outer(psi, psi.conj()) / np.linalg.norm(psi) ** 2
    observables = [_observable(rng, m * rng.normal(size=3)) for _ in range(3)]
    data = [cp.trace(A @ rho) == np.trace(A @ truth).real for A in observables]
    fidelity = cp.Maximize(cp.real(cp.trace(truth @ rho)))
    return Model(cp.Problem(fidelity, [rho >> 0, cp.trace(rho) == 1, *data]), "optimal", 1.0)


@family(KIND, 1e-6, 1e6, cvxpy=True)
def qubit_uncertainty(m, seed):
    """If one spin, in units of m, has the mean s, a perpendicular one reaches sqrt(1 - s^2)."""
    rng, rho = default_rng(seed), cp.Variable((2, 2), hermitian=True)
    U, s = np.linalg.qr(_gaussian(rng, 2, 2))[0], rng.uniform(0.2, 0.8)
    Z, X = U @ np.diag([m, -m]) @ U.conj().T, U @ np.array([[0, 1], [1, 0]]) @ U.conj().T
    limits = [rho >> 0, cp.trace(rho) == 1, cp.trace(Z @ rho) == s * m]
    problem = cp.Problem(cp.Maximize(cp.real(cp.trace(X @ rho))), limits)
    return Model(problem, "optimal", np.sqrt(1 - s * s))


@family(KIND, 1, 1e-24, cvxpy=True)
def ground_state_in_joules(m, seed):
    """The least energy of a state is the least eigenvalue, here m."""
    H, rho = _observable(default_rng(seed), [m, 2 * m, 4 * m]), cp.Variable((3, 3), hermitian=True)
    energy = cp.Minimize(cp.real(cp.trace(H @ rho)))
    return Model(cp.Problem(energy, [rho >> 0, cp.trace(rho) == 1]), "optimal", m)


@family(KIND, 1e-6, 1e6, cvxpy=True)
def demeaned_constant(m, seed):
    """Neutrality to a factor of +-m puts half on the best asset of each sign.

    The other factor is constant, so that demeaning leaves only rounding.
    """
    rng, w = default_rng(seed), cp.Variable(6, nonneg=True)
    constant = next(c for c in np.outer(m * rng.uniform(0.3, 1, 99), np.ones(6)) if c.std() > 0)
    factors = np.array([row - row.mean() for row in (np.tile([m, -m], 3), constant)])
    mu = rng.uniform(1, 2, 6)
    problem = cp.Problem(cp.Maximize(mu @ w), [cp.sum(w) == 1, factors @ w == 0])
    return Model(problem, "optimal", (mu[::2].max() + mu[1::2].max()) / 2)


@family(KIND, 1, 1e-12, cvxpy=True)
def trace_contaminant(m, seed):
    """The cheap stock holds 4 m of a contaminant, the dear one m. A limit of 2 m allows a third."""
    c, x = default_rng(seed).uniform(1, 2, 2) * [1, 3], cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Minimize(c @ x), [cp.sum(x) == 1, np.array([4 * m, m]) @ x <= 2 * m])
    return Model(problem, "optimal", (c[0] + 2 * c[1]) / 3)


@family(KIND, 1, 1e-12, cvxpy=True)
def small_homogeneous_row(m, seed):
    """The nearest x to p with m a'x = 0 and sum(x) = sum(p), for a unit a of mean 0, is a'p off."""
    rng, x = default_rng(seed), cp.Variable(4)
    a = np.array([0.5, -0.5, 0.5, -0.5])
    p = 3 * a + rng.uniform(0, 1, 4)
    problem = cp.Problem(cp.Minimize(cp.norm(x - p)), [m * a @ x == 0, cp.sum(x) == p.sum()])
    return Model(problem, "optimal", a @ p)
