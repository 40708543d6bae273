"""Small problems with each structure that a step solver treats in a way of its own."""

import sys

import numpy as np
import pytest
from scipy import sparse

from coneprog import Problem, lorentzcones, rotatedcones, semidefinitecones, svec
from coneprog._ext.linalg import cholmod
from coneprog._ext.methods.predictor_corrector import PredictorCorrector
from coneprog._ext.reductions.reduction import Reduction
from coneprog._ext.reductions.standardize import StandardForm
from coneprog._model.options import Options

SOLVERS = ("augmented", "normal", "normal-dense", "schur", "prodchol")


@pytest.fixture(params=["cholmod", "builtin"])
def backend(request, monkeypatch):
    """The default of the option Factorization. The built-in one runs without scikit-sparse."""
    if request.param == "builtin":
        monkeypatch.setitem(sys.modules, "sksparse.cholmod", None)
    cholmod.cholmod_module.cache_clear()
    if request.param == "cholmod":
        if cholmod.cholmod_module() is None:
            pytest.skip("scikit-sparse is not installed")
        monkeypatch.setattr(Options, "Factorization", "cholmod")
    yield request.param
    cholmod.cholmod_module.cache_clear()


def method_for(problem, choose_solver):
    """The method on the problem as it stands, with no presolve and no scaling."""
    standard = StandardForm(problem)
    return PredictorCorrector(standard, Reduction(standard.form), choose_solver)


def banded(rng, rows, columns):
    """Two entries in each row, and none of the first `rows` columns empty."""
    return sparse.diags_array(
        [rng.uniform(1, 2, min(rows, columns)), rng.normal(size=min(rows, columns - 1)) / 3],
        offsets=[0, 1],
        shape=(rows, columns),
    ).toarray()


def standard_lp(rng, A):
    """A x = b and x >= 0, with interior points on both sides."""
    x, slack = rng.uniform(0.5, 2, (2, A.shape[1]))
    return Problem(A.T @ rng.normal(size=len(A)) + slack, Aeq=A, beq=A @ x, lb=0)


def dense_columns(rng):
    sparse_part = np.hstack([banded(rng, 60, 60), banded(rng, 60, 60)])
    return standard_lp(rng, np.hstack([sparse_part, rng.normal(size=(60, 3))]))


def singular_sparse_part(rng):
    """Only the dense columns reach the last row, and tell the two before it apart."""
    sparse_part = np.hstack([banded(rng, 60, 60), banded(rng, 60, 60)])
    sparse_part[-1], sparse_part[-2] = 0, sparse_part[-3]
    return standard_lp(rng, np.hstack([sparse_part, rng.normal(size=(60, 3))]))


def dense_data(rng):
    """Inequalities and equalities on free variables; the augmented matrix is dense as well."""
    A, Aeq, root = rng.normal(size=(30, 25)), rng.normal(size=(5, 25)), rng.normal(size=(25, 25))
    return Problem(rng.normal(size=25), A, np.ones(30), Aeq, np.zeros(5), H=root.T @ root / 25)


def free_variables(rng):
    """Free variables and equalities, so that both sides have nodes without a pivot."""
    A = np.vstack([banded(rng, 30, 30), -banded(rng, 30, 30)])
    return Problem(rng.normal(size=30), A, np.ones(60), rng.normal(size=(4, 30)), np.zeros(4))


def large_cones(rng):
    """A ball and a paraboloid on sparse combinations of the variables, and small cones."""
    ball, paraboloid = (np.vstack([np.zeros((k, 60)), banded(rng, 60, 60)]) for k in (1, 2))
    paraboloid[0, 0] = 1
    small = np.zeros((6, 60))
    small[[1, 2, 4, 5], [0, 7, 7, 9]] = 1
    return Problem(
        rng.normal(size=60),
        cones=[
            lorentzcones(ball, -2 * np.eye(61)[0]),
            rotatedcones(paraboloid, -np.r_[1.5, 1.5, np.zeros(60)]),
            lorentzcones(small, [-0.2, 0, 0, -0.3, 0, 0], [3, 3]),
        ],
    )


def cones_on_variables(rng):
    """The standard form, with one large cone of each kind."""
    A = np.hstack([banded(rng, 50, 52)[:, ::-1], banded(rng, 50, 52)[:, ::-1]])
    inside = np.zeros(104)
    inside[[0, 52, 53]] = 1
    unit = np.eye(104)
    cones = [lorentzcones(unit[:52], np.zeros(52)), rotatedcones(unit[52:], np.zeros(52))]
    f = A.T @ rng.normal(size=50) + inside + rng.normal(size=104) / 30
    return Problem(f, Aeq=A, beq=A @ (inside + rng.normal(size=104) / 30), cones=cones)


def neither_side_diagonal(rng):
    """H couples two variables, a semidefinite variable couples rows, and a ball is withheld."""
    n, identity = 60 + 21, svec(np.eye(6))
    H = np.zeros((n, n))
    H[:2, :2] = [[2, 1], [1, 2]]
    Aeq = np.hstack([banded(rng, 5, 60), rng.normal(size=(5, 21))])
    ball = np.vstack([np.zeros(n), np.hstack([banded(rng, 60, 60), np.zeros((60, 21))])])
    cones = [lorentzcones(ball, -np.eye(61)[0]), semidefinitecones(np.eye(n)[60:], np.zeros(21))]
    f = np.r_[rng.normal(size=60), identity]
    return Problem(f, Aeq=Aeq, beq=Aeq[:, 60:] @ identity, H=H, cones=cones)


PROBLEMS = {
    make.__name__: make(np.random.default_rng(1))
    for make in (
        dense_columns,
        singular_sparse_part,
        dense_data,
        free_variables,
        large_cones,
        cones_on_variables,
        neither_side_diagonal,
    )
}
