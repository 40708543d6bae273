"""Random data around a chosen answer."""

import numpy as np

from coneprog import (
    exponentialcones,
    lorentzcones,
    powercones,
    rotatedcones,
    semidefinitecones,
    svec,
)

CONES = ("linear", "lorentz", "rotated", "exponential", "power", "semidefinite")


def inner_point(cone, rng, dual=False):
    """A point well inside one small cone, or inside its dual."""
    if cone == "semidefinite":
        B = rng.normal(size=(3, 3))
        return svec(np.eye(3) + B @ B.T / 3)
    centre = [1, 0.5, -1] if cone == "exponential" and dual else [3, 1, 0.5]
    return centre * rng.uniform(0.8, 1.2, 3)


def membership(cones, G, h):
    """The keywords of `Problem` for G[i] x - h[i] in cones[i]."""
    constructors = {
        "lorentz": lorentzcones,
        "rotated": rotatedcones,
        "exponential": exponentialcones,
        "power": lambda G, h: powercones(G, h, 0.3),
        "semidefinite": lambda G, h: semidefinitecones(G, h, [3]),
    }
    blocks = list(zip(cones, G, h, strict=True))
    data = {"cones": [constructors[k](Gi, hi) for k, Gi, hi in blocks if k != "linear"]}
    if rows := [np.c_[Gi, hi] for k, Gi, hi in blocks if k == "linear"]:
        data |= {"A": -np.vstack(rows)[:, :-1], "b": -np.vstack(rows)[:, -1]}
    return data


def infeasible_data(cones, rng, n=4):
    """f, G, h with G'z = 0 and h'z > 0 for a z inside the dual cones, and with no improving ray."""
    z = np.array([inner_point(cone, rng, dual=True) for cone in cones])
    G = rng.normal(size=(*z.shape, n))
    G -= z[..., None] * np.tensordot(z, G) / np.sum(z * z)
    other = np.array([inner_point(cone, rng, dual=True) for cone in cones])
    return np.tensordot(other, G), G, G @ rng.normal(size=n) + z


def unbounded_data(cones, rng, n=4):
    """f, G, h with an inner point, and with G d inside the cones and f'd = -1 for a unit d."""
    d = unit_vector(rng, n)
    f, G, h = rng.normal(size=n), [], []
    start = rng.normal(size=n)
    for cone in cones:
        s = inner_point(cone, rng)
        B = rng.normal(size=(len(s), n))
        G.append(B + np.outer(s - B @ d, d))
        h.append(G[-1] @ start - inner_point(cone, rng))
    return f - (1 + f @ d) * d, G, h


def vertex_program(rng, n=5):
    """f, A, b and the x in [1, 2]^n that minimises f'x on A x <= b, where n of 2n rows bind."""
    A, x = rng.normal(size=(2 * n, n)), rng.uniform(1, 2, n)
    A[:n] = np.eye(n) + rng.uniform(0, 0.3, (n, n))
    b = A @ x + np.r_[np.zeros(n), rng.uniform(1, 2, n)]
    return -rng.uniform(1, 2, n) @ A[:n], A, b, x


def units(span, count, rng):
    """Factors around 1 in random order, the largest `span` times the smallest."""
    return rng.permutation(span ** np.linspace(-0.5, 0.5, count))


def unit_vector(rng, n):
    """A random direction."""
    v = rng.normal(size=n)
    return v / np.linalg.norm(v)


def covariance(rng, n):
    """A well-conditioned positive definite matrix."""
    B = rng.normal(size=(n, n))
    return np.eye(n) + B @ B.T / n
