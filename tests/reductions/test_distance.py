"""A distance from a matrix variable is minimised through its square, with the cone's answer."""

import numpy as np
import pytest
from scipy import sparse

from coneprog import Problem, Solver, coneprog, lorentzcones, semidefinitecones, svec, verify
from coneprog._ext.reductions.distance import SquaredDistance
from coneprog._ext.reductions.standardize import StandardForm

QUIET = {"Display": "off"}
ORDER = 15
SIZE = ORDER * (ORDER + 1) // 2


def nearest(G, diagonal=1.0, cost=2.0, entry=0.5):
    """cost t + 7 is least, where entry t + 3 >= |X - G| and X has this diagonal."""
    eye = sparse.eye_array(SIZE + 1, format="csr")
    norm = lorentzcones(sparse.vstack([entry * eye[[SIZE]], eye[:SIZE]]), np.r_[-3, svec(G)])
    return Problem(
        np.r_[np.zeros(SIZE), cost],
        Aeq=eye[np.flatnonzero(svec(np.eye(ORDER)))],
        beq=np.full(ORDER, diagonal),
        cones=[norm, semidefinitecones(eye[:SIZE], np.zeros(SIZE))],
        constant=7,
    )


def correlation(rank, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    F, E = rng.normal(size=(ORDER, rank)), rng.normal(size=(ORDER, ORDER))
    F /= np.linalg.norm(F, axis=1, keepdims=True)
    return F @ F.T + noise * (E + E.T)


def is_squared(problem):
    reduction = SquaredDistance(StandardForm(problem).form)
    return reduction.reduced is not reduction.original


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("noise", [0, 1e-9, 1e-6, 1e-3, 1, 1e3])
@pytest.mark.parametrize("rank", [2, 3 * ORDER])
def test_the_answer_is_that_of_the_cone(rank, noise, sign):
    problem = nearest(correlation(rank, noise), cost=2 * sign, entry=0.5 * sign)
    assert is_squared(problem)
    result, plain = coneprog(problem, QUIET), coneprog(problem, QUIET | {"Presolve": False})
    assert result.exitflag == 1
    assert verify(problem, result)
    assert result.fval == pytest.approx(plain.fval, rel=1e-5, abs=1e-5)
    assert result.output.history[-1].fval == pytest.approx(result.fval, rel=1e-4)


def test_infeasibility_is_proved():
    problem = nearest(correlation(2, 1), diagonal=-1)
    result = coneprog(problem, QUIET)
    assert result.exitflag == -2
    assert verify(problem, result)


def test_a_norm_that_is_not_the_whole_objective_stays():
    problem = nearest(correlation(2, 1))
    assert not is_squared(problem.replace(f=problem.f + (np.arange(SIZE + 1) == 1)))
    assert not is_squared(problem.replace(f=-problem.f))
    assert not is_squared(problem.replace(ub=np.r_[np.full(SIZE, np.inf), 1]))


def test_a_solver_starts_warm():
    solver = Solver(nearest(correlation(2, 1)), QUIET)
    cold = solver.solve()
    solver.update(beq=np.full(ORDER, 1.001))
    warm = solver.solve()
    assert verify(solver.problem, warm)
    assert warm.output.iterations < cold.output.iterations
