"""Semidefinite blocks against dense algebra, at the orders where their kernels change."""

import numpy as np
import pytest
from numpy.linalg import inv, norm
from scipy import sparse
from scipy.linalg import eigvalsh
from scipy.stats import ortho_group

from coneprog import smat, svec
from tests.support.barriers import Cone, probe_of

every_order = pytest.mark.parametrize("order", [2, 3, 4, 5, 10, 11, 30, 70])
both_ways = pytest.mark.parametrize("inverse", [False, True])


def symmetric(rng, order):
    matrix = rng.normal(size=(order, order))
    return matrix + matrix.T


def scaled_block(order, spread=1):
    """A pair built around a known G, with G Z G = S and eigenvalues within 10 ** +-spread."""
    rng = np.random.default_rng(order)
    R = ortho_group.rvs(order, random_state=rng) * np.logspace(-spread / 2, spread / 2, order)
    R = R @ ortho_group.rvs(order, random_state=rng)
    lam = rng.uniform(0.3, 3, size=order)
    S, Z = R * lam @ R.T, inv(R).T * lam @ inv(R)
    probe = probe_of(Cone("semidefinite", order * (order + 1) // 2))
    assert probe.set_scaling(svec(S), svec(Z))
    return rng, probe, S, Z, R


def constraint_matrices(rng, order):
    """One of each pattern that the Schur complement treats in its own way, in no order."""
    unit, a = np.eye(order), rng.normal(size=order)
    few = a * (np.arange(order) % 3 == 1)
    scattered = symmetric(rng, order) * (abs(symmetric(rng, order)) > 2.5)
    almost_rank_one = np.outer(a, a)
    almost_rank_one[-1, -1] *= 1 + 1e-6
    matrices = [
        *(np.outer(axis, axis) for axis in unit[:5]),
        np.outer(unit[0], unit[-1]) + np.outer(unit[-1], unit[0]),
        np.outer(unit[1], a) + np.outer(a, unit[1]),
        np.ones((order, order)),
        -np.outer(few, few),
        almost_rank_one,
        np.diag(a),
        scattered,
        symmetric(rng, order),
        symmetric(rng, order),
        np.zeros((order, order)),
    ]
    return rng.permutation(matrices)


@every_order
@both_ways
@pytest.mark.parametrize("spread", [1, 4])
def test_apply_is_accurate_in_the_scaled_space(order, inverse, spread):
    rng, probe, _, _, R = scaled_block(order, spread)
    R, X = inv(R).T if inverse else R, symmetric(rng, order)
    back = inv(R)
    result = smat(probe.apply(0, inverse, svec(back.T @ X @ back)))
    assert norm(back @ result @ back.T - X) <= 1e-14 * 100**spread * norm(X)
    assert not probe.apply(0, inverse, svec(0 * X)).any()


@every_order
@both_ways
def test_the_schur_complement_and_its_root(order, inverse):
    rng, probe, _, _, R = scaled_block(order)
    R = inv(R).T if inverse else R
    matrices = constraint_matrices(rng, order)
    # New values in the same pattern, under which the matrices of rank one lose that rank.
    for matrices in (matrices, matrices * symmetric(rng, order)):  # noqa: B020
        root = np.array([svec(R.T @ A @ R) for A in matrices])
        expected, sizes = root @ root.T, np.outer(norm(root, axis=1), norm(root, axis=1))
        products, scaled = probe.congruence(0, inverse, sparse.csr_array([*map(svec, matrices)]))
        upper = np.triu_indices(len(matrices))
        assert (abs(products - expected[upper]) <= 1e-11 * sizes[upper]).all()
        assert (abs(scaled @ scaled.T - expected) <= 1e-11 * sizes).all()


def test_a_constraint_that_forces_a_zero_eigenvalue_keeps_its_tiny_product():
    order, tiny = 20, 1e-10
    ones = np.ones((order, order))
    probe = probe_of(Cone("semidefinite", order * (order + 1) // 2))
    G = np.eye(order) - (1 - tiny**0.5) * ones / order
    assert probe.set_scaling(svec(G @ G), svec(np.eye(order)))
    (product,), _ = probe.congruence(0, False, sparse.csr_array([svec(ones)]))
    assert product == pytest.approx(order**2 * tiny, rel=1e-4, abs=0)


@every_order
@pytest.mark.parametrize("spectrum", ["random", "clustered", "one-negative", "lopsided"])
def test_step_lengths_for_hard_spectra(order, spectrum):
    rng, probe, S, Z, _ = scaled_block(order, spread=3)
    values = {
        "random": np.r_[-1, rng.normal(size=order - 1)],
        "clustered": -1 - 1e-2 * rng.random(order),
        "one-negative": np.r_[-2, np.zeros(order - 1)],
        "lopsided": np.r_[-1, np.logspace(-2, 4, order - 1)],
    }[spectrum]
    root = np.linalg.cholesky(S) @ ortho_group.rvs(order, random_state=rng)
    dS = root * values @ root.T
    exact = -1 / eigvalsh(dS, S).min()
    assert 0.995 * exact <= probe.max_step(svec(dS), svec(Z), 2.0) <= exact


@every_order
def test_a_step_without_a_limit_ends_at_the_boundary(order):
    _, probe, S, Z, _ = scaled_block(order)
    assert 0.995 * 4 <= probe.max_step(svec(-S / 4), svec(Z), np.inf) <= 4


@every_order
def test_a_step_that_is_not_finite_has_no_length(order):
    _, probe, S, Z, _ = scaled_block(order)
    for fault in (np.nan, np.inf):
        ds = svec(S)
        ds[1] = fault
        assert probe.max_step(ds, svec(Z), 2.0) == 0
        assert probe.violation(ds, svec(0 * S)) == np.inf


@every_order
def test_smoothing_and_recentering_act_on_eigenvalues(order):
    rng, probe, S, Z, R = scaled_block(order)
    s, z = probe.smoothed(svec(symmetric(rng, order)), svec(Z), 0.1)
    assert norm(smat(s) @ smat(z) - 0.1 * np.eye(order)) <= 1e-10

    lam = np.diag(R.T @ Z @ R)
    d = probe.recentering(svec(0 * S), svec(0 * Z), 1.0, 2.0, 5.0)
    excess = lam**2 - lam.clip(np.sqrt(2), np.sqrt(5)) ** 2
    assert norm(smat(d) - R * (excess / lam) @ R.T) <= 1e-10 * norm(S)
