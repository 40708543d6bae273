"""Updates that leave the matrices alone keep the presolve and the analysis, and stay right."""

import numpy as np
import pytest

from coneprog import Problem, Solver, coneprog, optimoptions, verify
from coneprog._driver import standing
from coneprog._driver.log import Log
from coneprog._ext.methods.stopping import Verdict
from coneprog._model.options import LINEAR_SOLVERS
from tests.support.planted import KINDS, planted_optimum

QUIET = optimoptions(Display="off")
STATES, STEPS = 2, 6
INPUTS = np.arange(STEPS) + STATES * (STEPS + 1)


def controller(seed, quadratic=True):
    """States, inputs and outputs in turn. Presolve can take out many of them."""
    rng = np.random.default_rng(seed)
    pick = np.eye(INPUTS[-1] + 1 + STEPS)
    x, u, y = pick[: INPUTS[0]], pick[INPUTS], pick[-STEPS:]
    dynamics = np.kron(np.eye(STEPS), 0.4 * rng.normal(size=(STATES, STATES))) @ x[:-STATES]
    dynamics += np.kron(np.eye(STEPS), rng.normal(size=(STATES, 1))) @ u
    limit = np.r_[np.full(INPUTS[0], np.inf), np.ones(STEPS), np.full(STEPS, 5)]
    return Problem(
        rng.normal(size=len(pick)),
        A=np.vstack([2 * u, u[1:] - u[:-1]]),
        b=np.full(2 * STEPS - 1, 1.9),
        Aeq=np.vstack([x[:STATES], x[STATES:] - dynamics, y - 2 * x[:-STATES:STATES]]),
        beq=np.r_[rng.normal(size=STATES) / 2, np.zeros((STATES + 1) * STEPS)],
        lb=-limit,
        ub=limit,
        H=u.T @ u + y.T @ y if quadratic else None,
    )


@np.errstate(invalid="ignore")
def new_vectors(first, solution, rng):
    """A small or a wild change, which may leave the problem infeasible or unbounded."""
    size = 10 ** rng.uniform(-4, 0)

    def moved(values):
        return values * (1 + size * rng.normal(size=values.shape))

    some, rows = rng.random(first.f.size) < 0.15, rng.random(first.b.size) < 0.3
    choices = [
        {"f": moved(first.f), "constant": rng.normal()},
        {"f": first.f * 10 ** rng.uniform(-3, 3)},
        {"f": 0 * first.f},
        {"b": moved(first.b), "beq": moved(first.beq)},
        {"b": np.where(rows, np.inf, first.b)},
        {"b": np.where(rows, 1e12, first.b)},
        {"beq": first.beq + 20 * rng.normal(size=first.beq.size)},
        {"lb": np.where(some, -np.inf, first.lb), "ub": np.where(some, np.inf, first.ub)},
        {"lb": np.where(some, solution - size, first.lb), "ub": first.ub},
        {"lb": np.where(some, solution, first.lb), "ub": np.where(some, solution, first.ub)},
        {"lb": np.where(some, 3, first.lb), "ub": np.where(some, 2, first.ub)},
        {"cones": [block.replace(h=moved(block.h)) for block in first.cones]},
        {"socConstraints": [c.replace(gamma=c.gamma - size) for c in first.socConstraints]},
    ]
    names = ("b", "beq", "lb", "ub", "cones")
    return {name: getattr(first, name) for name in names} | choices[rng.integers(len(choices))]


def assert_agrees(solver):
    result, fresh = solver.solve(), coneprog(solver.problem, solver.options)
    assert verify(solver.problem, result)
    assert result.exitflag == fresh.exitflag
    if fresh.exitflag == 1:
        assert result.fval == pytest.approx(fresh.fval, rel=2e-5, abs=2e-5)
    return result


