"""CVXPY's standard tests with integers, and the statuses of a search."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")
from cvxpy.tests import solver_test_helpers as helpers  # noqa: E402

from coneprog.cvxpy import CONEPROG  # noqa: E402

STANDARD = [
    getattr(group, name)
    for title, group in vars(helpers).items()
    if title.startswith("StandardTest")
    for name in vars(group)
    if name.startswith("test_mi_")
]


@pytest.mark.parametrize("check", STANDARD, ids=lambda check: check.__name__)
def test_standard(check):
    check(solver=CONEPROG())


def test_a_matrix_of_booleans_finds_an_assignment():
    from scipy.optimize import linear_sum_assignment

    costs = np.random.default_rng(0).random((4, 4))
    X = cp.Variable((4, 4), boolean=True)
    objective = cp.Minimize(cp.norm(cp.multiply(costs, X), "fro"))
    cp.Problem(objective, [X.sum(axis=0) == 1, X.sum(axis=1) == 1]).solve(solver=CONEPROG())
    assert X.value.tolist() == np.eye(4)[linear_sum_assignment(costs**2)[1]].tolist()


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_limit_gives_the_best_point_or_an_error():
    rng = np.random.default_rng(0)
    x = cp.Variable(12, integer=True)
    residual = rng.normal(size=(14, 12)) @ x - 5 * rng.normal(size=14)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(residual)))
    with pytest.raises(cp.SolverError, match="no point"):
        problem.solve(solver=CONEPROG(), MaxNodes=0)
    problem.solve(solver=CONEPROG(), MaxNodes=5)
    assert problem.status == cp.USER_LIMIT
    assert (x.value == x.value.round()).all()
