"""coneprog as a CVXPY solver, held to CVXPY's own standard tests."""

import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from packaging.version import Version

cp = pytest.importorskip("cvxpy")

from cvxpy.tests import solver_test_helpers as helpers  # noqa: E402

from coneprog import optimoptions  # noqa: E402
from coneprog._driver.log import Log, Verdict  # noqa: E402
from coneprog.cvxpy import CONEPROG, solve_many  # noqa: E402

SUITES = ("LPs", "QPs", "SOCPs", "ECPs", "PCPs", "SDPs", "MixedCPs", "InfeasibleProblems")
# The data layout of CVXPY's separate interface for QP solvers.
NOT_FOR_US = "test_qp_bound_attr"
# This one imports SDPA, and solves nothing unless that has GMP. Its problem is solved below.
NEEDS_SDPA = "test_lp_7"
STANDARD_TESTS = [
    pytest.param(getattr(suite, name), id=f"{suite.__name__}.{name}")
    for suite in (getattr(helpers, f"StandardTest{title}", object) for title in SUITES)
    for name in dir(suite)
    if name.startswith("test_") and not name.startswith(NOT_FOR_US) and name != NEEDS_SDPA
]


@pytest.mark.parametrize("test", STANDARD_TESTS)
def test_standard(test):
    test(solver=CONEPROG())


def test_standard_ill_posed_linear_program():
    case = helpers.lp_7()
    case.solve(CONEPROG())
    case.verify_objective(places=4)
    case.check_primal_feasibility(places=4)


def projection():
    x, target = cp.Variable(3), cp.Parameter(3, value=[3.0, 4.0, 0.0])
    return cp.Problem(cp.Minimize(cp.sum_squares(x - target) + 7), [cp.norm(x) <= 1]), x, target


def test_value_dual_and_statistics(capsys):
    problem, x, _ = projection()
    assert problem.solve(solver=CONEPROG()) == pytest.approx(23, abs=1e-4)
    assert x.value == pytest.approx([0.6, 0.8, 0], abs=1e-4)
    assert problem.constraints[0].dual_value == pytest.approx(8, abs=1e-3)
    stats = problem.solver_stats
    assert stats.solver_name == "CONEPROG"
    assert stats.num_iters == stats.extra_stats.output.iterations > 0
    assert stats.solve_time > 0
    assert capsys.readouterr().out == ""


def test_all_cones_at_once_satisfy_the_optimality_conditions():
    x, X = cp.Variable(3), cp.Variable((3, 3), symmetric=True)
    constraints = [
        cp.PowCone3D(x[0], x[1], x[2], 0.3),
        cp.ExpCone(x[2], cp.Constant(1), 4 - x[0]),
        X >> 0,
        cp.SOC(cp.Constant(2), x),
        cp.diag(X) == x,
        X[0, 1] >= 0.2,
    ]
    objective = cp.Minimize(x[1] - 3 * x[2] + X[0, 1] + X[0, 2] - 2 * X[1, 2])
    checks = helpers.SolverTestHelper((objective, None), [], [(c, None) for c in constraints])
    checks.solve(CONEPROG())
    checks.check_primal_feasibility(4)
    checks.check_complementarity(4)
    checks.check_dual_domains(4)
    checks.check_stationary_lagrangian(3)


def test_warm_start_keeps_the_solver_across_solver_objects():
    problem, x, target = projection()
    problem.solve(solver=CONEPROG())
    solver = problem._solver_cache["CONEPROG"]
    target.value = [3.0, 4.01, 0.0]
    iterations = []
    for warm_start in (True, False):
        problem.solve(solver=CONEPROG(), warm_start=warm_start)
        assert x.value == pytest.approx(target.value / np.linalg.norm(target.value), abs=1e-4)
        iterations.append(problem.solver_stats.num_iters)
    assert iterations[0] < iterations[1]
    assert problem._solver_cache["CONEPROG"] is solver


def test_verbose_shows_the_iterations(capsys):
    projection()[0].solve(solver=CONEPROG(), verbose=True)
    assert "Primal Infeas" in capsys.readouterr().out


