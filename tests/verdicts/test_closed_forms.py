"""Problems with answers in closed form, and problems without an answer, for every cone."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import eigvalsh
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from coneprog import (
    Problem,
    coneprog,
    exponentialcones,
    lorentzcones,
    powercones,
    rotatedcones,
    semidefinitecones,
    smat,
    svec,
    verify,
)

# An objective within 1e-8 places a smooth minimiser within its square root.
TIGHT = {"Display": "off", "OptimalityTolerance": 1e-8, "ConstraintTolerance": 1e-8}
PLACE = 2e-4


def solved(problem, exitflag=1):
    result = coneprog(problem, options=TIGHT)
    assert result.exitflag == exitflag
    assert verify(problem, result).ok
    return result


def interleaved(*parts):
    """The rows of many three-dimensional cones, from their first, second and third rows."""
    return np.stack(parts, axis=1).reshape(-1, *np.shape(parts[0])[1:])


def test_the_example_of_dahl_and_andersen():
    # Their (19). With x3 = r x2 the optimum has x1 = x2 exp(r), where r exp(r) = exp(r) + 1.
    r = brentq(lambda r: (r - 1) * np.exp(r) - 1, 1, 2, xtol=1e-15)
    x = np.array([np.exp(r), 1, r]) / (np.exp(r) + 1 + r)
    cone = exponentialcones(np.eye(3), np.zeros(3))
    result = solved(Problem([1, 1, 0], Aeq=[1, 1, 1], beq=[1], cones=cone))
    assert result.fval == pytest.approx(x[0] + x[1], abs=1e-7)
    assert_allclose(result.x, x, atol=PLACE)


def test_maximum_entropy_gives_the_gibbs_distribution():
    n = 8
    energy, p, t = np.arange(n), np.eye(n, 2 * n), np.eye(n, 2 * n, n)
    gibbs = softmax(-0.4 * energy)
    cones = exponentialcones(interleaved(0 * p, p, t), np.tile([-1.0, 0, 0], n))  # t <= -p log p
    Aeq, beq = [p.sum(axis=0), energy @ p], [1, energy @ gibbs]
    result = solved(Problem(t.sum(axis=0), Aeq=Aeq, beq=beq, cones=cones, maximize=True))
    assert result.fval == pytest.approx(-gibbs @ np.log(gibbs), abs=1e-6)
    assert_allclose(result.x[:n], gibbs, atol=PLACE)


def test_log_sum_exp():
    a = np.array([-3.0, 0.5, 2.0, 2.5, 40.0, 39.0])
    n = len(a)
    u, t = np.eye(n, n + 1), np.eye(n + 1)[[n] * n]
    cones = exponentialcones(interleaved(u, 0 * u, -t), interleaved(0 * a, -np.ones(n), -a))
    result = solved(Problem(t[0], A=u.sum(axis=0), b=[1], cones=cones))
    assert result.fval == pytest.approx(logsumexp(a), abs=1e-6)
    assert_allclose(result.x[:n], softmax(a), atol=PLACE)


@pytest.mark.parametrize("p", [1.1, 1.5, 2, 3, 10])
def test_the_least_p_norm_on_a_plane_is_one_over_the_dual_norm(p):
    a = np.array([1.0, -2.0, 0.5, 3.0])
    n = len(a)
    x, r, t = np.split(np.eye(2 * n + 1), [n, 2 * n])
    cones = powercones(interleaved(r, t.repeat(n, axis=0), x), np.zeros(3 * n), 1 / p)
    result = solved(Problem(t[0], Aeq=[a @ x, r.sum(axis=0) - t[0]], beq=[1, 0], cones=cones))
    assert result.fval == pytest.approx(1 / np.linalg.norm(a, p / (p - 1)), abs=1e-7)
    assert np.linalg.norm(result.x[:n], p) == pytest.approx(result.fval, abs=1e-6)


def matrix_variable(order):
    """The cone on svec(X), and the rows that give the diagonal of X."""
    identity = sparse.eye_array(order * (order + 1) // 2, format="csr")
    diagonal = identity[np.flatnonzero(svec(np.eye(order)))]
    return semidefinitecones(identity, np.zeros(identity.shape[0])), diagonal


@pytest.mark.parametrize("order", [3, 12])
@pytest.mark.parametrize("objective", ["quadratic", "norm"])
def test_the_nearest_correlation_matrix(order, objective):
    # By symmetry all correlations are equal, and they cannot be below -1 / (order - 1).
    given = svec(1.9 * np.eye(order) - 0.9)
    expected = (order * np.eye(order) - 1) / (order - 1)
    cone, diagonal = matrix_variable(order)
    size, ones = len(given), np.ones(order)
    if objective == "quadratic":
        problem = Problem(-given, H=np.eye(size), Aeq=diagonal, beq=ones, cones=cone)
    else:
        x, t = np.split(np.eye(size + 1), [size])
        cones = [cone.replace(G=x), lorentzcones(np.r_[t, x], np.r_[0, given])]
        problem = Problem(t[0], Aeq=diagonal @ x, beq=ones, cones=cones)
    assert_allclose(smat(solved(problem).x[:size]), expected, atol=PLACE)


def cycle_cut_bound(order, form):
    """The semidefinite bound on the largest cut of a cycle, over X or over its multipliers."""
    shift = np.roll(np.eye(order), 1, axis=0)
    quarter_laplacian = svec(2 * np.eye(order) - shift - shift.T) / 4
    cone, diagonal = matrix_variable(order)
    if form == "variable":
        ones = np.ones(order)
        return Problem(quarter_laplacian, Aeq=diagonal, beq=ones, cones=cone, maximize=True)
    return Problem(np.ones(order), cones=semidefinitecones(diagonal.T, quarter_laplacian))


@pytest.mark.parametrize("form", ["variable", "inequality"])
def test_a_large_block_with_few_constraints_stays_small(form):
    order = 121
    problem = cycle_cut_bound(order, form)
    tracemalloc.start()
    try:
        result = coneprog(problem, options=TIGHT)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.fval == pytest.approx(order * (1 + np.cos(np.pi / order)) / 2, rel=1e-7)
    matrix_bytes = 8 * order**2
    # The lower limit shows that the solver's own arrays were seen. H would take 3700 matrices.
    assert 10 * matrix_bytes < peak < 150 * matrix_bytes


def test_many_small_blocks_give_their_largest_eigenvalues():
    rng = np.random.default_rng(0)
    orders = rng.integers(1, 7, size=200)
    matrices = [M + M.T for M in (rng.normal(size=(n, n)) for n in orders)]
    G = sparse.block_diag([sparse.coo_array(svec(np.eye(n))[:, None]) for n in orders])
    cones = semidefinitecones(G, np.concatenate([svec(M) for M in matrices]), orders)
    result = solved(Problem(np.ones(len(orders)), cones=cones))
    assert_allclose(result.x, [eigvalsh(M)[-1] for M in matrices], atol=1e-5)


def test_the_units_of_a_matrix_inequality_hardly_matter():
    rng = np.random.default_rng(1)
    M, N = rng.normal(size=(2, 8, 8))
    units = np.outer(*[np.logspace(-4, 4, 8)] * 2)
    B, C = M @ M.T + np.eye(8), N + N.T
    plain, scaled = (
        solved(Problem([1], cones=semidefinitecones(svec(D * B)[:, None], svec(D * C))))
        for D in (1, units)
    )
    assert scaled.fval == pytest.approx(eigvalsh(C, B)[-1], abs=1e-6)
    assert scaled.output.iterations <= plain.output.iterations + 4


@pytest.mark.parametrize("noise", [1e-6, 1e-17, 1e-200])
def test_noise_in_a_constant_row_of_a_matrix_does_no_harm(noise):
    G = svec([[1, 0, noise], [0, 1, 0], [noise, 0, 0]])[:, None]
    h = -svec([[0, 1, 0], [1, 0, 0], [0, 0, 1]])
    assert solved(Problem([1], cones=semidefinitecones(G, h))).fval == pytest.approx(1, abs=1e-7)


# Each cone on G x, a point inside it and one inside its dual.
CONES = {
    "lorentz": (lorentzcones, [2, 1, 0, 1], [3, -1, 1, 0]),
    "rotated": (rotatedcones, [2, 1, 1, 1], [1, 3, -1, 0]),
    "exponential": (exponentialcones, [3, 1, 1], [1, 1, -1]),
    "power": (lambda G, h: powercones(G, h, 0.3), [2, 1, 1], [1, 1, -1]),
    "semidefinite": (semidefinitecones, svec(np.eye(4) + 1), svec(5 * np.eye(4) - 1)),
}


@pytest.mark.parametrize("kind", CONES)
def test_a_plane_that_misses_the_cone_is_infeasible(kind):
    make, inside, dual = CONES[kind]
    cone = make(np.eye(len(inside)), np.zeros(len(inside)))
    proof = solved(Problem(inside, Aeq=dual, beq=[-1], cones=cone), -2).output.certificate
    assert_allclose(proof.cones[0], proof.eqlin[0] * np.array(dual), atol=1e-6)
    assert proof.eqlin[0] > 0


@pytest.mark.parametrize("kind", CONES)
def test_an_objective_outside_the_dual_cone_is_unbounded(kind):
    make, inside, dual = CONES[kind]
    cone = make(np.eye(len(inside)), inside)
    ray = solved(Problem(-np.array(dual), cones=cone), -3).output.certificate
    assert ray @ dual > 0
