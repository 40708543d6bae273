"""MaxTime and Ctrl-C during the set-up. A limit of 0 has passed at the first look at the clock."""

import numpy as np
import pytest
import scipy.sparse as sp

from coneprog import Problem, Solver, coneprog, verify
from coneprog._driver import recovery
from coneprog._ext.watch import OutOfTime

QUIET = {"Display": "off"}
NO_TIME = QUIET | {"MaxTime": 0}


def grid_problem(side: int = 60) -> Problem:
    """Large enough for presolve and the ordering to look at the clock."""
    path = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return Problem(np.ones(side**2), H=sp.kronsum(path, path), lb=1, ub=2, constant=5)


@pytest.mark.parametrize("presolve", [True, False])
def test_a_set_up_that_meets_the_limit_gives_a_measured_point(presolve):
    problem = grid_problem()
    result = coneprog(problem, NO_TIME | {"Presolve": presolve})
    assert result.exitflag == 0
    assert result.output.attempts == (("first", "time", 0),)
    assert result.output.history == ()  # Not even a start point was made.
    np.testing.assert_array_equal(result.x, problem.lb)
    x = result.x
    assert result.fval == pytest.approx(x @ problem.H @ x / 2 + problem.f @ x + 5)
    assert result.output.dualitygap == pytest.approx(verify(problem, result).dualitygap)


def test_a_solver_goes_on_after_a_set_up_was_given_up():
    solver = Solver(grid_problem(), NO_TIME)
    assert solver.solve().exitflag == 0
    solver.options = QUIET
    result = solver.solve()
    assert result.exitflag == 1
    np.testing.assert_allclose(result.x, 1, atol=1e-4)


def test_a_ray_that_there_is_no_time_to_confirm_is_not_claimed(monkeypatch):
    def too_slow(*arguments):
        raise OutOfTime

    monkeypatch.setattr(recovery, "new_method", too_slow)
    result = coneprog([-1, -1], A=[[1, -1], [-1, 0.5]], b=[1, 1], lb=0, options=QUIET)
    assert result.exitflag == 0
    assert result.output.attempts[-1] == ("feasibility", "time", 0)
    assert result.output.certificate is None
    np.testing.assert_array_equal(result.x, 0)


def test_the_callers_own_timeout_passes_through():
    def impatient(record):
        raise TimeoutError("mine")

    with pytest.raises(TimeoutError, match="mine"):
        coneprog([1, 2], A=[[-1, -1]], b=[-1], lb=0, options=QUIET, callback=impatient)


def test_the_limit_does_not_reach_into_the_callback():
    H = grid_problem().H
    made = []

    def builds(record):  # This H is convex, which only an ordering and a factorization can show.
        made.append(Problem(np.ones(H.shape[0]), H=H @ H))

    result = coneprog([1, 2], A=[[-1, -1]], b=[-1], lb=0, options=NO_TIME, callback=builds)
    assert (result.exitflag, len(made)) == (0, 1)
