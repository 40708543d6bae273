"""Data at the edge of what doubles hold: the verdict is right, or there is none."""

import numpy as np
import pytest

from coneprog import Problem, coneprog, secondordercone, verify
from tests.support.planted import planted_infeasible, planted_optimum, planted_unbounded

QUIET = {"Display": "off"}


def solved(problem, **options):
    result = coneprog(problem, options={**QUIET, **options})
    assert result.exitflag not in (1, -2, -3) or verify(problem, result)
    return result


@pytest.mark.parametrize("seed", range(12))
def test_a_huge_ball_changes_nothing(seed):
    problem, answer = planted_optimum(seed, ("soc", "rotated"))
    n = problem.f.size
    ball = secondordercone(np.eye(n), np.zeros(n), np.zeros(n), -(10.0 ** (4 + seed)))
    result = solved(problem.replace(socConstraints=[*problem.socConstraints, ball]))
    assert result.exitflag == 1
    assert result.fval == pytest.approx(answer.fval, abs=1e-5, rel=1e-5)


@pytest.mark.parametrize("limit", [1e7, 1e11, 1e15])
@pytest.mark.parametrize("presolve", [True, False])
def test_a_far_limit_that_binds_is_honoured(limit, presolve):
    problem = Problem([-2, -2, 1], lb=[2, 1, 1], ub=[1000 * limit, limit, 2])
    result = solved(problem, Presolve=presolve)
    assert result.exitflag == 1
    assert result.fval == pytest.approx(1 - 2002 * limit, rel=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_a_tiny_cost_never_makes_an_unbounded_problem_optimal(seed):
    problem = planted_unbounded(seed, ("lorentz",)).problem
    assert solved(problem.replace(f=1e-9 * problem.f)).exitflag in (-3, -10)


@pytest.mark.parametrize("seed", range(10))
def test_a_tiny_cost_does_not_hide_infeasibility(seed):
    problem = planted_infeasible(seed, ("lorentz",)).problem
    assert solved(problem.replace(f=1e-15 * problem.f)).exitflag == -2


def test_a_faint_ray_well_inside_the_limits_is_certified():
    assert solved(Problem([-1e-12, 0], [[-1, 1]], [1], lb=0)).exitflag == -3


def test_a_faint_ray_does_not_hide_infeasibility():
    assert solved(Problem([4e-16], [[1]], [1], [[0]], [3]), Presolve=False).exitflag == -2


@pytest.mark.parametrize("noise", [1e-15, 1e-12, 1e-10])
def test_rounding_in_the_limits_is_not_infeasibility(noise):
    problem = Problem([1, 1], [[1, 1], [-1, -1]], [1 - noise, -1], lb=0)
    result = solved(problem)
    assert result.exitflag == 1
    assert result.fval == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_tiny_units_keep_the_relative_accuracy(seed):
    problem, answer = planted_optimum(seed, ("lorentz",))
    result = solved(problem.replace(f=1e-9 * problem.f))
    assert result.exitflag == 1
    assert 1e9 * result.fval == pytest.approx(answer.fval, abs=1e-2)


@pytest.mark.parametrize("seed", range(150))
def test_nonsymmetric_cones_do_not_jam(seed):
    problem, answer = planted_optimum(seed, ("exponential", "power"), spread=4)
    result = solved(problem)
    assert result.exitflag == 1
    assert result.fval == pytest.approx(answer.fval, abs=1e-5, rel=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("lb", "ub"), [(1e-320, 0), (1e-300, 0), (1.7e308, -1.7e308)])
def test_crossed_bounds_of_any_size_have_a_certificate(lb, ub):
    problem = Problem([1], lb=lb, ub=ub)
    result = coneprog(problem, {"Display": "off"})
    assert result.exitflag == -2
    assert verify(problem, result)


@pytest.mark.filterwarnings("error")
def test_convexity_is_judged_where_row_sums_overflow():
    H = 1e308 * np.array([[1.5, 1], [1, 1.5]])
    assert np.array_equal(Problem([1, 1], H=H).H, H)
    with pytest.raises(ValueError, match="not convex"):
        Problem([1, 1], H=H[::-1])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("lb", [None, [-np.inf, 0, 0]])
def test_residuals_that_overflow_prove_nothing(lb):
    Aeq = [[1e200, 1, 0], [-1e200, 0, 1]]
    problem = Problem([0, 1e150, 1e150], Aeq=Aeq, beq=[1, 1], lb=lb)
    assert solved(problem, Presolve=False).exitflag not in (-2, -3)
