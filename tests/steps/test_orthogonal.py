"""The QR step solver, which takes over when a Schur complement has lost its accuracy."""

import numpy as np
import pytest
from scipy import sparse
from scipy.stats import ortho_group

from coneprog import Problem, coneprog, semidefinitecones, svec, verify
from coneprog._driver import methods
from coneprog._ext.steps.orthogonal import OrthogonalSolver
from tests.support.planted import KINDS, planted_infeasible, planted_optimum

QUIET = {"Display": "off"}


@pytest.fixture
def from_the_start(monkeypatch):
    monkeypatch.setattr(
        methods, "choose_solver", lambda _, system, factorization: (OrthogonalSolver(system), None)
    )


def without_interior(seed, form, order=8, count=12):
    """A program in which X must vanish on a subspace, so that multipliers grow without bound."""
    rng = np.random.default_rng(seed)
    Q = ortho_group.rvs(order, random_state=rng)

    def rotated(matrix):
        return svec(Q @ (matrix + matrix.T) @ Q.T)

    inside = np.diag(np.arange(order) >= 3).astype(float)
    A = np.array([rotated(M) for M in rng.normal(size=(count, order, order))])
    A[0], A[1] = rotated(np.eye(order) - inside), rotated(np.eye(order))
    b, c = A @ rotated(inside), rotated(rng.normal(size=(order, order)))
    if form == "inequality":
        return Problem(b, cones=semidefinitecones(-A.T, -c), maximize=True)
    cone = semidefinitecones(sparse.eye_array(len(c)), np.zeros(len(c)))
    return Problem(c, Aeq=A, beq=b, cones=cone)


@pytest.mark.usefixtures("from_the_start")
@pytest.mark.parametrize("kinds", [KINDS, ("semidefinite",)])
@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("plant", [planted_optimum, planted_infeasible])
@pytest.mark.parametrize("seed", range(3))
def test_it_solves_any_mix_of_constraints(seed, plant, quadratic, kinds):
    problem, answer = plant(seed, kinds, quadratic=quadratic)
    result = coneprog(problem, options=QUIET)
    assert (result.exitflag, result.output.factorization) == (answer.exitflag, "lapack")
    assert verify(problem, result).ok


@pytest.mark.usefixtures("from_the_start")
def test_repeated_constraint_matrices_do_no_harm():
    M = np.random.default_rng(0).normal(size=(9, 9))
    G = np.c_[svec(np.eye(9)), svec(np.eye(9)), 3 * svec(np.eye(9))]
    problem = Problem([1, 1, 3], cones=semidefinitecones(G, svec(M + M.T)))
    result = coneprog(problem, options={**QUIET, "Presolve": False})
    assert result.fval == pytest.approx(np.linalg.eigvalsh(M + M.T)[-1], rel=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_problems_without_a_strictly_feasible_point(seed):
    problems = [without_interior(seed, form) for form in ("variable", "inequality")]
    results = [coneprog(problem, options=QUIET) for problem in problems]
    for problem, result in zip(problems, results, strict=True):
        assert result.exitflag == 1
        assert verify(problem, result).ok
    assert results[0].fval == pytest.approx(results[1].fval, rel=1e-4)
