"""Rows and columns that must be zero leave their cones, and the multipliers come back whole."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from coneprog import Problem, coneprog, semidefinitecones, smat, svec, verify
from coneprog._ext.reductions.sieve import Sieve
from coneprog._ext.reductions.standardize import StandardForm

# The solve aims at a dual residual of 100 times its tolerance in each entry.
QUIET = {"Display": "off", "OptimalityTolerance": 1e-8}
ORDER = 8


def matrix(entries, order=ORDER):
    X = np.zeros((order, order))
    for (i, j), value in entries.items():
        X[i, j] = X[j, i] = value
    return svec(X)


def trace_problem(rows, seed=0, **more):
    """Minimise <C, X> with a trace of 1 and these products zero. Returns the problem and C."""
    C = np.random.default_rng(seed).normal(size=(ORDER, ORDER))
    C, size = C + C.T, ORDER * (ORDER + 1) // 2
    Aeq = [svec(np.eye(ORDER)), *map(matrix, rows)]
    cone = semidefinitecones(np.eye(size), np.zeros(size))
    return Problem(svec(C), Aeq=Aeq, beq=np.eye(1, len(Aeq)), cones=cone, **more), C


def orders_left(problem):
    reduced = Sieve(StandardForm(problem).form).reduced
    return [int((2 * size) ** 0.5) for _, size, _ in reduced.cones.to_list()]


def assert_exact_multipliers(problem, result):
    """Entry by entry, and with a unit diagonal: in a norm, the large ones would excuse all."""
    multipliers, (block,) = result.lambda_, problem.cones
    z = multipliers.cones[0]
    pairs = [(problem.Aeq, multipliers.eqlin), (problem.A, multipliers.ineqlin), (-block.G, z)]
    residual = problem.f - multipliers.lower + sum(M.T @ y for M, y in pairs)
    assert (abs(residual) <= 1e-6 * (1 + sum(abs(M).T @ abs(y) for M, y in pairs))).all()
    roots = np.sqrt(np.diag(smat(z)))
    assert np.linalg.eigvalsh(smat(z) / np.outer(roots, roots))[0] > -1e-12
    assert (multipliers.ineqlin >= 0).all()
    assert (multipliers.lower >= 0).all()


CHAIN = [{(2, 2): 1, (1, 6): 2}, {(1, 1): -1, (0, 5): 3}, {(0, 0): 2}]
CASES = {
    "diagonal": ([{(0, 0): 1, (1, 1): 3}], 2),
    "definite": ([{(0, 0): -2, (1, 1): -2, (2, 2): -1, (0, 1): 1.5, (1, 2): 0.5}], 3),
    "chain": (CHAIN, 3),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("case", CASES)
def test_the_answer_is_that_on_the_face(case, seed):
    rows, lost = CASES[case]
    problem, C = trace_problem(rows, seed)
    assert orders_left(problem) == [ORDER - lost]
    result = coneprog(problem, QUIET)
    assert (result.exitflag, len(result.output.attempts)) == (1, 1)
    assert verify(problem, result)
    assert result.fval == pytest.approx(np.linalg.eigvalsh(C[lost:, lost:])[0], abs=1e-5)
    assert not smat(result.x)[:lost].any()
    assert_exact_multipliers(problem, result)
    assert verify(problem, coneprog(problem, QUIET, warmstart=result))


@pytest.mark.parametrize(
    "row",
    [
        {(0, 0): 1, (1, 1): -1},
        {(0, 0): 1, (0, 1): 1},
        {(0, 0): 1, (1, 1): 1, (0, 1): 1},
        {(0, 0): 1, (1, 1): 1, (0, 1): 2},
    ],
)
def test_a_row_that_proves_nothing_removes_nothing(row):
    assert orders_left(trace_problem([row])[0]) == [ORDER]


@pytest.mark.parametrize(("sign", "left"), [(1, ORDER - 1), (-1, ORDER)])
def test_an_inequality_counts_in_one_direction(sign, left):
    problem, C = trace_problem([], A=[matrix({(0, 0): sign})], b=[0])
    assert orders_left(problem) == [left]
    result = coneprog(problem, QUIET)
    assert result.fval == pytest.approx(np.linalg.eigvalsh(C[-left:, -left:])[0], abs=1e-5)
    assert_exact_multipliers(problem, result)


def test_a_nonnegative_variable_may_share_the_row():
    # X[0, 0] + t = 0 with t >= 0, and an objective that would like t and X[0, 1] to grow
    cone = semidefinitecones(np.eye(3, 4), np.zeros(3))
    Aeq, lb = [[1, 0, 0, 1], [0, 0, 1, 0]], [-np.inf] * 3 + [0]
    problem = Problem([0, -1, 2, -5], Aeq=Aeq, beq=[0, 1], lb=lb, cones=cone)
    assert orders_left(problem) == [1]
    result = coneprog(problem, QUIET)
    assert_allclose(result.x, [0, 0, 1, 0], atol=1e-8)
    assert_exact_multipliers(problem, result)


def test_a_zero_on_the_diagonal_of_an_inequality():
    # [0 x; x y] in the cone forces x = 0, though any tolerance would let x reach -1.
    G = np.column_stack([matrix({(0, 1): 1, (2, 2): 1}, 3), matrix({(1, 1): 1}, 3)])
    problem = Problem([1, 0], cones=semidefinitecones(G, -matrix({(2, 2): 1}, 3)))
    result = coneprog(problem, QUIET)
    assert result.exitflag == 1
    assert result.fval == pytest.approx(0, abs=1e-9)
    assert verify(problem, result)
    assert_exact_multipliers(problem, result)


def test_a_chain_too_long_for_its_multipliers_is_left():
    problem, _ = trace_problem([*CHAIN, {(3, 3): 1, (2, 7): 1}])
    assert orders_left(problem) == [ORDER]


def test_certificates_come_back():
    problem, _ = trace_problem([{(0, 0): 1, (1, 1): 3}])
    infeasible = problem.replace(beq=-problem.beq)
    unbounded = problem.replace(Aeq=problem.Aeq[1:], beq=[0])
    for case, flag in [(infeasible, -2), (unbounded, -3)]:
        assert orders_left(case) == [ORDER - 2]
        result = coneprog(case, QUIET)
        assert result.exitflag == flag
        assert "unreduced" not in [run.reason for run in result.output.attempts]
        assert verify(case, result)
