"""Optima and verdicts, against enumeration and closed forms."""

import numpy as np
import pytest

from coneprog import Problem, coneprog, exponentialcones, rotatedcones, secondordercone, verify

from .problems import KINDS, OFF, assert_solves, enumerated, random_problem, subset_regression


@pytest.mark.parametrize("kind", KINDS)
def test_small_problems_agree_with_enumeration(kind):
    verdicts = set()
    for seed in range(12):
        problem = random_problem(kind, seed)
        result = coneprog(problem, OFF)
        assert_solves(problem, result, enumerated(problem))
        verdicts.add(result.exitflag)
    assert 1 in verdicts


@pytest.mark.parametrize("ridge", [0, 20])
def test_the_best_subset_is_found(ridge):
    problem, optimum = subset_regression(12, 4, ridge=ridge)
    result = coneprog(problem, OFF)
    assert_solves(problem, result, optimum)
    assert verify(problem, result)


@pytest.mark.parametrize("n", [2, 5])
def test_a_ball_between_the_corners_of_a_cube_holds_no_whole_point(n):
    def ball(radius):
        cone = secondordercone(np.eye(n), np.full(n, 0.5), 0, -radius)
        return coneprog(np.ones(n), cone, integrality=np.ones(n), options=OFF)

    missed, touched = ball(0.999 * n**0.5 / 2), ball(1.001 * n**0.5 / 2)
    assert (missed.exitflag, missed.output.certificate) == (-2, None)
    assert (touched.exitflag, touched.x.tolist()) == (1, [0] * n)


def test_an_infeasible_relaxation_gives_its_certificate():
    cone = secondordercone(np.eye(2), 0, 0, -1)
    problem = Problem([1, 1], [[-1, -1]], [-3], socConstraints=cone, integrality=[1, 0])
    result = coneprog(problem, OFF)
    assert result.exitflag == -2
    assert verify(problem, result)


def test_bounds_with_no_whole_number_between_them_are_infeasible():
    assert coneprog([1], lb=0.2, ub=0.8, integrality=[1], options=OFF).exitflag == -2


@pytest.mark.parametrize("cone", [rotatedcones, exponentialcones])
def test_an_unbounded_problem_gives_a_whole_ray(cone):
    problem = Problem([0, -1, 0], cones=cone(np.eye(3), [0, 0, 0.5]), integrality=[1, 1, 0])
    result = coneprog(problem, OFF)
    assert result.exitflag == -3
    assert verify(problem, result)


def test_an_unbounded_relaxation_without_a_whole_point_is_infeasible():
    problem = Problem([0, -1], Aeq=[[2, 0]], beq=[1], integrality=[1, 0])
    assert coneprog(problem, OFF).exitflag == -2


def test_an_irrational_ray_is_not_called_unbounded():
    """Only 0 is whole on the line y = sqrt(2) x, but near misses pass any tolerance."""
    problem = Problem([-1, 0], Aeq=[[2**0.5, -1]], beq=[0], lb=0, integrality=[1, 1])
    result = coneprog(problem, OFF)
    assert result.exitflag in (-3, -10)
    assert result.exitflag == -10 or verify(problem, result)


def test_integers_without_bounds_reach_the_nearest_lattice_point():
    basis = np.array([[3.0, 1, 0], [1, 4, 1], [0, 2, 5]])
    target = basis @ [70, -120, 33] + [0.4, -0.3, 0.2]
    result = coneprog(
        -basis.T @ target,
        H=basis.T @ basis,
        integrality=[1, 1, 1],
        options=OFF | {"RelativeGapTolerance": 1e-9},
    )
    assert (result.exitflag, result.x.tolist()) == (1, [70, -120, 33])


@pytest.mark.parametrize("big", [1e3, 1e6, 1e9])
def test_a_large_constant_lets_nothing_through_a_closed_switch(big):
    """x <= big z leaves z within any tolerance of 0 in the relaxation."""
    problem = Problem([-1, 3], [[1, -big]], [0], lb=0, ub=[5, 1], integrality=[0, 1])
    assert_solves(problem, coneprog(problem, OFF), -2)
    dear = problem.replace(f=[-1, 7])
    assert_solves(dear, coneprog(dear, OFF), 0)


@pytest.mark.parametrize("scale", [1e-3, 1e6])
def test_the_gap_is_relative_to_the_objective(scale):
    problem, optimum = subset_regression(8, 3)
    scaled = problem.replace(
        f=scale * problem.f, H=scale * problem.H, constant=scale * problem.constant
    )
    assert_solves(scaled, coneprog(scaled, OFF), scale * optimum)
