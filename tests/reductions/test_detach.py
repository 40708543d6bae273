"""Semidefinite cones that nearly sit on their own variables are solved as if they did."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from coneprog import (
    Problem,
    coneprog,
    exponentialcones,
    lorentzcones,
    semidefinitecones,
    svec,
    verify,
)
from coneprog._ext.reductions import matrices
from coneprog._ext.reductions.detach import Detach
from coneprog._ext.reductions.reduction import Reduction
from coneprog._ext.reductions.standardize import StandardForm

QUIET = {"Display": "off"}
FLAWS = ["constant", "repeat", "sum", "lorentz", "exponential", "quadratic", "second", "slacks"]


def nearly_direct(flaw, order):
    """Minimise <C, X> over matrices of trace 3, with one flaw in the way X is made of variables."""
    rng = np.random.default_rng(0)
    trace, size = svec(np.eye(order)), order * (order + 1) // 2
    f, G, h = rng.normal(size=size), sparse.eye_array(size, format="lil"), np.zeros(size)
    entries, others, H = G.tocsr(), [], None
    if flaw in ("constant", "repeat"):
        G[0, 0], f[0] = 0, 0
        h[0], G[0, size - 1] = (-1, 0) if flaw == "constant" else (0, 1)
    elif flaw == "sum":
        G[1, 2] = 0.5
    elif flaw == "lorentz":
        rows = np.r_[np.zeros((1, size)), rng.normal(size=(3, size))]
        others = [lorentzcones(rows, [-0.1, 0, 0, 0])]
    elif flaw == "exponential":
        others = [exponentialcones(entries[[0, size - 1, 1]], [1, 0, 0])]
    elif flaw == "quadratic":
        few = sparse.csr_array(rng.normal(size=(3, 5))) @ entries[[0, 1, 7, 20, size - 1]]
        H = 100 * few.T @ few
    elif flaw == "second":
        others = [semidefinitecones(entries[[0, 1, order]], [0.5, 0, 0.5])]
    elif flaw == "slacks":  # X = C - t I, with t as large as can be
        Aeq = sparse.hstack([entries, trace[:, None]])
        cone = semidefinitecones(sparse.eye_array(size, size + 1), h)
        return Problem(-np.eye(1, size + 1, size), Aeq=Aeq, beq=f, cones=cone)
    cones = [semidefinitecones(G, h), *others]
    return Problem(f, Aeq=trace @ G, beq=[3 + trace @ h], cones=cones, H=H)


@pytest.mark.parametrize("flaw", FLAWS)
def test_memory_stays_far_below_the_fourth_power(flaw):
    order = 80
    problem = nearly_direct(flaw, order)
    tracemalloc.start()
    try:
        result = coneprog(problem, options=QUIET)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.exitflag == 1
    assert verify(problem, result).ok
    assert peak < 300 * 8 * order**2  # the dense matrix alone would take 820 such matrices


@pytest.mark.parametrize("flaw", FLAWS)
def test_the_answer_is_that_of_the_problem_as_given(flaw, monkeypatch):
    problem = nearly_direct(flaw, 15)
    detached = coneprog(problem, options=QUIET)
    monkeypatch.setattr(matrices, "Detach", Reduction)
    assert detached.fval == pytest.approx(coneprog(problem, options=QUIET).fval, rel=1e-5)


@pytest.mark.parametrize("flaw", FLAWS[:-1])
def test_a_point_keeps_its_slacks_and_its_residual(flaw):
    form = StandardForm(nearly_direct(flaw, 15)).form
    reduction, rng = Detach(form), np.random.default_rng(1)
    added = reduction.reduced.n - form.n
    assert 0 < added <= 5
    x, z = rng.normal(size=form.n), rng.normal(size=form.m)
    long_x, long_z = reduction.reduced_point(x, z)
    P, q, A, b = form.to_arrays()
    long_P, long_q, long_A, long_b = reduction.reduced.to_arrays()
    assert_allclose(long_b - long_A @ long_x, np.r_[np.zeros(added), b - A @ x], atol=1e-10)
    assert_allclose(
        long_P @ long_x + long_q + long_A.T @ long_z,
        np.r_[P @ x + q + A.T @ z, np.zeros(added)],
        atol=1e-10,
    )
    assert_allclose(np.r_[reduction.restored(long_x, long_z)], np.r_[x, z])


def test_cones_that_share_all_their_variables_are_left_alone():
    identity, X = svec(np.eye(15)), sparse.eye_array(120)
    cones = [semidefinitecones(X, 0 * identity), semidefinitecones(-X, -identity)]
    form = StandardForm(Problem(np.ones(120), cones=cones)).form
    assert Detach(form).reduced is form
