"""What a caller sees of a solve: the display, the callback, limits and the result's fields."""

import pickle

import numpy as np
import pytest

from coneprog import Problem, coneprog, explain, quadraticconstraint, verify
from tests.support.cases import case_problem
from tests.support.planted import planted_optimum

PROBLEM = case_problem("mass_spring")


@pytest.mark.parametrize(
    ("display", "expected"), [("off", ""), ("none", ""), ("final", "Optimal solution found.")]
)
def test_short_displays(display, expected, capsys):
    coneprog(PROBLEM, {"Display": display})
    assert capsys.readouterr().out.strip() == expected


def test_the_iterative_display_shows_the_history(capsys):
    history = coneprog(PROBLEM, {"Display": "iter"}).output.history
    header, *rows, last = filter(None, capsys.readouterr().out.splitlines())
    assert " ".join(header.split()) == "Iter Fval Primal Infeas Dual Infeas Duality Gap Time"
    assert last == "Optimal solution found."
    shown = np.array([row.split()[:5] for row in rows], dtype=float)
    np.testing.assert_allclose(shown, [record[:5] for record in history], rtol=1e-6)


def test_lines_are_printed_as_the_solve_goes(capsys):
    printed = []
    coneprog(PROBLEM, {"Display": "iter"}, callback=lambda _: printed.append(capsys.readouterr()))
    assert len(printed) > 3
    assert all(chunk.out.count("\n") == 1 for chunk in printed[2:])


def test_the_callback_sees_every_iteration():
    seen = []
    result = coneprog(PROBLEM, callback=seen.append)
    assert [record[:6] for record in seen] == [record[:6] for record in result.output.history]
    assert seen[-1].iteration == result.output.iterations
    assert seen[-1].fval == pytest.approx(result.fval, rel=1e-4)
    assert np.isnan([seen[-1].psi, seen[-1].delta]).all()


@pytest.mark.parametrize(
    ("arguments", "iterations", "advice"),
    [
        ({"options": {"MaxIterations": 0}}, 0, "MaxIterations"),
        ({"options": {"MaxIterations": 2}}, 2, "MaxIterations"),
        ({"options": {"MaxTime": 0}}, 0, "MaxTime"),
        ({"callback": lambda record: record.iteration == 2}, 2, "callback"),
    ],
)
def test_an_early_stop_returns_the_best_iterate(arguments, iterations, advice):
    x, fval, exitflag, output, multipliers = coneprog(PROBLEM, **arguments)
    assert (exitflag, output.iterations) == (0, iterations)
    assert advice in output.message
    assert fval == pytest.approx(PROBLEM.f @ x)
    assert np.isfinite(multipliers.soc).all()


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_in_the_callback_reaches_the_caller(error):
    def fail(record):
        raise error

    with pytest.raises(error):
        coneprog(PROBLEM, callback=fail)
    assert verify(PROBLEM, coneprog(PROBLEM))


@pytest.mark.parametrize("limit", [3, 200])
def test_output_reports_the_measures_that_verify_finds(limit):
    problem = planted_optimum(0, quadratic=True).problem
    result = coneprog(problem, {"MaxIterations": limit})
    check = verify(problem, result)
    for name in ("primalfeasibility", "dualfeasibility", "dualitygap"):
        assert result.output[name] == pytest.approx(getattr(check, name), rel=1e-3, abs=1e-12)


def test_tighter_tolerances_are_met():
    result = coneprog(PROBLEM, {"ConstraintTolerance": 1e-9, "OptimalityTolerance": 1e-9})
    assert result.exitflag == 1
    assert verify(PROBLEM, result, tolerance=1e-9)


def test_the_fields_of_a_result_survive_pickling():
    x, fval, _, output, multipliers = result = pickle.loads(pickle.dumps(coneprog(PROBLEM)))
    assert verify(PROBLEM, result)
    assert x.shape == multipliers.lower.shape == multipliers.upper.shape == (17,)
    assert multipliers.ineqlin.shape == multipliers.eqlin.shape == (0,)
    assert isinstance(fval, float)
    assert (output.algorithm, output.certificate) == ("interior-point", None)
    assert output.linearsolver in ("augmented", "normal", "normal-dense", "schur", "prodchol")
    assert output.factorization in ("cholmod", "builtin", "lapack")


def test_fval_is_in_the_problems_own_sense_with_its_constant():
    problem = Problem([4], ub=1, H=[[-2]], constant=10, maximize=True)
    result = coneprog(problem)
    assert (result.x[0], result.fval) == pytest.approx((1, 13), abs=1e-4)
    assert result.lambda_.upper == pytest.approx([2], abs=1e-4)


@pytest.mark.parametrize(
    ("data", "culprit"),
    [
        ({"lb": [0, 2], "ub": 1}, "x[1] >= 2"),
        ({"lb": [0, np.inf]}, "x[1] >= inf"),
        ({"ub": [-np.inf, 0]}, "x[0] <= -inf"),
        ({"A": [1, 1], "b": -np.inf}, "A[0] @ x <= -inf"),
    ],
)
def test_impossible_limits_are_a_verdict(data, culprit):
    problem = Problem([1, 1], **data)
    result = coneprog(problem)
    assert result.exitflag == -2
    assert verify(problem, result)
    assert culprit in explain(problem, result)


def test_a_singular_quadratic_constraint():
    parabola = quadraticconstraint(np.diag([1, 0]), [0, -0.5], 0)  # x0^2 <= x1
    result = coneprog([-4, 1], parabola)
    assert result.fval == pytest.approx(-4, abs=1e-4)
    assert result.x == pytest.approx([2, 4], abs=2e-2)
