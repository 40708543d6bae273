"""quadraticconstraint gives the same set, and the convexity check the right verdict."""

import re

import numpy as np
import pytest
from scipy import sparse

from coneprog import Problem, coneprog, quadraticconstraint, secondordercone

LARGE = 400  # Above the order up to which sparse matrices are factored as dense ones.


def differences(n, order):
    D = sparse.eye_array(n, format="csr")
    for _ in range(order):
        D = D[1:] - D[:-1]
    return D


def gram(root):
    return root.T @ root


def arrow(n, corner):
    """Semidefinite exactly when corner >= n - 1."""
    matrix = sparse.lil_array(sparse.eye_array(n))
    matrix[0, :] = matrix[:, [0]] = 1
    matrix[0, 0] = corner
    return matrix


def rescaled(matrix, decades):
    scale = sparse.diags_array(np.logspace(-decades, decades, matrix.shape[0]))
    return scale @ matrix @ scale


RANDOM = np.random.default_rng(0).normal(size=(8, 6))
SEMIDEFINITE = {
    "zero": np.zeros((3, 3)),
    "sparse zero": sparse.csr_array((3, 3)),
    "diagonal": np.diag([4.0, 0, 1e-3]),
    "definite": gram(RANDOM),
    "singular": gram(RANDOM[:2]),
    "small sparse": sparse.csc_array(gram(RANDOM[:2])),
    "mixed": sparse.block_diag([sparse.coo_array([[2.0]]), gram(RANDOM[:3]), [[0.0]]]),
    "badly scaled": rescaled(gram(RANDOM[:4]), 2),
    "rounded zero": np.diag([1, -1e-17]),
    "banded": gram(differences(LARGE, 2)) + sparse.eye_array(LARGE),
    "laplacian": gram(differences(LARGE, 1)),
    "banded singular": gram(differences(LARGE, 2)),
    "arrow": arrow(LARGE, LARGE - 1),
}
INDEFINITE = {
    "negative diagonal": np.diag([1, -1e-9]),
    "beside a huge entry": np.diag([1e12, -1e-3]),
    "saddle beside a huge entry": sparse.block_diag([[[1e16]], [[1, 2], [2, 1]]]).toarray(),
    "saddle": np.array([[0, 1], [1, 0]]),
    "nearly singular": np.array([[1, 1.0001], [1.0001, 1]]),
    "hidden by units": rescaled(np.array([[1, 2], [2, 1]]), 3),
    "zero diagonal": np.array([[0, 1e-3], [1e-3, 1]]),
    "banded": gram(differences(LARGE, 2)) - 1e-3 * sparse.eye_array(LARGE),
    "banded saddle": sparse.eye_array(LARGE, k=1) + sparse.eye_array(LARGE, k=-1),
    "arrow": arrow(LARGE, 0.99 * LARGE),
}


def margin(cone, x):
    return cone.d @ x - cone.gamma - np.linalg.norm(cone.A @ x - cone.b)


@pytest.mark.parametrize("linear", ["none", "in range", "general"])
@pytest.mark.parametrize("name", SEMIDEFINITE)
def test_the_cone_has_the_boundary_of_the_quadratic(name, linear):
    Q, rng = SEMIDEFINITE[name], np.random.default_rng(1)
    for _ in range(3):
        x, u = rng.normal(size=(2, Q.shape[0]))
        q = {"none": 0 * u, "in range": Q @ u, "general": u}[linear]
        value = x @ (Q @ x) + 2 * q @ x
        slack = 1e-6 * (1 + abs(x) @ (abs(Q) @ abs(x)) + abs(value))
        assert margin(quadraticconstraint(Q, q, -value - slack), x) > 0
        assert margin(quadraticconstraint(Q, q, -value + slack), x) < 0


def test_a_far_ball_keeps_its_centre_and_radius():
    centre = np.array([1e4, -2e4])
    cone = quadraticconstraint(np.eye(2), -centre, centre @ centre - 9)
    assert (list(cone.b), list(cone.d), cone.gamma) == (list(centre), [0, 0], -3)


def test_a_single_point_is_not_lost_to_rounding():
    for a in np.random.default_rng(0).normal(size=(20, 6)):
        Q = SEMIDEFINITE["definite"]
        assert -1e-5 < quadraticconstraint(Q, -Q @ a, a @ Q @ a).gamma <= 0


@pytest.mark.parametrize("units", [1e-8, 1, 1e8])
@pytest.mark.parametrize("flat", [0, 1e-18])
def test_a_parabola_is_balanced_in_any_units(units, flat):
    cone = quadraticconstraint(units * np.diag([1, flat]), [0, -units], 0)
    sizes = [abs(cone.gamma), *abs(cone.A).max(axis=0), abs(cone.b).max()]
    assert max(sizes) <= 4 * min(sizes)


