"""Complex Hermitian inequalities."""

import numpy as np
import pytest
from scipy import sparse

from coneprog import Problem, coneprog, smat, verify
from coneprog._model.hermitian import hermitiancones, hmat

QUIET = {"Display": "off"}


def hermitian(rng, order):
    X = rng.normal(size=(order, order)) + 1j * rng.normal(size=(order, order))
    return X + X.conj().T


@pytest.mark.parametrize("order", [1, 2, 5])
def test_the_largest_eigenvalue_has_its_eigenvector_as_multiplier(order):
    C = hermitian(np.random.default_rng(order), order)
    values, vectors = np.linalg.eigh(C)
    problem = Problem([1], cones=hermitiancones([np.eye(order)], C))
    result = coneprog(problem, QUIET)
    assert verify(problem, result)
    assert result.fval == pytest.approx(values[-1], abs=1e-5)
    top = np.outer(vectors[:, -1], vectors[:, -1].conj())
    assert hmat(result.lambda_.cones[0]) == pytest.approx(top, abs=1e-4)


@pytest.mark.parametrize("convert", [np.array, sparse.csr_array, np.ndarray.tolist])
def test_every_form_gives_the_real_form_of_the_matrix(convert):
    rng = np.random.default_rng(0)
    F, F0, x = (
        np.array([hermitian(rng, 3) for _ in range(4)]),
        hermitian(rng, 3),
        rng.normal(size=4),
    )
    X = np.tensordot(x, F, 1) - F0
    for block in (
        hermitiancones(F, convert(F0)),
        hermitiancones([convert(term) for term in F], F0.ravel()),
        hermitiancones(convert(F.reshape(4, 9).T), convert(F0.reshape(9, 1))),
    ):
        v = block.G @ x - block.h
        assert hmat(v) == pytest.approx(X)
        assert np.sqrt(2) * smat(v) == pytest.approx(
            np.block([[X.real, -X.imag], [X.imag, X.real]])
        )


def test_several_matrices_share_a_block():
    rng = np.random.default_rng(1)
    matrices = [hermitian(rng, order) for order in (2, 3, 2)]
    block = hermitiancones(np.concatenate([X.ravel() for X in matrices])[:, None], 0, [2, 3, 2])
    assert block.orders.tolist() == [4, 6, 4]
    for X, v in zip(matrices, np.split(block.G @ [1.0], np.cumsum(block.sizes)), strict=False):
        assert hmat(v) == pytest.approx(X)


def test_rounding_is_no_asymmetry():
    block = hermitiancones([[[1 + 1e-17j, 1e-17], [0, 1]]], None)
    assert hmat(block.G @ [1.0]) == pytest.approx(np.eye(2))


@pytest.mark.parametrize(
    ("G", "h", "orders", "message"),
    [
        ([np.eye(2), [[0, 1j], [1j, 0]]], 0, None, r"G for x\[1\] is not Hermitian"),
        ([1e12 * np.eye(2)], [[1, 2], [0, 1]], None, r"h is not Hermitian: entry \(0, 1\)"),
        ([[[1j]]], 0, None, "not Hermitian"),
        ([np.eye(2), np.eye(3)], 0, None, r"G\[1\] has shape \(3, 3\)"),
        ([np.eye(2)], np.eye(3), None, r"h has shape \(3, 3\)"),
        (np.ones((5, 1)), 0, None, "G has 5 rows"),
        (np.ones((5, 1)), 0, [2, 2], "such as 8"),
        ([[[complex(1, np.nan)]]], 0, None, "NaN"),
        ([[[1, 2], [3]]], 0, None, "rectangular"),
    ],
)
def test_mistakes_are_named(G, h, orders, message):
    with pytest.raises(ValueError, match=message):
        hermitiancones(G, h, orders)


def test_hmat_needs_a_real_form():
    with pytest.raises(ValueError, match="order 3; expected an even one"):
        hmat(np.ones(6))
