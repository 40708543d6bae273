"""Small problems with integers, and their optima by enumeration."""

import itertools
import math

import numpy as np

import coneprog as cp
from coneprog import Problem
from coneprog._model.kinds import KINDS as _KINDS

OFF = {"Display": "off"}
KINDS = ("linear", "H", "soc", *_KINDS)
_SHAPES = {
    "lorentz": (12, {"sizes": [3, 5, 2, 1, 1]}),
    "rotated": (10, {"sizes": [3, 5, 2]}),
    "exponential": (6, {}),
    "power": (6, {"alpha": [0.3, 0.8]}),
    "generalizedpower": (5, {"weights": [1, 2, 3]}),
    "semidefinite": (9, {"orders": [3, 2]}),
}


def random_problem(kind, seed, integers=3, values=3):
    """A problem whose relaxation has an interior. The integers may or may not have a point."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    n = integers + int(rng.integers(0, 3))
    mask = rng.permutation(n) < integers
    lb = np.where(mask, rng.integers(-2, 1, n), -3.0)
    ub = np.where(mask, lb + values - 1, 3.0)
    inside, room = rng.uniform(lb, ub), rng.choice([0.3, 1, 3])
    A = rng.normal(size=(n + 2 if kind == "linear" else 2, n))
    data = {"A": A, "b": A @ inside + room * rng.uniform(0.2, 1, len(A))}
    if n > integers and seed % 2:
        Aeq = rng.normal(size=(1, n))
        data |= {"Aeq": Aeq, "beq": Aeq @ inside}
    sign = rng.choice([1, -1])
    if kind == "H" or (kind != "linear" and seed % 4 == 3):
        F = rng.normal(size=(int(rng.integers(1, n + 1)), n))
        data["H"] = sign * F.T @ F
    if kind == "soc":
        G, d = rng.normal(size=(3, n)), rng.normal(size=n) * (seed % 2)
        data["socConstraints"] = cp.secondordercone(G, G @ inside, d, d @ inside - 2 * room)
    elif kind in _SHAPES:
        rows, shape = _SHAPES[kind]
        G = rng.normal(size=(rows, n)) * (rng.random((rows, 1)) < 0.8)
        block = cp.ConeBlock(kind, G, 0, **shape)
        data["cones"] = block.replace(h=G @ inside - 2 * room * _KINDS[kind].centre(block))
    f = rng.normal(size=n) if seed % 3 else np.where(mask, rng.integers(1, 5, n), 0)
    return Problem(
        f, lb=lb, ub=ub, **data, integrality=mask, constant=rng.normal(), maximize=sign < 0
    )


def enumerated(problem):
    """The optimum over all values of the integers, or None if none is feasible."""
    mask, best = problem.integrality, []
    ranges = [
        range(math.ceil(low), math.floor(high) + 1)
        for low, high in zip(problem.lb[mask], problem.ub[mask], strict=True)
    ]
    for values in itertools.product(*ranges):
        lb, ub = problem.lb.copy(), problem.ub.copy()
        lb[mask] = ub[mask] = values
        result = cp.coneprog(problem.replace(lb=lb, ub=ub, integrality=None), OFF)
        assert result.exitflag in (1, -2)
        best += [result.fval] * (result.exitflag == 1)
    return (max if problem.maximize else min)(best, default=None)


def assert_solves(problem, result, optimum):
    """The verdict, the point and the bound are all right."""
    if optimum is None:
        assert (result.exitflag, result.x) == (-2, None)
        return
    assert result.exitflag == 1
    assert_brackets(problem, result, optimum)
    assert abs(result.fval - result.output.bound) <= max(1e-4 * abs(result.fval), 1e-6)


def assert_brackets(problem, result, optimum):
    """The point is feasible and whole, and the optimum lies between it and the bound."""
    report = cp.verify(problem, result)
    assert report.integrality == 0
    assert report.primalfeasibility <= 1e-6
    sign, error = -1 if problem.maximize else 1, 1e-5 * (1 + abs(optimum))
    assert sign * result.output.bound - error <= sign * optimum <= sign * result.fval + error


def subset_regression(features, kept, seed=0, ridge=0.0):
    """Least squares with few coefficients w, and a switch for each. Also gives the optimum."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(2 * features, features)) + rng.normal(size=(2 * features, 1))
    y = X @ rng.uniform(-1, 1, features) + rng.normal(size=len(X))
    Q, q = X.T @ X + ridge * np.eye(features), X.T @ y
    unit, zeros = np.eye(features), np.zeros(features)
    problem = Problem(
        np.r_[-q, zeros],
        np.block([[unit, -10 * unit], [-unit, -10 * unit], [zeros, zeros + 1]]),
        np.r_[zeros, zeros, kept],
        lb=np.r_[zeros - np.inf, zeros],
        ub=np.r_[zeros + np.inf, zeros + 1],
        H=np.pad(Q, (0, features)),
        constant=y @ y / 2,
        integrality=np.r_[zeros, zeros + 1],
    )
    subsets = np.array(list(itertools.combinations(range(features), kept)))
    w = np.linalg.solve(Q[subsets[:, :, None], subsets[:, None]], q[subsets, None])[..., 0]
    assert abs(w).max() < 10
    return problem, (y @ y - (q[subsets] * w).sum(axis=1).max()) / 2


def market_split(rows, seed=0):
    """Equations in binaries, met as nearly as can be (Cornuejols and Dawande 1999). It is hard."""
    n = 10 * (rows - 1)
    weights = np.random.default_rng(seed).integers(0, 100, (rows, n))
    return Problem(
        np.r_[np.zeros(n), np.ones(2 * rows)],
        Aeq=np.c_[weights, np.eye(rows), -np.eye(rows)],
        beq=weights.sum(axis=1) // 2,
        lb=0,
        ub=np.r_[np.ones(n), np.full(2 * rows, np.inf)],
        integrality=np.arange(n + 2 * rows) < n,
    )
