"""The option Factorization, and the releases of scikit-sparse."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from coneprog import Problem, coneprog, optimoptions, verify
from coneprog._ext.linalg import cholmod
from tests.support.step_problems import PROBLEMS, standard_lp

SPARSE = ("augmented", "normal", "schur", "prodchol")


@pytest.fixture
def install(monkeypatch):
    """Puts a module in the place of sksparse.cholmod."""

    def put(module):
        monkeypatch.setitem(sys.modules, "sksparse.cholmod", module)
        cholmod.cholmod_module.cache_clear()

    yield put
    cholmod.cholmod_module.cache_clear()


@pytest.fixture
def real():
    return pytest.importorskip("sksparse.cholmod")


def output_of(problem, solver, factorization, **options):
    options |= {"Display": "off", "LinearSolver": solver, "Factorization": factorization}
    result = coneprog(problem, options)
    assert result.exitflag == 1
    assert verify(problem, result)
    return result.output


def filled_lp(repeats=0):
    """Sparse data whose factor is nearly dense, which suits the supernodal mode."""
    rng = np.random.default_rng(0)
    A = rng.normal(size=(400, 1200)) * (rng.random((400, 1200)) < 0.015) + np.eye(400, 1200)
    problem, rows = standard_lp(rng, A), np.r_[0:400, 0:repeats]
    return problem.replace(Aeq=sparse.csr_array(A[rows]), beq=problem.beq[rows])


def test_a_wrong_value_suggests_the_right_one():
    with pytest.raises(ValueError, match="cholmod"):
        optimoptions(Factorization="colmod")


@pytest.mark.parametrize("factorization", ["auto", "builtin"])
@pytest.mark.parametrize("solver", SPARSE)
def test_cholmod_factors_only_on_request(solver, factorization):
    assert output_of(PROBLEMS["large_cones"], solver, factorization).factorization == "builtin"


@pytest.mark.parametrize("problem", [PROBLEMS["large_cones"], Problem([1], lb=1, ub=0)])
def test_without_scikit_sparse_the_error_says_what_to_install(install, problem):
    install(None)
    with pytest.raises(ImportError, match=r"scikit-sparse.*coneprog\[cholmod\]"):
        output_of(problem, "auto", "cholmod")


def test_an_unknown_release_is_not_ignored_in_silence(install):
    install(SimpleNamespace())
    with pytest.warns(RuntimeWarning, match="installed but unused"), pytest.raises(ImportError):
        output_of(PROBLEMS["large_cones"], "auto", "cholmod")


@pytest.mark.usefixtures("real")
@pytest.mark.parametrize("repeats", [0, 5])
@pytest.mark.parametrize("solver", SPARSE)
def test_cholmod_factors_to_the_end_even_with_dependent_rows(solver, repeats):
    output = output_of(filled_lp(repeats), solver, "cholmod", Presolve=False)
    assert output.factorization == "cholmod"


@pytest.mark.usefixtures("real")
def test_auto_gives_cholmod_a_definite_matrix_when_the_factor_is_dense():
    output = output_of(filled_lp(), "auto", "cholmod")
    assert (output.linearsolver, output.factorization) == ("schur", "cholmod")


@pytest.mark.usefixtures("real")
def test_the_kernel_method_obeys_too():
    output = output_of(PROBLEMS["large_cones"], "augmented", "cholmod", Algorithm="kernel")
    assert output.factorization == "cholmod"


def test_the_interface_of_release_0_5(real, install):
    """A stand-in with that release's documented calls, on top of release 0.4."""
    modes = set()

    class CholeskyFactor:
        def __init__(self, A, *, lower=True, order="default", supernodal_mode=None):
            assert lower
            assert isinstance(A, sparse.csc_array)
            modes.add(supernodal_mode)
            self.inner = real.analyze(sparse.csc_matrix(A), supernodal_mode, order)

        def get_perm(self):
            return self.inner.P()

        def factorize(self, A, ldl=None):
            self.inner.cholesky_inplace(sparse.csc_matrix(A))
            self.factor = sparse.csc_array(self.inner.LD() if ldl else self.inner.L())

    if hasattr(real, "analyze"):
        names = ("CholmodError", "CholmodNotPositiveDefiniteError", "CholmodOutOfMemoryError")
        errors = {name: getattr(real, name) for name in names}
        errors["CholmodOverflowError"] = real.CholmodTooLargeError
        install(SimpleNamespace(CholeskyFactor=CholeskyFactor, **errors))
    for solver in ("augmented", "normal"):
        assert output_of(filled_lp(), solver, "cholmod").factorization == "cholmod"
    assert modes >= {"simplicial", "supernodal"} or not hasattr(real, "analyze")