@pytest.mark.parametrize("name", ["banded", "laplacian", "banded singular", "arrow"])
def test_sparsity_is_kept(name):
    assert quadraticconstraint(SEMIDEFINITE[name], np.ones(LARGE), -1).A.nnz <= 6 * LARGE


@pytest.mark.parametrize("name", SEMIDEFINITE)
def test_semidefinite_matrices_are_accepted(name):
    H = SEMIDEFINITE[name]
    f = np.zeros(H.shape[0])
    assert Problem(f, H=H).H.shape == Problem(f, H=-H, maximize=True).H.shape == H.shape


def test_a_singular_matrix_in_single_precision_is_accepted():
    H = gram(np.random.default_rng(0).normal(size=(5, 60))).astype(np.float32)
    assert np.linalg.eigvalsh(Problem(np.zeros(60), H=H).H)[0] < -1e-8


@pytest.mark.parametrize("form", [lambda matrix: matrix, sparse.coo_array], ids=["given", "coo"])
@pytest.mark.parametrize("name", INDEFINITE)
def test_indefinite_matrices_are_refused(name, form):
    H = form(INDEFINITE[name])
    with pytest.raises(ValueError, match="H has a negative eigenvalue"):
        Problem(np.zeros(H.shape[0]), H=H)
    with pytest.raises(ValueError, match="H has a positive eigenvalue"):
        Problem(np.zeros(H.shape[0]), H=-H, maximize=True)
    with pytest.raises(ValueError, match="Q has a negative eigenvalue"):
        quadraticconstraint(H, None, -1)


@pytest.mark.parametrize("limits", ["bounds", "rows", "ball"])
@pytest.mark.parametrize("unit", np.logspace(-6, 6, 5))
def test_real_negative_curvature_is_refused_in_any_units(unit, limits):
    H = np.diag([1e12, -1e-3 / unit**2])
    data = {
        "bounds": {"lb": -unit, "ub": unit},
        "rows": {"A": [[1, 1], [1, -1], [-1, 0]], "b": [unit, unit, 0]},
        "ball": {"socConstraints": secondordercone(np.eye(2), [0, 0], [0, 0], -unit)},
    }
    with pytest.raises(ValueError, match="not convex"):
        Problem([0, 0], H=H, **data[limits])


def test_rounding_that_the_equalities_rule_out_passes_with_any_bounds():
    data = {"H": np.diag([1, -1e-15, 0]), "lb": -1e9, "ub": 1e9, "beq": [0]}
    Problem([0, 0, 0], Aeq=[[1, -1, 0]], **data)
    with pytest.raises(ValueError, match="not convex"):
        Problem([0, 0, 0], Aeq=[[0, 1, -1]], **data)


def test_wider_bounds_can_make_rounding_matter():
    problem = Problem([0, 0], H=np.diag([1, -1e-15]), lb=-1, ub=1).replace(f=[1, 0])
    with pytest.raises(ValueError, match="not convex"):
        problem.replace(ub=1e7)


@pytest.mark.parametrize("scale", np.logspace(-6, 6, 5))
def test_rounding_from_cancellation_is_solved(scale):
    H = scale * np.array([[2, 1, 3e-16], [1, 2, -2e-16], [3e-16, -2e-16, -4e-16]])
    result = coneprog(-scale * np.array([3, 3, 1]), lb=-5, ub=5, H=H, options={"Display": "off"})
    assert result.exitflag == 1
    assert result.fval == pytest.approx(-8 * scale, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", INDEFINITE)
def test_the_refusal_gives_the_eigenvalue_and_a_shift_that_mends_it(name):
    H = sparse.csr_array(INDEFINITE[name]).toarray()
    f = np.zeros(len(H))
    with pytest.raises(ValueError, match="not convex") as caught:
        Problem(f, H=INDEFINITE[name])
    least, shift = re.search(r"about (\S+) .* H \+ (\S+) \* I", str(caught.value)).groups()
    assert float(least) == pytest.approx(np.linalg.eigvalsh(H)[0], rel=0.06)
    Problem(f, H=H + float(shift) * np.eye(len(H)))


@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
def test_an_unsymmetric_matrix_is_replaced_with_a_warning(form):
    with pytest.warns(UserWarning, match="H is not symmetric") as caught:
        problem = Problem([0, 0], H=form([[2, 2], [0, 2]]))
    assert caught[0].filename == __file__
    assert (problem.H @ np.eye(2)).tolist() == [[2, 1], [1, 2]]


@pytest.mark.filterwarnings("error")
def test_asymmetry_from_rounding_is_removed_quietly():
    H = Problem([0, 0], H=[[2, 0.1 + 0.2], [0.3, 2]]).H
    assert H[0, 1] == H[1, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((2, 3)), None, 0), r"Q has shape \(2, 3\)"),
        ((np.eye(2), [1], 0), "q has length 1; expected 2"),
        ((np.eye(2), None, [1, 2]), "c must be one number"),
    ],
)
def test_wrong_shapes_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        quadraticconstraint(*arguments)
