"""Squares that a switch turns off: the tighter relaxation must keep every whole point."""

import numpy as np
import pytest

from coneprog import Problem, coneprog, lorentzcones, rotatedcones
from coneprog._integer.model import Model, normalised
from coneprog._integer.perspective import with_perspectives

from .problems import OFF, assert_solves, enumerated

FORMS = ("diagonal", "coupled", "rotated", "lorentz", "ball")
SWITCHES = 4


def switched(form, seed):
    """A problem in (x, z, t). The last x has no switch, and odd seeds take z = 1 for off."""
    rng, k = np.random.default_rng([seed, FORMS.index(form)]), SWITCHES
    x, z, (t,) = np.split(np.eye(2 * k + 2), [k + 1, 2 * k + 1])
    is_inverted = seed % 2
    on, scaled = (1 - 2 * is_inverted) * z, rng.uniform(0.5, 2, (k + 1, 1)) * x
    zeros = np.zeros(k + 1)
    data = {
        "diagonal": {"H": scaled.T @ scaled},
        "coupled": {"H": scaled.T @ (np.eye(k + 1) + 0.3) @ scaled},
        "rotated": {"cones": rotatedcones(np.vstack([t, 0 * t, scaled]), np.r_[0, -1, zeros])},
        "lorentz": {"cones": lorentzcones(np.vstack([t, t, scaled]), np.r_[-1, 1, zeros])},
        "ball": {"cones": lorentzcones(np.vstack([0 * t, scaled]), np.r_[-2, zeros])},
    }[form]
    return Problem(
        rng.uniform(1, 2, k + 1) * rng.choice([1, -1], k + 1) @ x + 0.3 * on.sum(axis=0) + t,
        np.vstack([x[:k] - 20 * on, -x[:k] - 20 * on, on.sum(axis=0)]),
        np.r_[np.full(2 * k, 20 * is_inverted), 2 - k * is_inverted],
        lb=np.r_[zeros - np.inf, np.zeros(k + 1)],
        ub=np.r_[zeros + np.inf, np.ones(k), np.inf],
        integrality=z.sum(axis=0),
        **data,
    )


def tightened(problem):
    integers = np.flatnonzero(problem.integrality)
    return with_perspectives(Model(normalised(problem, integers), integers, 1e-6), lambda: None)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("form", FORMS)
def test_the_bound_rises_and_the_optimum_stays(form, seed):
    problem = switched(form, seed)
    optimum = enumerated(problem)
    loose = coneprog(problem.replace(integrality=None), OFF).fval
    assert (loose + optimum) / 2 < coneprog(tightened(problem), OFF).fval <= optimum + 1e-5
    assert_solves(problem, coneprog(problem, OFF), optimum)


def test_a_square_without_a_switch_is_left_alone():
    problem = Problem([-1, 1], [[1, -5]], [1], lb=0, ub=[9, 1], H=np.eye(2), integrality=[0, 1])
    assert tightened(problem) is None


def test_a_singular_covariance_gives_no_diagonal():
    problem = switched("coupled", 0)
    assert tightened(problem.replace(H=np.pad(np.ones((5, 5)), (0, 5)))) is None


def test_a_node_that_a_zero_divisor_makes_infeasible_is_pruned():
    """With z = 0 and x > 0, 2 t z >= x^2 fails by as little as one likes, so it has no proof."""
    x, z, t = np.split(np.eye(6), 3)
    problem = Problem(
        [0, 0, 3, 5, 1, 1],
        np.vstack([z.sum(axis=0), -x.sum(axis=0)]),
        [1, -1],
        lb=0,
        ub=[np.inf, np.inf, 1, 1, np.inf, np.inf],
        cones=rotatedcones(np.stack([t, z, x], axis=1).reshape(6, 6), 0, [3, 3]),
        integrality=z.sum(axis=0),
    )
    assert_solves(problem, coneprog(problem, OFF), 3.5)
    assert coneprog(problem.replace(b=[0.9, -1]), OFF).exitflag == -2
