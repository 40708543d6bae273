"""The claims of Cai et al. (2014) on real iterates, recomputed in dense algebra."""

import functools
import math
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.linalg import eigh, eigvalsh, inv, norm, solve
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.optimize import brentq

from coneprog import (
    Kernel,
    Problem,
    StartPoint,
    coneprog,
    optimoptions,
    rotatedcones,
    secondordercone,
    semidefinitecones,
    smat,
    svec,
    verify,
)
from coneprog._driver.methods import new_method
from coneprog._driver.warm_start import start_point
from coneprog._ext.reductions.reduction import Reduction
from coneprog._ext.reductions.standardize import StandardForm
from coneprog._kernel.start_point import as_result
from coneprog._model.options import KERNEL_NAMES, LINEAR_SOLVERS

N, EQUALITIES = 7, 2
# The standard form's rows: 2 equalities, 3 inequalities, Lorentz 4, rotated 3, semidefinite 6.
ORTHANT, LORENTZ, ROTATED, SEMIDEFINITE = slice(2, 5), slice(5, 9), slice(9, 12), slice(12, 18)
RANK = 3 + 2 + 2 + 3
TURN = np.array([[1, 1, 0], [1, -1, 0], [0, 0, 2**0.5]]) / 2**0.5  # rotated to Lorentz, and back


@functools.cache
def mixed_problem(quadratic=True):
    """A problem over all four cones, with a strictly feasible start off the central path."""
    rng = np.random.default_rng(0)
    x, A, root = rng.normal(size=N), rng.normal(size=(18, N)), rng.normal(size=(3, N))
    center = np.r_[0, 0, 1, 1, 1, 2**0.5, 0, 0, 0, 1, 1, 0, svec(np.eye(3))]
    s, z = center + 0.15 * rng.normal(size=(2, 18))
    s[:EQUALITIES] = 0
    b, H = A @ x + s, root.T @ root * quadratic
    problem = Problem(
        -H @ x - A.T @ z, H=H, Aeq=A[:2], beq=b[:2], A=A[ORTHANT], b=b[ORTHANT],
        socConstraints=secondordercone(-A[6:9], -b[6:9], -A[5], -b[5]),
        cones=[rotatedcones(-A[ROTATED], -b[ROTATED]), semidefinitecones(-A[12:], -b[12:])],
    )  # fmt: skip
    start = StartPoint(
        x, eqlin=z[:2], ineqlin=z[ORTHANT], socvectors=[z[LORENTZ]], cones=[z[ROTATED], z[12:]]
    )
    return problem, start, s @ z / RANK


def square_root(matrix):
    """SciPy 1.15's sqrtm can turn complex at a repeated eigenvalue."""
    values, vectors = eigh(matrix)
    return vectors * np.sqrt(values) @ vectors.T


def lorentz_scaling(s, z):
    J = np.diag(np.r_[1, -np.ones(s.size - 1)])
    size_s, size_z = np.sqrt(s @ J @ s), np.sqrt(z @ J @ z)
    w = s / size_s + J @ z / size_z
    return size_s / size_z * (2 * np.outer(w, w) / (w @ J @ w) - J)


def scaling(s, z):
    """The symmetric W of Nesterov and Todd on the cones' rows, with W W z = s."""
    root = square_root(smat(s[SEMIDEFINITE]))
    G = root @ inv(square_root(root @ smat(z[SEMIDEFINITE]) @ root)) @ root
    blocks = (
        np.diag(s[ORTHANT] / z[ORTHANT]),
        lorentz_scaling(s[LORENTZ], z[LORENTZ]),
        TURN @ lorentz_scaling(TURN @ s[ROTATED], TURN @ z[ROTATED]) @ TURN,
        np.array([svec(G @ smat(axis) @ G) for axis in np.eye(6)]),
    )
    return block_diag(*map(square_root, blocks))


def eigenvalues(point, homogeneous):
    """Those of sqrt(mu) v. The paper's dual variable of a Lorentz cone is z / 2."""
    lam = np.r_[0, 0, scaling(point.s, point.z) @ point.z[2:]]
    pairs = [
        (u[0] + sign * norm(u[1:])) / 2**0.5
        for u in (lam[LORENTZ], TURN @ lam[ROTATED])
        for sign in (1, -1)
    ]
    last = [np.sqrt(point.tau * point.kappa)] * homogeneous
    return np.r_[lam[ORTHANT], pairs, eigvalsh(smat(lam[SEMIDEFINITE])), last]


def steps(homogeneous, quadratic=True, most=12, **options):
    """Each step of a run: its ends, its direction, and the record of its end."""
    problem, start, _ = mixed_problem(quadratic)
    standard = StandardForm(problem)
    options = optimoptions(Algorithm="kernel", **options)
    method = new_method(standard, Reduction(standard.form), options, homogeneous)
    points = []

    def observe(record):
        fields = zip(("x", "z", "s", "tau", "kappa"), method.model.to_arrays(), strict=True)
        points.append(SimpleNamespace(**dict(fields), mu=record[5], record=record))

    first = None if homogeneous else start_point(standard, as_result(start, problem))
    method.run(first, most, math.inf, 0.0, observe)
    assert len(points) > 5
    for before, after in pairwise(points):
        length = after.record[6]
        change = {
            name: (vars(after)[name] - vars(before)[name]) / length
            for name in ("x", "z", "s", "tau", "kappa")
        }
        yield before, after, SimpleNamespace(**change, length=length, form=standard.form)


every_kernel = pytest.mark.parametrize("name", KERNEL_NAMES)
both_models = pytest.mark.parametrize("homogeneous", [False, True], ids=["feasible", "homogeneous"])


