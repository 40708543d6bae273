"""Seeded semidefinite problems on sparse patterns, with a planted verdict."""

import numpy as np
from scipy import sparse

from coneprog import Problem, lorentzcones, semidefinitecones, svec

SHAPES = ["band", "arrow", "blocks", "grid", "random"]


def pattern(shape, order, rng):
    """A symmetric mask with a full diagonal, its vertices in random order."""
    i, j = np.indices((order, order))
    mask = {
        "band": abs(i - j) <= 2,
        "arrow": (i < 2) | (i // 2 == j // 2),
        "blocks": (i // 5 == j // 5) & (i > 1) & (j > 1),
        "grid": (i - j == 4) | ((i - j == 1) & (i % 4 > 0)),
        "random": rng.random((order, order)) < 1.2 / order,
    }[shape]
    shuffle = rng.permutation(order)
    return (mask | mask.T | (i == j))[np.ix_(shuffle, shuffle)]


def symmetric(mask, rng):
    X = rng.normal(size=mask.shape)
    return (X + X.T) * mask


def definite(mask, rng):
    X = symmetric(mask, rng)
    return X + (0.5 - np.linalg.eigvalsh(X)[0]) * np.eye(len(X))


def data(shape, verdict, seed, order):
    """G, h and f of the pair

        minimise f'x with G x - h in the cone;    maximise h'z with G'z = f and z in the cone,

    of which the first has this verdict. Half of G's matrices are on one edge each."""
    rng = np.random.default_rng(seed)
    mask = pattern(shape, order, rng)
    edges = np.argwhere(np.triu(mask, 1))
    masks = [mask & (rng.random(mask.shape) < 0.5) for _ in range(4)]
    masks = [one & one.T for one in masks] + [mask]
    for edge in rng.choice(edges, 5, replace=False):
        ends = np.isin(np.arange(order), edge)
        masks.append(np.outer(ends, ends))
    G = np.column_stack([svec(symmetric(one, rng)) for one in masks])
    s, z = svec(definite(mask, rng)), svec(definite(np.ones_like(mask), rng))
    if verdict == "infeasible":  # G'z = 0 and h'z > 0
        G[:, :5] -= np.outer(s, z @ G[:, :5] / (s @ z))
        return G[:, :5], s, G[:, :5].T @ svec(definite(mask, rng))
    h, f = G @ rng.normal(size=G.shape[1]) - s, G.T @ z
    if verdict == "unbounded":
        G[:, 0], f[0] = svec(definite(mask, rng)), -1
        h = -s
    return G, h, f


def inequality(shape, verdict="optimal", seed=0, order=16):
    G, h, f = data(shape, verdict, seed, order)
    return Problem(f, cones=semidefinitecones(sparse.csr_array(G), h))


def variable(shape, verdict="optimal", seed=0, order=16):
    """The dual of `inequality`, with its variables in uneven units."""
    dual = {"optimal": "optimal", "infeasible": "unbounded", "unbounded": "infeasible"}[verdict]
    G, h, f = data(shape, dual, seed, order)
    units = np.random.default_rng(seed).choice([-2.0, 0.5, 1.0], len(h))
    cone = semidefinitecones(sparse.diags_array(units), np.zeros(len(h)))
    return Problem(-h * units, Aeq=G.T * units, beq=f, cones=cone)


def in_company(problem, seed=0):
    """With a quadratic term, bounds, and other cones before and after, on a few variables."""
    rng, n = np.random.default_rng(seed), problem.f.size
    few = sparse.eye_array(n, format="csr")[rng.choice(np.flatnonzero(problem.f), 4, replace=False)]
    small = semidefinitecones(few[:3], -svec(50 * np.eye(2)))
    ball = lorentzcones(sparse.vstack([0 * few[[0]], few[:2]]), [-50, 1, 1])
    return problem.replace(
        H=few[2:].T @ few[2:],
        ub=np.where(few[[3]].toarray().ravel() > 0, 50, np.inf),
        cones=[small, *problem.cones, small, ball],
    )


def side_by_side(problems):
    """The sum of independent problems, with their cones in one block."""
    return Problem(
        np.concatenate([one.f for one in problems]),
        Aeq=sparse.block_diag([sparse.csr_array(one.Aeq) for one in problems]),
        beq=np.concatenate([one.beq for one in problems]),
        cones=semidefinitecones(
            sparse.block_diag([one.cones[0].G for one in problems]),
            np.concatenate([one.cones[0].h for one in problems]),
            [one.cones[0].orders[0] for one in problems],
        ),
    )
