"""Derivatives of CVXPY models with respect to their parameters, against central differences."""

import pickle

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy", minversion="1.9")

from coneprog.cvxpy import CONEPROG, backward, forward  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error:the solution has no derivative")
STEP = 1e-6


def parameter(value, **attributes):
    return cp.Parameter(np.shape(value), value=value, **attributes)


def lasso(rng):
    A, b, x = parameter(rng.normal(size=(8, 4))), parameter(rng.normal(size=8)), cp.Variable(4)
    A.value = A.value * (rng.random((8, 4)) < 0.7)  # An entry that is zero has a gradient too.
    cost = cp.sum_squares(A @ x - b) + parameter(2.0, nonneg=True) * cp.norm1(x)
    return cp.Problem(cp.Minimize(cost), [cp.norm(x) <= 100, x <= 50, x <= 50])


def portfolio(rng):
    w, root = cp.Variable(4, bounds=[0, 0.4]), rng.normal(size=(6, 4))
    gain = parameter(rng.random(4)) @ w - parameter(0.1, nonneg=True) * cp.sum_squares(root @ w)
    return cp.Problem(cp.Maximize(gain), [cp.sum(w) == parameter(1.0)])


def box(rng):
    x = cp.Variable(4, bounds=[parameter(-0.3), parameter(0.2)])
    return cp.Problem(cp.Minimize(cp.sum_squares(x - np.array([1, -1, 0.1, 2]))))


def curvature(rng):
    x, root = cp.Variable(3), rng.normal(size=(5, 3))
    cost = cp.quad_form(x, parameter(root.T @ root, PSD=True)) + rng.normal(size=3) @ x
    return cp.Problem(cp.Minimize(cost), [cp.sum(x) == 1])


def entropy(rng):
    p = cp.Variable(5)
    moments = parameter(rng.normal(size=(2, 5))) @ p == parameter([0.1, -0.1])
    return cp.Problem(cp.Maximize(cp.sum(cp.entr(p))), [moments, cp.sum(p) == 1])


def nearest_matrix(rng):
    X = cp.Variable((4, 4), PSD=True)
    cost = cp.norm(X - parameter(rng.normal(size=(4, 4))), "fro")
    return cp.Problem(cp.Minimize(cost), [cp.trace(X) == parameter(2.0)])


def means(rng):
    x, t = cp.Variable(3), cp.Variable()
    budget = parameter(1 + rng.random(3)) @ x <= parameter(2.0)
    return cp.Problem(cp.Maximize(t), [cp.PowConeND(x, t, np.array([0.2, 0.3, 0.5])), budget])


def geometric(rng):
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    limit = parameter(2.0, pos=True) * x + y <= parameter(3.0, pos=True)
    return cp.Problem(cp.Maximize(x * y ** parameter(0.7)), [limit])


@pytest.mark.parametrize(
    "model", [lasso, portfolio, box, curvature, entropy, nearest_matrix, means, geometric]
)
def test_both_ways_match_differences(model):
    rng = np.random.default_rng(1)
    problem = model(rng)
    parameters, variables = problem.parameters(), problem.variables()
    values = [each.value for each in parameters]
    for each in parameters:
        delta = rng.normal(size=each.shape)
        each.delta = np.diag(delta.diagonal()) if each.is_psd() else delta
    for each in variables:
        each.gradient = rng.normal(size=each.shape)

    def solved(t):
        for each, value in zip(parameters, values, strict=True):
            each.value = value + t * each.delta
        problem.solve(solver=CONEPROG(), Polish=True, gp=model is geometric)
        return [each.value for each in variables]

    ahead, behind, _ = solved(STEP), solved(-STEP), solved(0)
    forward(problem)
    backward(problem)
    for each, up, down in zip(variables, ahead, behind, strict=True):
        assert each.delta == pytest.approx((up - down) / (2 * STEP), abs=1e-6)
    total = sum(np.sum(each.gradient * each.delta) for each in variables)
    assert abs(total) > 1e-3
    assert sum(np.sum(p.gradient * p.delta) for p in parameters) == pytest.approx(total, abs=1e-10)


def test_the_default_is_the_sum_of_the_variables_at_the_latest_solution():
    x, p = cp.Variable(), parameter(3.0)
    problem = cp.Problem(cp.Minimize(cp.square(x - 2 * p)), [x >= 0])
    for p.value, slope in ((3.0, 2), (-3.0, 0)):
        problem.solve(solver=CONEPROG())
        backward(problem)
        assert p.gradient == pytest.approx(slope, abs=1e-12)
    assert b"_Map" not in pickle.dumps(problem)


def test_a_solution_that_is_not_unique_warns():
    x, p = cp.Variable(2, nonneg=True), parameter(1.0)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.sum(x) >= p])
    problem.solve(solver=CONEPROG())
    p.delta = 1.0
    with pytest.warns(UserWarning, match="not unique"):
        forward(problem)
    assert x.delta == pytest.approx([0.5, 0.5], abs=1e-3)


def test_refusals():
    x, p = cp.Variable(), parameter(1.0)
    problem = cp.Problem(cp.Minimize(x), [x >= p, x <= 2])
    with pytest.raises(ValueError, match="first be solved"):
        backward(problem)
    problem.solve(solver=CONEPROG(), ignore_dpp=True)
    with pytest.raises(cp.error.DPPError):
        backward(problem)
    p.value = 3.0
    problem.solve(solver=CONEPROG())
    with pytest.raises(ValueError, match="infeasible"):
        forward(problem)
    problem = cp.Problem(cp.Minimize(x), [x >= p, x == cp.Variable(integer=True)])
    problem.solve(solver=CONEPROG())
    with pytest.raises(ValueError, match="integer"):
        backward(problem)
