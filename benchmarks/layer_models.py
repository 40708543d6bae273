"""Models of the kinds that serve as layers, each with about n variables and a unique solution."""

import math
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from coneprog import Problem, exponentialcones, lorentzcones, semidefinitecones, svec


def dense_qp(rng: Generator, n: int) -> Problem:
    """A random quadratic under n / 2 dense inequalities and n / 10 equalities."""
    root, x = rng.normal(size=(n, n)) / math.sqrt(n), rng.normal(size=n)
    A, Aeq = rng.normal(size=(n // 2, n)), rng.normal(size=(n // 10, n))
    b = A @ x + rng.random(n // 2)
    return Problem(rng.normal(size=n), A, b, Aeq, Aeq @ x, H=root.T @ root + np.eye(n) / 10)


def control_qp(rng: Generator, n: int) -> Problem:
    """Bring six states to rest with four limited inputs, over n / 10 steps."""
    steps, states, inputs = n // 10, 6, 4
    A, B = np.linalg.qr(rng.normal(size=(states, states)))[0], rng.normal(size=(states, inputs))
    following = sp.eye_array(states * steps) - sp.kron(sp.eye_array(steps, k=-1), A)
    Aeq = sp.hstack([following, -sp.kron(sp.eye_array(steps), B)], format="csr")
    limit = np.r_[np.full(states * steps, np.inf), np.full(inputs * steps, 0.3)]
    beq = rng.normal(size=states * steps)  # the start, and known disturbances
    return Problem(np.zeros(n), Aeq=Aeq, beq=beq, lb=-limit, ub=limit, H=sp.eye_array(n))


def portfolio_socp(rng: Generator, n: int) -> Problem:
    """The best long-only return under a limit on the risk, from a model of n / 20 factors."""
    loadings = rng.normal(size=(max(n // 20, 2), n)) / math.sqrt(n)
    G = sp.vstack([sp.csr_array((1, n)), loadings, sp.diags_array(rng.uniform(0.5, 1, n))])
    risk = lorentzcones(G, -1.2 / math.sqrt(n) * np.eye(1, G.shape[0]))
    return Problem(-rng.random(n), Aeq=np.ones(n), beq=1, lb=0, cones=risk)


def logistic_exponential(rng: Generator, n: int) -> Problem:
    """Logistic regression on n / 10 bounded weights. A sample has its loss t and two terms."""
    features, samples = n // 10, 3 * n // 10
    X = rng.normal(size=(samples, features)) / math.sqrt(features)
    X *= np.sign(X @ rng.normal(size=features) + 2 * rng.normal(size=samples))[:, None]
    unit = sp.eye_array(n, format="csr")
    w, t, u, v = unit[:features], *(unit[features + k :: 3] for k in range(3))
    G = sp.vstack([u, 0 * t, -t, v, 0 * t, -sp.csr_array(X) @ w - t], format="csr")
    by_cones = np.arange(6 * samples).reshape(6, samples).T.ravel()
    terms = exponentialcones(G[by_cones], np.tile([0, -1, 0], 2 * samples))
    limit = np.r_[np.ones(features), np.full(3 * samples, np.inf)]
    return Problem(t.sum(axis=0), u + v, np.ones(samples), lb=-limit, ub=limit, cones=terms)


def cut_semidefinite(rng: Generator, n: int) -> Problem:
    """The relaxation of a cut with random weights: a matrix variable with a unit diagonal."""
    order = round(math.sqrt(2 * n) - 0.5)
    weights, is_diagonal = rng.random((order, order)), svec(np.eye(order)) > 0
    unit = sp.eye_array(is_diagonal.size, format="csr")
    matrix = semidefinitecones(unit, 0)
    return Problem(
        svec(weights + weights.T), Aeq=unit[is_diagonal], beq=np.ones(order), cones=matrix
    )


# Each model with its values of n. Those of the dense one end where its H has 250,000 entries.
MODELS: dict[str, tuple[Callable[[Generator, int], Problem], tuple[int, ...]]] = {
    "dense QP": (dense_qp, (20, 100, 500)),
    "control QP": (control_qp, (20, 200, 2000)),
    "portfolio SOCP": (portfolio_socp, (20, 200, 2000)),
    "logistic exponential": (logistic_exponential, (20, 200, 2000)),
    "cut semidefinite": (cut_semidefinite, (20, 200, 2000)),
}