def follow_updates(first, options, seed):
    rng, solver = np.random.default_rng(seed), Solver(first, options)
    solver.solve()
    # Variables are fixed where some other objective puts them, and not at the edge of feasibility.
    inside = coneprog(first.replace(f=0 * first.f, H=None), QUIET).x
    for _ in range(30):
        solver.update(**new_vectors(first, inside, rng))
        assert_agrees(solver)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("quadratic", [True, False])
def test_controllers_agree_with_fresh_solves(quadratic, presolve, seed):
    follow_updates(controller(seed, quadratic), optimoptions(QUIET, Presolve=presolve), seed)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kinds", [(), *((kind,) for kind in KINDS), KINDS], ids="+".join)
def test_cones_agree_with_fresh_solves(kinds, seed):
    follow_updates(planted_optimum(seed, kinds).problem, QUIET, seed)


@pytest.mark.parametrize("name", LINEAR_SOLVERS)
def test_every_step_solver_takes_new_vectors(name):
    follow_updates(controller(0), optimoptions(QUIET, LinearSolver=name), 5)


def test_new_vectors_keep_the_reduced_form():
    solver = Solver(first := controller(0), QUIET)
    solver.solve()
    solver.solve()
    form = solver._workspace._method.model.form
    assert form.n < first.f.size
    solver.update(f=1.1 * first.f, beq=0.9 * first.beq, ub=1.01 * first.ub)
    assert_agrees(solver)
    assert solver._workspace._method.model.form is form


@pytest.mark.parametrize("presolve", [True, False])
def test_bounds_come_go_and_meet_under_one_analysis(presolve):
    first = controller(1)
    lb, ub = first.lb.copy(), first.ub.copy()
    lb[INPUTS[0]] = -np.inf
    solver = Solver(first.replace(lb=lb), optimoptions(QUIET, Presolve=presolve))
    solver.solve()
    solver.solve()
    analysed = solver._workspace._method.newton.solver
    for k, low, high in [(0, -0.1, 1), (1, 0.25, 0.25), (2, -np.inf, np.inf), (1, -1, 1)]:
        lb[INPUTS[k]], ub[INPUTS[k]] = low, high
        solver.update(lb=lb, ub=ub)
        assert low <= assert_agrees(solver).x[INPUTS[k]] <= high
        assert solver._workspace._method.newton.solver is analysed


def test_a_row_that_becomes_rounding_is_set_aside():
    A = [[1, 1], [1, -1], [1e-17, 2e-17]]
    solver = Solver(Problem([-1, -2], A, [1, 1, 1], lb=0), QUIET)
    for limit in (1, 2, -1e-17, 1):
        solver.update(b=[1, 1, limit])
        assert bool(assert_agrees(solver).output.setaside) == (limit < 0)


def test_writing_into_a_result_does_not_move_the_next_start():
    solver = Solver(controller(0), QUIET)
    solver.solve().x[:] = np.nan
    assert assert_agrees(solver).output.iterations <= 1


def test_matrices_that_change_every_other_solve_seldom_get_a_standing_presolve(monkeypatch):
    made, make = [], standing.StandingPresolve
    monkeypatch.setattr(standing, "StandingPresolve", lambda *a: made.append(a) or make(*a))
    solver = Solver(first := controller(0), QUIET)
    for k in range(40):
        solver.update(A=first.A * (1 + k // 2 / 100))
        assert_agrees(solver)
    assert 0 < len(made) <= 3


def test_a_failed_run_is_followed_by_that_of_a_fresh_call(monkeypatch):
    solver = Solver(controller(2), QUIET)
    fresh, run = solver.solve(), Log.run

    def stalling(log, reason, *arguments):
        outcome = run(log, reason, *arguments)
        return outcome._replace(verdict=Verdict.STALLED) if reason == "first" else outcome

    monkeypatch.setattr(Log, "run", stalling)
    result = solver.solve()
    assert [attempt.reason for attempt in result.output.attempts] == ["first", "cold"]
    assert np.array_equal(result.x, fresh.x)
