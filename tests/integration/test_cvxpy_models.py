"""Valid CVXPY models that need more of the plug-in than a change of format."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

cp = pytest.importorskip("cvxpy")

from coneprog import Solver  # noqa: E402
from coneprog.cvxpy import CONEPROG  # noqa: E402


def test_the_name_is_registered():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x @ [3, 4]), [cp.norm(x) <= 1])
    assert "CONEPROG" in cp.installed_solvers()
    for choice in ({"solver": "CONEPROG"}, {"solver_path": [("CONEPROG", {"Presolve": False})]}):
        assert problem.solve(**choice) == pytest.approx(-5)
        assert problem.solver_stats.solver_name == "CONEPROG"


def test_the_default_solvers_stay():
    script = """
import cvxpy as cp
def defaults():
    x = cp.Variable((2, 2), PSD=True)
    costs = cp.sum(x), cp.sum_squares(cp.Variable()), cp.exp(cp.Variable()), cp.abs(cp.Variable())
    return [cp.Problem(cp.Minimize(c)).get_problem_data(None)[1].solver.name() for c in costs]
before = defaults()
import coneprog.cvxpy
assert defaults() == before
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_perspective():
    x, s = cp.Variable(), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.perspective(cp.exp(x), s)), [x >= 1, s <= 2])
    assert problem.solve(solver=CONEPROG()) == pytest.approx(np.e)


@pytest.mark.parametrize(("limit", "status"), [(1, "optimal"), (-1, "infeasible")])
def test_nothing_is_left(limit, status):
    empty = np.array([]) + cp.Variable() <= 0
    problem = cp.Problem(cp.Minimize(3), [empty, cp.Constant(0) <= limit])
    assert problem.solve(solver=CONEPROG()) == (3 if limit > 0 else np.inf)
    assert problem.status == status


@pytest.mark.parametrize("bounds", [None, [1, 5]])
def test_norm_of_a_sparse_product(bounds):
    x = cp.Variable((3, 3), bounds=bounds)
    cost = cp.norm_inf(cp.multiply(sparse.csc_array(np.diag([1.0, 2, 0])), x))
    assert cp.Problem(cp.Minimize(cost), [x >= 1]).solve(solver=CONEPROG()) == pytest.approx(2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weight", [1e-6, 1, 252, np.pi * 1e6])
@pytest.mark.parametrize(("volatility", "decimals"), [(0.2, 6), (0.01, 6), (0.2, 4), (3e3, 0)])
def test_singular_covariance_saved_with_few_decimals(volatility, decimals, weight):
    """Demeaned returns leave 0 at equal weights; rounding moves any value by half a step."""
    returns = volatility * np.random.default_rng(0).normal(size=(40, 15))
    S = np.cov(returns - returns.mean(axis=0)).round(decimals)
    w = cp.Variable(40, nonneg=True)
    risk = weight * cp.quad_form(w, S, assume_PSD=True)
    problem = cp.Problem(cp.Minimize(risk), [cp.sum(w) == 1])
    assert abs(problem.solve(solver=CONEPROG())) <= weight * 10.0**-decimals / 2 + 1e-8
    assert problem.status == "optimal"


def in_a_box(H, radius=1.0):
    x = cp.Variable(len(H), bounds=[-radius, radius])
    return cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(H))))


def test_what_passes_cvxpys_own_test_is_solved():
    x = cp.Variable(2, bounds=[1, 2])
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, np.diag([1, -5e-11]))))
    assert problem.solve(solver=CONEPROG()) == pytest.approx(1)
    assert problem.status == "optimal"


@pytest.mark.parametrize("H", [np.diag([1, -1]), np.diag([1e12, -1e-3]), [[1, 2], [2, 1]]])
def test_a_plainly_indefinite_matrix_is_refused(H):
    for error in (ValueError, cp.SolverError):
        with pytest.raises(error, match="negative eigenvalue, about -"):
            in_a_box(np.array(H)).solve(solver=CONEPROG())


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("least", [-1e-2, -1e-4])
@pytest.mark.parametrize("radius", [1, 1e3])
def test_unexplained_negative_curvature_is_not_called_optimal(least, radius):
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
    for H in (Q * [1, 1, 1, 1, least] @ Q.T, np.array([[1, 1 - least], [1 - least, 1]])):
        problem = in_a_box(H, radius)
        with pytest.warns(UserWarning, match="rounding does not explain"):
            problem.solve(solver=CONEPROG())
        assert problem.status == "optimal_inaccurate"