@pytest.mark.parametrize(
    "keywords",
    [
        {"MaxIterations": 1},
        {"maxiterations": 1, "use_quad_obj": False},
        {"options": optimoptions(MaxIterations=1)},
        {"callback": lambda record: record.iteration == 1},
    ],
)
def test_options_hold_for_one_call(keywords):
    problem = projection()[0]
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=CONEPROG(), **keywords)
    assert (problem.status, problem.solver_stats.num_iters) == (cp.USER_LIMIT, 1)
    problem.solve(solver=CONEPROG())
    assert problem.status == cp.OPTIMAL


def test_wrong_option_is_named():
    with pytest.raises(ValueError, match="Did you mean 'MaxIterations'"):
        projection()[0].solve(solver=CONEPROG(), max_iters=5)


def test_unreachable_tolerance_is_an_error_not_an_answer():
    x = cp.Variable(3)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.entr(x))), [np.array([1, 2.1, 3.3]) @ x == 1])
    with pytest.raises(cp.SolverError):
        problem.solve(solver=CONEPROG(), OptimalityTolerance=1e-30)


def test_verdict_at_looser_tolerances_is_inaccurate(monkeypatch):
    run = Log.run

    def stalling(log, reason, *arguments):
        outcome = run(log, reason, *arguments)
        return outcome if reason == "looser" else outcome._replace(verdict=Verdict.STALLED)

    monkeypatch.setattr(Log, "run", stalling)
    problem = projection()[0]
    with pytest.warns(UserWarning, match="inaccurate"):
        assert problem.solve(solver=CONEPROG()) == pytest.approx(23, abs=1e-4)
    assert problem.status == cp.OPTIMAL_INACCURATE


def test_problems_without_constraints():
    x = cp.Variable(2)
    assert cp.Problem(cp.Maximize(cp.sum(x))).solve(solver=CONEPROG()) == np.inf
    cp.Problem(cp.Minimize(cp.quad_form(x, np.eye(2)) - x[0])).solve(solver=CONEPROG())
    assert x.value == pytest.approx([0.5, 0], abs=1e-6)


@pytest.mark.skipif(Version(cp.__version__) < Version("1.9"), reason="new in CVXPY 1.9")
def test_bounds_may_be_parameters():
    top = cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.Variable(2, bounds=[0, top]))))
    for top.value in (1.0, 3.0):
        assert problem.solve(solver=CONEPROG()) == pytest.approx(2 * top.value, abs=1e-5)


def test_solutions_on_cones_are_polished_unless_declined():
    problem, x, _ = projection()
    problem.solve(solver=CONEPROG())
    assert problem.solver_stats.extra_stats.output.polished
    assert x.value == pytest.approx([0.6, 0.8, 0], abs=1e-13)
    problem.solve(solver=CONEPROG(), Polish=False)
    assert not problem.solver_stats.extra_stats.output.polished


def test_integer_and_boolean_variables():
    k, on, y = cp.Variable(integer=True), cp.Variable((2, 2), boolean=True), cp.Variable()
    target = np.array([[0.2, 3], [-4, 0.7]])
    cost = cp.square(k - 2.6) + cp.sum_squares(on - target) - cp.log(y)
    problem = cp.Problem(cp.Minimize(cost), [y <= k - 0.5])
    assert problem.solve(solver=CONEPROG()) == pytest.approx(20.29 - np.log(2.5), abs=1e-5)
    assert (k.value, on.value.tolist()) == (3, [[0, 1], [0, 1]])
    assert cp.Problem(cp.Minimize(k), [2 * k == 1]).solve(solver=CONEPROG()) == np.inf


def test_a_search_that_is_stopped_gives_its_best_point():
    rng = np.random.default_rng(0)
    x = cp.Variable(30, integer=True)
    residual = rng.normal(size=(30, 30)) @ x - 10 * rng.normal(size=30)
    problem = cp.Problem(cp.Minimize(cp.norm(residual)), [cp.abs(x) <= 50])
    with pytest.warns(UserWarning, match="inaccurate"):
        value = problem.solve(solver=CONEPROG(), MaxNodes=3)
    result = problem.solver_stats.extra_stats
    assert (problem.status, result.exitflag) == (cp.USER_LIMIT, 2)
    assert (x.value == x.value.round()).all()
    assert value >= result.output.bound


