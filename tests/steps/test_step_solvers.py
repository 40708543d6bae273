"""The step solvers as a user meets them: answers, reports, the automatic choice and the example."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from coneprog import Problem, Solver, coneprog, verify
from coneprog._ext.linalg import cholmod
from coneprog._ext.steps.choice import choose_solver
from tests.support.cases import CASES, assert_right_answer, case_problem
from tests.support.planted import planted_infeasible, planted_optimum
from tests.support.step_problems import PROBLEMS, SOLVERS, backend, banded, method_for, standard_lp  # noqa: F401

SPARSE_NORMAL = ("normal", "schur", "prodchol")


def solved(problem, solver, **options):
    result = coneprog(problem, {"Display": "off", "LinearSolver": solver, **options})
    assert result.exitflag == 1, result.output.message
    check = verify(problem, result)
    assert check, check
    assert solver in ("auto", result.output.linearsolver)
    return result


def chosen(problem, name):
    choices = []
    method_for(problem, lambda system: choices.append(choose_solver(name, system)) or choices[0])
    return choices[0]


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("name", PROBLEMS)
def test_all_solvers_reach_one_optimum(name, presolve):
    values = [solved(PROBLEMS[name], solver, Presolve=presolve).fval for solver in SOLVERS]
    assert values == pytest.approx([values[0]] * len(SOLVERS), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("backend", ["builtin"], indirect=True)
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("solver", SPARSE_NORMAL)
def test_known_cases_without_scikit_sparse(solver, presolve, backend):  # noqa: F811
    options = {"Display": "off", "LinearSolver": solver, "Presolve": presolve}
    for name in CASES:
        assert_right_answer(name, coneprog(case_problem(name), options))


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("solver", SOLVERS)
def test_planted_answers_with_every_kind_of_cone(solver, seed):
    problem, answer = planted_optimum(seed, quadratic=seed % 2)
    assert solved(problem, solver).fval == pytest.approx(answer.fval, rel=1e-5, abs=1e-5)
    problem, _ = planted_infeasible(seed, quadratic=seed % 2)
    result = coneprog(problem, {"Display": "off", "LinearSolver": solver})
    assert result.exitflag == -2
    assert verify(problem, result)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("solver", SOLVERS)
def test_dependent_equalities_make_pivots_fail_but_not_the_solve(solver):
    # More rows than one block of the dense factorization holds, with repeats in each block.
    rng = np.random.default_rng(0)
    A = np.hstack([banded(rng, 110, 110), banded(rng, 110, 110), rng.normal(size=(110, 2))])
    problem = standard_lp(rng, A)
    rows = np.r_[0, 1, 0:110, 50, 109]
    repeated = problem.replace(Aeq=1e3 * A[rows], beq=1e3 * problem.beq[rows])
    expected = solved(problem, "augmented").fval
    assert solved(repeated, solver, Presolve=False).fval == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_nothing_is_left_to_factor(solver):
    result = solved(Problem([1, -1], lb=0, ub=2), solver, Presolve=False)
    assert result.x == pytest.approx([0, 2], abs=1e-5)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("solver", SOLVERS)
def test_new_values_reach_a_solver_that_is_kept(solver):
    problem = PROBLEMS["dense_columns"]
    kept = Solver(problem, {"Display": "off", "LinearSolver": solver, "Presolve": False})
    kept.solve()
    Aeq = problem.Aeq * np.linspace(1, 1.05, problem.Aeq.shape[1])
    kept.update(Aeq=Aeq)
    expected = solved(problem.replace(Aeq=Aeq), "augmented").fval
    assert kept.solve().fval == pytest.approx(expected, rel=1e-5)


def test_the_factorization_is_reported(backend):  # noqa: F811
    def factorization(name, solver):
        return solved(PROBLEMS[name], solver, Presolve=False).output.factorization

    assert [factorization("large_cones", solver) for solver in SPARSE_NORMAL] == [backend] * 3
    assert factorization("large_cones", "normal-dense") == "lapack"
    assert factorization("large_cones", "augmented") == backend
    assert factorization("dense_data", "augmented") == (
        "cholmod" if backend == "cholmod" else "lapack"
    )
    assert factorization("neither_side_diagonal", "normal") == backend


@pytest.mark.parametrize("backend", ["cholmod"], indirect=True)
@pytest.mark.parametrize("solver", [*SPARSE_NORMAL, "augmented"])
def test_the_builtin_factorization_takes_over_from_cholmod(solver, backend, monkeypatch):  # noqa: F811
    successes, factor = iter(range(3)), cholmod.CholmodFactor.factor
    monkeypatch.setattr(
        cholmod.CholmodFactor,
        "factor",
        lambda self: factor(self) if next(successes, -1) >= 0 else None,
    )
    assert solved(PROBLEMS["large_cones"], solver).output.factorization == "builtin"


@pytest.mark.parametrize("backend", ["cholmod"], indirect=True)
def test_cholmod_leaves_openmp_as_it_was(backend):  # noqa: F811
    openmp = cholmod._openmp()
    if openmp is None:
        pytest.skip("CHOLMOD was built without OpenMP")
    before = openmp.omp_get_max_active_levels(), openmp.omp_get_max_threads()
    solved(dense_inequalities(400, 200).replace(lb=-1, ub=1), "normal")
    assert (openmp.omp_get_max_active_levels(), openmp.omp_get_max_threads()) == before


def dense_inequalities(rows, columns):
    rng = np.random.default_rng(0)
    return Problem(rng.normal(size=columns), rng.normal(size=(rows, columns)), np.ones(rows))


@pytest.mark.parametrize("solver", [*SPARSE_NORMAL, "normal-dense"])
def test_the_smaller_side_is_kept(solver):
    rng = np.random.default_rng(0)
    tall = dense_inequalities(300, 10).replace(lb=-np.ones(10))
    wide = standard_lp(rng, rng.normal(size=(10, 300)))
    assert [chosen(problem, solver)[0].equations.order for problem in (tall, wide)] == [10, 10]


def test_auto_takes_dense_normal_equations_for_dense_data_and_keeps_a_way_back():
    problem = dense_inequalities(600, 60)
    solver, sturdier = chosen(problem, "auto")
    assert (solver.name, sturdier().name) == ("normal-dense", "augmented")
    assert solved(problem, "auto").output.linearsolver == "normal-dense"


def test_auto_keeps_a_sparse_problem_sparse():
    A = sparse.hstack([sparse.eye_array(500), sparse.eye_array(500, k=1), np.ones((500, 1))])
    assert chosen(standard_lp(np.random.default_rng(0), A.toarray()), "auto")[0].name == "augmented"


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_explicit_choice_has_no_substitute(solver):
    first, sturdier = chosen(dense_inequalities(60, 6), solver)
    assert (first.name, sturdier) == (solver, None)


def test_the_example_agrees_with_itself_and_draws(tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(sys, "argv", ["step_solvers.py", "--quick", "--output", str(tmp_path)])
    runpy.run_path(str(Path(__file__).parents[2] / "examples/step_solvers.py"), run_name="__main__")
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[1:]]
    distances = {row[0]: float(row[-1]) for row in rows if row[1] == "50"}
    assert distances == pytest.approx(dict.fromkeys(SOLVERS, distances["augmented"]), rel=1e-4)
    assert (tmp_path / "step_solvers.png").read_bytes().startswith(b"\x89PNG")