# Costs that are least, at 0, where the argument d is on the edge of its domain.
EDGES = {
    "power": lambda d: cp.sum(cp.power(d, 1.5) + d),
    "cube": lambda d: cp.sum(cp.power(d, 2.5) + d),
    "entr": lambda d: cp.sum(40 * d - cp.entr(d)),
    "rel_entr": lambda d: cp.sum(cp.rel_entr(d, 2 * d) + d),
    "kl_div": lambda d: cp.sum(cp.kl_div(d, 2 * d)),
    "geo_mean": lambda d: cp.sum(d) - cp.geo_mean(d),
    "sqrt": lambda d: cp.sum(d - 1e-6 * cp.sqrt(d)),
    "log": lambda d: cp.sum(d - 1e-12 * cp.log(d)),
    "inv_pos": lambda d: cp.sum(d + 1e-22 * cp.inv_pos(d)),
    "log_det": lambda d: cp.sum(d) - 1e-12 * cp.log_det(cp.diag(d)),
    "nested": lambda d: cp.sum(cp.abs(d) - 1e-6 * cp.sqrt(cp.minimum(d, 1))),
}


@pytest.fixture(params=range(3))
def rounding(request, monkeypatch):
    """Disturbs each solution by less than the tolerance, as another run might."""
    solve, rng = Solver.solve, np.random.default_rng(request.param)

    def disturbed(solver, *arguments, **keywords):
        result, problem = solve(solver, *arguments, **keywords), solver.problem
        x = result.x + 1e-10 * request.param * rng.uniform(-1, 1, result.x.size)
        return result._replace(x=np.clip(x, problem.lb, problem.ub))

    monkeypatch.setattr(Solver, "solve", disturbed)


@pytest.mark.parametrize("is_affine", [False, True])
@pytest.mark.parametrize("name", EDGES)
def test_a_solution_on_the_edge_of_a_domain_has_a_value(name, is_affine, rounding):
    x, y = cp.Variable(4), cp.Variable(4, bounds=[1, 2])
    d = x - 0.3 * y + 0.1 if is_affine else x
    problem = cp.Problem(cp.Minimize(EDGES[name](d) + cp.sum(y)))
    assert problem.solve(solver=CONEPROG()) == pytest.approx(4, abs=1e-6)
    assert problem.status == "optimal"
    assert y.value.min() >= 1


def test_divergence_from_a_distribution_with_zeros(rounding):
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.rel_entr(x, [0.2, 0, 0.3]))), [cp.sum(x) == 1])
    assert problem.solve(solver=CONEPROG()) == pytest.approx(np.log(2), abs=1e-6)
    assert x.value[1] == 0


@pytest.mark.filterwarnings("ignore")
def test_a_domain_that_the_bounds_miss_is_not_called_optimal():
    x, y = cp.Variable(bounds=[0, 1]), cp.Variable(bounds=[1 + 1e-13, 2])
    problem = cp.Problem(cp.Minimize(cp.power(x - y, 1.5)))
    try:
        problem.solve(solver=CONEPROG())
    except cp.SolverError:
        return
    assert problem.status != "optimal"


def test_a_norm_has_no_domain(rounding):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[0]), [cp.norm(np.array([[1, 2], [3, 1]]) @ x - 1) <= 0])
    assert problem.solve(solver=CONEPROG()) == pytest.approx(0.2, abs=1e-6)
    assert problem.status == "optimal"


@pytest.mark.parametrize("modulus", 10.0 ** np.arange(0, 13))
def test_the_symmetry_of_a_computed_stiffness_constrains_nothing(modulus):
    """With as many bars as directions, the least compliance is the squared 1-norm of the forces."""
    rng = np.random.default_rng(0)
    bars, load = rng.normal(size=(5, 5)), rng.normal(size=5)
    areas = cp.Variable(5, nonneg=True)
    compliance = cp.matrix_frac(modulus * load, modulus * bars.T @ cp.diag(areas) @ bars)
    problem = cp.Problem(cp.Minimize(compliance), [cp.sum(areas) <= 1])
    least = modulus * abs(np.linalg.solve(bars.T, load)).sum() ** 2
    assert problem.solve(solver=CONEPROG()) == pytest.approx(least, rel=1e-6)
    assert problem.status == "optimal"


@pytest.mark.parametrize("unit", [1e-5, 0.25, 1])
def test_a_real_equation_holds_beside_huge_entries(unit):
    x = cp.Variable(2, nonneg=True)
    rows = [1e15 * cp.sum(x) <= 3e15, unit * x[0] == 2 * unit * x[1]]
    assert cp.Problem(cp.Maximize(x[0]), rows).solve(solver=CONEPROG()) == pytest.approx(2)


@pytest.mark.parametrize(("order", "options"), [(100, {}), (101, {}), (101, {"Polish": True})])
def test_a_large_matrix_is_polished_only_on_request(order, options):
    B, t = np.random.default_rng(0).normal(size=(order, order)), cp.Variable()
    problem = cp.Problem(cp.Minimize(t), [t * np.eye(order) >> B + B.T])
    largest = np.linalg.eigvalsh(B + B.T)[-1]
    assert problem.solve(solver=CONEPROG(), **options) == pytest.approx(largest, rel=1e-7)
    assert problem.solver_stats.extra_stats.output.polished == (order <= 100 or bool(options))
