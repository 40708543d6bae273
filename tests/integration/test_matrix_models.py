"""Matrix variables as CVXPY writes them: the right answer, from a small Newton system."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

cp = pytest.importorskip("cvxpy")

from coneprog._driver import solve  # noqa: E402
from coneprog.cvxpy import CONEPROG  # noqa: E402

ORDER = 20
pytestmark = pytest.mark.parametrize("seed", range(2))


@pytest.fixture
def unknowns(monkeypatch):
    """Solves a model, and returns the order of the matrix that its first run factors."""
    orders, make = [], solve.new_method

    def noting(*arguments):
        method = make(*arguments)
        orders.append(method.newton.system.matrix.order)
        solved.densest = method.newton.system.nodes.widest_reach
        return method

    def solved(objective, *constraints):
        problem = cp.Problem(cp.Minimize(objective), list(constraints))
        problem.solve(solver=CONEPROG())
        assert problem.status == cp.OPTIMAL
        return orders[0]

    monkeypatch.setattr(solve, "new_method", noting)
    return solved


def symmetric(seed, kind=float):
    X = np.random.default_rng(seed).normal(size=(ORDER, ORDER, 2)) @ [1, 1j]
    X = X if kind is complex else X.real
    return (X + X.conj().T) / 2


def positive_part(X):
    values, vectors = np.linalg.eigh(X)
    return vectors * np.maximum(values, 0) @ vectors.conj().T


def test_projection(unknowns, seed):
    G, X = symmetric(seed), cp.Variable((ORDER, ORDER), PSD=True)
    assert unknowns(cp.sum_squares(X - G)) <= 1
    assert_allclose(X.value, positive_part(G), atol=1e-6)


def test_weighted_projection(unknowns, seed):
    G, X = symmetric(seed), cp.Variable((ORDER, ORDER), PSD=True)
    w = np.random.default_rng(seed).uniform(0.2, 5, ORDER)
    W = np.outer(w, w)
    distance = cp.sum_squares(cp.multiply(W, X - G))
    assert unknowns(distance) <= 1
    assert distance.value == pytest.approx(np.sum(positive_part(-W * G) ** 2), rel=1e-7)
    assert np.linalg.eigvalsh(X.value)[0] > -1e-8


def test_weights_that_are_no_product_still_give_the_optimum(unknowns, seed):
    G, X = symmetric(seed), cp.Variable((ORDER, ORDER), symmetric=True)
    W, inside = 1 + abs(symmetric(seed + 9)), X >> 0
    unknowns(cp.sum_squares(cp.multiply(W, X - G)), inside)
    assert_allclose(X.value, positive_part(X.value - 2 * W**2 * (X.value - G)), atol=1e-4)


def test_nearest_correlation_matrix(unknowns, seed):
    G, X = symmetric(seed), cp.Variable((ORDER, ORDER), PSD=True)
    unit = cp.diag(X) == 1
    assert unknowns(cp.sum_squares(X - G), unit) <= ORDER
    assert_allclose(np.diag(X.value), 1, atol=1e-7)
    assert_allclose(X.value, positive_part(G - np.diag(unit.dual_value.ravel()) / 2), atol=1e-5)


def test_a_distance_that_is_not_squared(unknowns, seed):
    G, X = symmetric(seed), cp.Variable((ORDER, ORDER), PSD=True)
    unit, distance = cp.diag(X) == 1, cp.norm(X - G, "fro")
    assert unknowns(3 * distance + 1, unit) <= ORDER
    shift = unit.dual_value.ravel() * distance.value / 3
    assert_allclose(np.diag(X.value), 1, atol=1e-7)
    assert_allclose(X.value, positive_part(G - np.diag(shift)), atol=1e-4)


def test_hermitian_eigenvalue(unknowns, seed):
    C, X = symmetric(seed, complex), cp.Variable((ORDER, ORDER), hermitian=True)
    cost = cp.real(cp.sum(cp.multiply(C.conj(), X)))
    assert unknowns(cost, X >> 0, cp.real(cp.trace(X)) == 1) <= ORDER + 1
    values, vectors = np.linalg.eigh(C)
    assert cost.value == pytest.approx(values[0], rel=1e-7)
    assert_allclose(X.value, np.outer(vectors[:, 0], vectors[:, 0].conj()), atol=1e-4)


def test_nuclear_norm(unknowns, seed):
    M = np.random.default_rng(seed).normal(size=(ORDER, ORDER))
    L = cp.Variable((ORDER, ORDER))
    norm = cp.normNuc(L)
    assert unknowns(norm, cp.sum(cp.multiply(M, L)) == 1) <= 2
    assert norm.value == pytest.approx(1 / np.linalg.norm(M, 2), rel=1e-6)


def test_log_det(unknowns, seed):
    S = positive_part(symmetric(seed)) + np.eye(ORDER)
    X = cp.Variable((ORDER, ORDER), symmetric=True)
    assert unknowns(cp.sum(cp.multiply(S, X)) - cp.log_det(X)) < ORDER**2 + 10 * ORDER
    assert_allclose(X.value, np.linalg.inv(S), atol=1e-4)


def test_more_constraints_than_entries_add_no_dense_rows(unknowns, seed):
    """If the penalty outweighs every covariance, the sparse component is one variable."""
    C, X = symmetric(seed), cp.Variable((ORDER, ORDER), PSD=True)
    cost = 10 * cp.sum(cp.abs(X)) - cp.trace(C @ X)
    entries = ORDER * (ORDER + 1) // 2
    unknowns(cost, cp.trace(X) == 1)
    assert 0 < unknowns.densest <= entries
    assert cost.value == pytest.approx(10 - C.diagonal().max(), rel=1e-7)


def test_far_more_variables_than_entries(unknowns, seed):
    """Unit probes have a trace of 1, and those along the axes share it equally."""
    order, probes = 7, np.random.default_rng(seed).normal(size=(7, 300))
    probes = np.c_[probes / np.linalg.norm(probes, axis=0), np.eye(order)]
    shares = cp.Variable(probes.shape[1], nonneg=True)
    information = probes @ cp.diag(shares) @ probes.T
    least = cp.Variable()
    unknowns(-least, information >> least * np.eye(order), cp.sum(shares) == 1)
    assert least.value == pytest.approx(1 / order, rel=1e-7)
