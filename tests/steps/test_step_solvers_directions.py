"""Every step solver's direction, against a dense solve of the whole Newton system."""

import numpy as np
import pytest
import scipy.linalg

from coneprog import IterationRecord, smat, svec
from coneprog._ext.form import ConeKind
from coneprog._ext.steps.choice import NORMAL_SOLVERS, choose_solver
from coneprog._ext.steps.partition import Partition
from coneprog._model.options import Options
from tests.support.step_problems import (  # noqa: F401
    PROBLEMS,
    backend,
    method_for,
    singular_sparse_part,
)

pytestmark = pytest.mark.usefixtures("backend")

VARIANTS = [("augmented", 0)] + [(solver, side) for solver in NORMAL_SOLVERS for side in (1, -1)]


def lorentz_scaling(s, z, rotated):
    """The Nesterov-Todd scaling H, for the cone of v'Jv >= 0."""
    J = -np.eye(len(s))
    J[:2, :2] = [[0, 1], [1, 0]] if rotated else [[1, 0], [0, -1]]
    s_size, z_size = np.sqrt(s @ J @ s), np.sqrt(z @ J @ z)
    w = s / s_size + J @ z / z_size
    return s_size / z_size * (np.outer(w, w) / (1 + s @ z / (s_size * z_size)) - J)


def semidefinite_scaling(s, z):
    S, Z = np.linalg.cholesky(smat(s)), np.linalg.cholesky(smat(z))
    _, values, right = np.linalg.svd(Z.T @ S)
    W = S @ right.T / values @ right @ S.T
    return np.array([svec(W @ smat(unit) @ W) for unit in np.eye(len(s))])


def scaling(cones, s, z):
    row = cones.equalities + cones.inequalities
    ratios = s[cones.equalities : row] / z[cones.equalities : row]
    blocks = [np.diag(np.r_[np.zeros(cones.equalities), ratios])]
    for kind, size, _ in cones.to_list():
        pair, row = (s[row : row + size], z[row : row + size]), row + size
        if kind == ConeKind.SEMIDEFINITE:
            blocks.append(semidefinite_scaling(*pair))
        else:
            blocks.append(lorentz_scaling(*pair, kind == ConeKind.ROTATED))
    return scipy.linalg.block_diag(*blocks)


def dense_affine_step(model):
    """(dx, dz, ds, dtau, dkappa), from the five block rows of the linearized embedding."""
    P, q, A, b = model.form.to_arrays()
    P, A = P.toarray(), A.toarray()
    x, z, s, tau, kappa = model.to_arrays()
    m, n = A.shape
    dx, dz, ds, dtau, dkappa = np.split(np.eye(n + 2 * m + 2), np.cumsum([n, m, m, 1]))
    curvature = x @ P @ x / tau
    matrix = np.vstack(
        [
            P @ dx + A.T @ dz + q[:, None] * dtau,
            A @ dx + ds - b[:, None] * dtau,
            (q + 2 * P @ x / tau) @ dx + b @ dz - curvature / tau * dtau + dkappa,
            ds + scaling(model.form.cones, s, z) @ dz,
            kappa * dtau + tau * dkappa,
        ]
    )
    rd, rp = P @ x + A.T @ z + q * tau, A @ x + s - b * tau
    rhs = -np.r_[rd, rp, q @ x + b @ z + curvature + kappa, s, tau * kappa]
    rows = abs(matrix).max(axis=1)
    return np.linalg.solve(matrix / rows[:, None], rhs / rows)


def error_of(method, refined):
    """The model is homogeneous, so near a solution the whole system is nearly singular along the
    point. That multiple of the point is compared with 1, and the rest with its own size."""
    point = np.hstack(method.model.to_arrays())
    expected = dense_affine_step(method.model)
    error = method.affine_step(refined) - expected
    rest, expected_rest = (v - v[-2] / point[-2] * point for v in (error, expected))
    return max(abs(error[-2] / point[-2]), abs(rest).max() / abs(expected_rest).max())


def method_at(reduction, name, solver, side):
    """The method at its first iterate whose mu has fallen by this factor."""

    def choose(system):
        if solver == "augmented":
            return choose_solver(solver, system, Options.Factorization)
        request = (
            {} if solver == "normal-dense" else {"by_cholmod": Options.Factorization == "cholmod"}
        )
        return NORMAL_SOLVERS[solver][0](Partition(system, side), **request), None

    def has_arrived(_=None):
        mu = [IterationRecord(*fields).mu for fields in method.records()]
        return mu[-1] <= reduction * mu[0]

    method = method_for(PROBLEMS[name], choose)
    method.stopping.constraint_tolerance = method.stopping.optimality_tolerance = 1e-14
    method.run(None, 50, np.inf, 0, has_arrived)
    assert has_arrived()
    return method


@pytest.mark.parametrize(("solver", "side"), VARIANTS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_direction_at_a_well_conditioned_iterate_needs_no_refinement(name, solver, side):
    method = method_at(0.1, name, solver, side)
    # What is left is regularization, which is largest on eliminated free variables and equalities.
    assert error_of(method, refined=False) < 1e-4


@pytest.mark.parametrize(("solver", "side"), VARIANTS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_direction_at_an_ill_conditioned_iterate(name, solver, side):
    method = method_at(1e-7, name, solver, side)
    assert error_of(method, refined=True) < 1e-2  # where refinement stops


@pytest.mark.parametrize("solver", ["schur", "prodchol"])
@pytest.mark.parametrize(
    ("name", "side", "withheld"),
    [("dense_columns", 1, 3), ("large_cones", -1, 4), ("cones_on_variables", 1, 4)],
)
def test_withheld_terms_are_put_back_exactly(name, side, withheld, solver):
    method = method_at(0.1, name, solver, side)
    assert method.newton.solver.withheld_count == withheld
    assert error_of(method, refined=False) < 1e-7


@pytest.mark.parametrize("reduction", [1e-1, 1e-3, 1e-5, 1e-7])
def test_schur_repairs_a_singular_sparse_part(reduction):
    # Late in the solve a third eigenvalue vanishes, and no pivot shows it.
    method = method_at(reduction, "singular_sparse_part", "schur", 1)
    assert error_of(method, refined=False) < 1e-4
    assert method.newton.solver.raised_count >= 2


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_the_raised_matrix_inherits_no_repair_from_the_singular_one(seed, monkeypatch):
    monkeypatch.setitem(PROBLEMS, "other", singular_sparse_part(np.random.default_rng(seed)))
    assert error_of(method_at(1e-7, "other", "schur", 1), refined=False) < 1e-4