def test_the_log_kernel_gives_the_classical_direction():
    for before, after, step in steps(False, most=7):
        P, _, A, _ = (getattr(each, "toarray", each.copy)() for each in step.form.to_arrays())
        W, z = scaling(before.s, before.z), before.z
        inverse = np.r_[0, 0, 1 / z[ORTHANT], np.zeros(7), svec(inv(smat(z[SEMIDEFINITE])))]
        for rows, M in ((LORENTZ, np.eye(4)), (ROTATED, TURN)):
            u = M @ z[rows]
            inverse[rows] = 2 * M @ np.r_[u[0], -u[1:]] / (u[0] ** 2 - u[1:] @ u[1:])
        # P dx + A'dz = 0,  A dx + ds = 0,  ds + W W dz = mu z^-1 - s
        K = np.block([[P, A.T], [A, -block_diag(np.zeros((2, 2)), W @ W)]])
        expected = solve(K, np.r_[np.zeros(N), before.s - after.mu * inverse])
        assert norm(np.r_[step.x, step.z] - expected) <= 1e-6 * norm(expected)
        assert (after.tau, after.kappa) == (1, 0)


@every_kernel
@both_models
@pytest.mark.parametrize("quadratic", [False, True], ids=["linear", "quadratic"])
def test_lemma_4_1(name, homogeneous, quadratic):
    for before, after, step in steps(homogeneous, quadratic, 7, KernelFunction=name):
        W, root_mu = scaling(before.s, before.z), np.sqrt(after.mu)
        d_x, d_s = solve(W, step.s[2:]) / root_mu, W @ step.z[2:] / root_mu
        if homogeneous:
            w = np.sqrt(before.tau / before.kappa)
            d_x, d_s = np.r_[d_x, step.tau / w / root_mu], np.r_[d_s, step.kappa * w / root_mu]
        delta = norm(Kernel(name).dpsi(eigenvalues(before, homogeneous) / root_mu)) / 2
        assert norm(d_x + d_s) == pytest.approx(2 * delta, rel=1e-6)
        assert d_x @ d_x + d_s @ d_s <= 4 * delta**2 * (1 + 1e-6)
        if not quadratic:
            assert d_x @ d_x + d_s @ d_s == pytest.approx(4 * delta**2, rel=1e-6)


@every_kernel
@both_models
@pytest.mark.parametrize("update", ["large", "small"])
def test_lemma_4_4(name, homogeneous, update):
    kernel = Kernel(name)
    options = {"KernelFunction": name, "KernelStep": "theory", "BarrierUpdate": update}
    for before, after, step in steps(homogeneous, most=20, **options):
        v, v_next = (eigenvalues(p, homogeneous) / np.sqrt(after.mu) for p in (before, after))
        delta = norm(kernel.dpsi(v)) / 2
        rho = brentq(lambda t, delta=delta: -kernel.dpsi(t) / 2 - 2 * delta, 1e-2, 1)
        assert step.length == pytest.approx(1 / kernel.d2psi(rho), rel=1e-8)
        assert kernel.psi(v).sum() > 3
        assert kernel.psi(v_next).sum() - kernel.psi(v).sum() <= -step.length * delta**2
        expected = kernel.psi(v_next).sum(), norm(kernel.dpsi(v_next)) / 2
        assert_allclose(after.record[8:], expected, rtol=1e-8)


def test_the_homogeneous_start_is_central_and_residuals_fall_with_the_gap():
    for before, after, _ in steps(True, quadratic=False, most=7):
        if before.record[0] == 0:
            assert_allclose(eigenvalues(before, True), np.ones(RANK + 1))
            first = np.array(before.record[2:5])
        gap = (after.s @ after.z + after.tau * after.kappa) / (RANK + 1)
        assert_allclose(after.record[2:5], gap * first, rtol=1e-5)


@every_kernel
@pytest.mark.parametrize("update", ["large", "small", 0.5, 1e-9])
def test_the_count_of_outer_iterations(name, update):
    problem, start, mu = mixed_problem()
    theta = {"large": 0.9, "small": 1 / (2 * np.sqrt(RANK))}.get(update, update)
    options = optimoptions(Algorithm="kernel", KernelFunction=name, BarrierUpdate=update)
    result = coneprog(problem, options, warmstart=start)
    assert result.exitflag == 1
    assert verify(problem, result)
    assert result.output.history[0].mu == pytest.approx(mu)
    assert result.output.history[-1].psi <= 3
    assert result.output.outeriterations == math.ceil(np.log(1e-6 / (RANK * mu)) / np.log1p(-theta))
    assert result.output.outeriterations <= math.ceil(np.log(RANK * mu / 1e-6) / theta)


def test_the_updates_go_on_if_the_promised_gap_needs_them():
    # At mu = 0.9e-6 the paper stops, but a threshold this loose leaves the gap at 9e-6.
    options = optimoptions(Algorithm="kernel", ProximityThreshold=10)
    result = coneprog([1], lb=0, options=options, warmstart=StartPoint([9e-6], lower=[1]))
    assert (result.exitflag, result.output.outeriterations) == (1, 2)
    assert 0 < result.x[0] <= 1e-6


@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
@pytest.mark.parametrize("step", ["line-search", "theory"])
def test_every_step_solver_takes_the_same_path(linear_solver, step):
    problem, start, _ = mixed_problem()
    options = optimoptions(Algorithm="kernel", KernelStep=step, BarrierUpdate="small")
    expected = coneprog(problem, options, warmstart=start)
    result = coneprog(problem, optimoptions(options, LinearSolver=linear_solver), warmstart=start)
    assert result.exitflag == 1
    assert verify(problem, result)
    assert result.output.iterations == pytest.approx(expected.output.iterations, rel=0.01)
    assert result.fval == pytest.approx(coneprog(problem).fval, rel=1e-5)