@pytest.mark.parametrize("axis", [0, 1])
def test_long_power_cones_with_their_duals(axis):
    weights = np.array([[0.2, 0.1], [0.3, 0.6], [0.5, 0.3]])
    W, t = cp.Variable((3, 2)), cp.Variable(2)
    cone = cp.PowConeND(W.T, t, weights.T, axis=1) if axis else cp.PowConeND(W, t, weights)
    problem = cp.Problem(cp.Maximize(cp.sum(t)), [cone, cp.sum(W, axis=0) == 1])
    problem.solve(solver=CONEPROG())
    means = (weights**weights).prod(axis=0)
    assert W.value == pytest.approx(weights, abs=1e-7)
    assert t.value == pytest.approx(means, abs=1e-7)
    prices = cone.dual_value[0].T if axis else cone.dual_value[0]
    assert prices == pytest.approx(np.tile(means, (3, 1)), abs=1e-6)
    assert cone.dual_value[1] == pytest.approx([-1, -1], abs=1e-6)


def test_a_batch_sets_the_values_of_each_problem():
    models = [projection() for _ in range(3)]
    for k, (_, _, target) in enumerate(models):
        target.value = [3.0, 4.0, k]
    y = cp.Variable()
    odd = [
        cp.Problem(cp.Minimize(y), [y >= 1, y <= 0]),
        cp.Problem(cp.Minimize(cp.Constant(5))),
        cp.Problem(cp.Maximize(cp.square(y))),
        cp.Problem(cp.Minimize(cp.Variable(integer=True, bounds=[0.5, 9]))),
        "no problem",
    ]
    problems = [problem for problem, _, _ in models]
    values = solve_many(problems + odd)
    for (problem, x, target), value in zip(models, values, strict=False):
        length = np.linalg.norm(target.value)
        assert (problem.status, problem.value) == (cp.OPTIMAL, value)
        assert x.value == pytest.approx(target.value / length, abs=1e-12)
        assert problem.constraints[0].dual_value == pytest.approx(2 * (length - 1))
    assert (values[3], odd[0].status, values[4], values[6]) == (np.inf, cp.INFEASIBLE, 5, 1)
    assert isinstance(values[5], cp.DCPError)
    assert isinstance(values[7], TypeError)
    cold = sum(problem.solver_stats.num_iters for problem in problems)
    assert solve_many(problems) == pytest.approx(values[:3])
    assert sum(problem.solver_stats.num_iters for problem in problems) < cold / 2
    with pytest.warns(UserWarning, match="inaccurate"):
        solve_many(problems, MaxIterations=1, warm_start=False)
    assert problems[2].status == cp.USER_LIMIT


def test_importing_coneprog_does_not_import_cvxpy():
    script = "import sys, coneprog; sys.exit('cvxpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_pickle_of_a_solved_model_names_nothing_private():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x @ [3, 4]), [cp.norm(x) <= 1])
    problem.solve(solver=CONEPROG())
    iterations, stored = problem.solver_stats.num_iters, pickle.dumps(problem, protocol=0)
    names = re.findall(rb"c(coneprog[\w.]*)\n(\w+)\n", stored)
    assert (b"coneprog", b"Solver") in names
    assert not [name for name in names if b"._" in b".".join(name)]
    again = pickle.loads(stored)
    assert again.solve(solver=CONEPROG(), warm_start=False) == pytest.approx(-5)
    assert again.solver_stats.num_iters == iterations


def test_missing_cvxpy_is_explained():
    script = "import sys; sys.modules['cvxpy'] = None; import coneprog.cvxpy"
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert run.stderr.rstrip().endswith("needs CVXPY 1.7 or later: pip install -U cvxpy")
