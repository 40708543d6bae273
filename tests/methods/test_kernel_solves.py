"""The kernel method as users meet it."""

import pickle
import runpy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import identity

from coneprog import (
    CustomKernel,
    Kernel,
    Problem,
    Solver,
    StartPoint,
    coneprog,
    exponentialcones,
    optimoptions,
    powercones,
    rotatedcones,
    secondordercone,
    semidefinitecones,
    smat,
    solve_many,
    svec,
    verify,
)
from coneprog._model.options import KERNEL_NAMES, LINEAR_SOLVERS
from tests.support.cases import CASES, assert_right_answer, case_problem
from tests.support.planted import planted_infeasible, planted_optimum, planted_unbounded

SYMMETRIC = ("soc", "lorentz", "rotated", "semidefinite")
every_kernel = pytest.mark.parametrize("kernel", KERNEL_NAMES)


def options(**changes):
    return optimoptions({"Algorithm": "kernel", "Display": "off"}, **changes)


def assert_solved(planted, result):
    assert result.exitflag == planted.answer.exitflag
    assert verify(planted.problem, result)
    if result.exitflag == 1:
        assert result.fval == pytest.approx(planted.answer.fval, rel=1e-5, abs=1e-5)


@every_kernel
@pytest.mark.parametrize("name", CASES)
def test_case(name, kernel):
    assert_right_answer(name, coneprog(case_problem(name), options(KernelFunction=kernel)))


@pytest.mark.parametrize(
    "variant",
    [
        {"BarrierUpdate": "small"},
        {"KernelStep": "theory"},
        {"BarrierUpdate": "small", "KernelStep": "theory"},
        {"Presolve": False},
        *({"LinearSolver": name} for name in LINEAR_SOLVERS[1:]),
    ],
    ids=lambda variant: "-".join(map(str, variant.values())),
)
@pytest.mark.parametrize("name", CASES)
def test_case_with_other_options(name, variant):
    assert_right_answer(name, coneprog(case_problem(name), options(**variant)))


@every_kernel
@pytest.mark.parametrize("plant", [planted_optimum, planted_infeasible, planted_unbounded])
@pytest.mark.parametrize(("seed", "spread"), [(0, 0), (1, 0), (2, 2), (3, 2)])
def test_mixed_cones(kernel, plant, seed, spread):
    planted = plant(seed, SYMMETRIC, quadratic=seed % 2, spread=spread)
    assert_solved(planted, coneprog(planted.problem, options(KernelFunction=kernel)))


@every_kernel
def test_the_nearest_semidefinite_matrix(kernel):
    C = smat(np.random.default_rng(0).normal(size=21))
    values, vectors = np.linalg.eigh(C)
    cone = semidefinitecones(np.eye(21), np.zeros(21))
    result = coneprog(-svec(C), H=np.eye(21), cones=cone, options=options(KernelFunction=kernel))
    assert result.exitflag == 1
    assert_allclose(smat(result.x), vectors * np.maximum(values, 0) @ vectors.T, atol=1e-4)


@every_kernel
@pytest.mark.parametrize("n", [3, 300, 3000])
def test_a_quadratic_objective_without_cones(kernel, n):
    # Steps that overshoot the residuals' zero would send tau to zero here.
    problem = Problem(np.ones(n), H=identity(n), Aeq=np.ones(n), beq=[2 * n])
    result = coneprog(problem, options(KernelFunction=kernel, Presolve=False))
    assert result.exitflag == 1
    assert_allclose(result.x, 2, rtol=1e-5)


def test_the_output_and_the_display(capsys):
    seen = []
    result = coneprog(case_problem("three_cones"), options(Display="iter"), callback=seen.append)
    output, history = result.output, result.output.history
    assert (output.algorithm, output.inneriterations) == ("kernel", len(history) - 1)
    assert history[-1].mu == pytest.approx(0.1**output.outeriterations, rel=1e-9)
    assert [record.psi for record in seen] == [record.psi for record in history]
    assert all(0 < record.psi < np.inf and record.delta > 0 for record in history[1:])
    assert f"Outer iterations: {output.outeriterations}." in capsys.readouterr().out
    assert coneprog(case_problem("three_cones")).output.outeriterations is None


def test_limits_give_the_best_iterate():
    problem = case_problem("three_cones")
    assert coneprog(problem, options(MaxIterations=2)).output.iterations == 2
    assert coneprog(problem, options(MaxTime=0)).exitflag == 0
    result = coneprog(problem, options(), callback=lambda record: record.iteration == 3)
    assert (result.exitflag, result.output.iterations) == (0, 3)
    assert np.isfinite(result.x).all()


@pytest.mark.parametrize(
    "extreme",
    [
        {"BarrierUpdate": 5e-324},
        {"BarrierUpdate": 1e-300},
        {"BarrierUpdate": 1 - 1e-16},
        {"ProximityThreshold": 1e300},
        {"ProximityThreshold": 1e-300},
        {"OptimalityTolerance": 1e-300},
        {"KernelFunction": Kernel("exponential", q=1e6)},
    ],
    ids=str,
)
def test_extreme_options_end_without_a_wrong_claim(extreme):
    for problem, start in ((case_problem("three_cones"), None), (BALL, INSIDE)):
        result = coneprog(problem, options(**extreme), warmstart=start)
        assert result.exitflag in (0, -7, -10) or verify(problem, result)


def test_a_python_kernel_takes_the_steps_of_the_compiled_one():
    sizes = set()

    def psi(t):
        sizes.add(t.size)
        return (t * t - 1) / 2 - np.log(t)

    kernel = CustomKernel(psi, lambda t: t - 1 / t, lambda t: 1 + t**-2)
    problem = planted_optimum(0, SYMMETRIC).problem
    own, built_in = (coneprog(problem, options(KernelFunction=each)) for each in (kernel, "log"))
    assert own.output.iterations == built_in.output.iterations
    assert_allclose(own.x, built_in.x, atol=1e-8)
    assert len(sizes - {1}) == 1  # all eigenvalues at once


def test_a_faulty_kernel_is_reported():
    log, problem = Kernel("log"), case_problem("three_cones")
    with pytest.raises(ValueError, match=r"must have psi\(1\) = 0"):
        coneprog(problem, options(KernelFunction=CustomKernel(np.exp, np.exp, np.exp)))
    raising = CustomKernel(lambda t: log.psi(t) if t.size == 1 else 1 / 0, log.dpsi, log.d2psi)
    with pytest.raises(ZeroDivisionError):
        coneprog(problem, options(KernelFunction=raising))
    uphill = CustomKernel(log.psi, lambda t: -log.dpsi(t), log.d2psi)
    assert coneprog(problem, options(KernelFunction=uphill)).exitflag == -7


@pytest.mark.parametrize(
    "block", [exponentialcones(np.eye(3), [0, 0, 0]), powercones(np.eye(3), [0, 0, 0], 0.3)]
)
def test_nonsymmetric_cones_are_refused(block):
    with pytest.raises(ValueError, match=rf"{block.kind} cones of cones\[0\].*symmetric"):
        coneprog([1, 1, 0], cones=block, options=options())


@pytest.mark.parametrize("update", ["large", "small"])
def test_warm_starts_and_repeated_solves(update):
    planted = planted_optimum(0, SYMMETRIC, quadratic=True)
    solver = Solver(planted.problem, options(BarrierUpdate=update))
    cold = solver.solve()
    for warm in (solver.solve(), coneprog(planted.problem, solver.options, warmstart=cold)):
        assert_solved(planted, warm)
        assert warm.output.iterations < cold.output.iterations / 2
    again = solver.solve(False)
    assert_allclose(again.x, cold.x, atol=1e-12)
    assert again.output.outeriterations == cold.output.outeriterations
    solver.update(f=-planted.problem.f)
    result = pickle.loads(pickle.dumps(solver)).solve()
    assert result.fval == pytest.approx(coneprog(solver.problem).fval, rel=1e-5)


def test_many_problems_share_a_kernel():
    kernel = Kernel("power", q=3)
    batch = [planted_optimum(seed, SYMMETRIC) for seed in range(3)]
    for each in (kernel, CustomKernel(kernel.psi, kernel.dpsi, kernel.d2psi)):
        results = solve_many([p.problem for p in batch], options(KernelFunction=each))
        for planted, result in zip(batch, results, strict=True):
            assert_solved(planted, result)


# Minimise x0 over the unit ball. The other constraints are slack, and x2 is fixed.
BALL = Problem(
    [1, 0, 0], A=[0, 1, 0], b=[2], lb=[-np.inf, -2, 0], ub=[np.inf, np.inf, 0],
    socConstraints=secondordercone(np.eye(3), [0, 0, 0], [0, 0, 0], -1),
    cones=[
        rotatedcones([[0, 0, 0], [0, 0, 0], [0, 1, 0]], [-1, -1, 0]),
        semidefinitecones([[0, 0, 0], [0, 1, 0], [0, 0, 0]], [-1, 0, -1]),
    ],
)  # fmt: skip
INSIDE = StartPoint(
    [0, 0, 0], ineqlin=[1], lower=[0, 1, 0], socvectors=[[2, 1, 0, 0]], cones=[[1, 1, 0], [1, 0, 1]]
)


@pytest.mark.parametrize("algorithm", ["kernel", "interior-point"])
def test_a_start_point(algorithm):
    result = coneprog(BALL, options(Algorithm=algorithm), warmstart=INSIDE)
    assert result.exitflag == 1
    assert_allclose(result.x, [-1, 0, 0], atol=1e-5)


def test_a_start_point_without_cones_is_the_solution():
    start = StartPoint([1, 1], eqlin=[-1])
    result = coneprog([0, 0], Aeq=[1, 1], beq=2, H=np.eye(2), options=options(), warmstart=start)
    assert (result.exitflag, result.fval, result.output.iterations) == (1, 1, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": [0, 2, 0]}, r"slack of 0 at b\[0\]"),
        ({"x": [0, -3, 0]}, r"slack of -1 at lb\[1\]"),
        ({"x": [1, 0, 0]}, r"x is not in the interior of socConstraints\[0\]"),
        ({"x": [0, 0, 1e-6]}, "residual of the equality constraints"),
        ({"ineqlin": None}, r"ineqlin\[0\] is 0, but must be positive"),
        ({"upper": [1, 0, 0]}, r"upper\[0\] is 1, but must be 0"),
        ({"socvectors": [[2, 0, 0, 0]]}, r"residual of H x \+ f"),
        ({"socvectors": None}, r"multiplier is not in the interior of socConstraints\[0\]"),
        ({"cones": [[1, 0, 0], [1, 0, 1]]}, r"multiplier .* cone 0 of cones\[0\]"),
        ({"cones": [[1, 1, 0], [1, 0, 0]]}, r"multiplier .* cone 0 of cones\[1\]"),
        ({"cones": [[1, 1, 0]]}, "warmstart.cones must be a list of vectors, of length 2"),
        ({"x": [0, 0]}, "warmstart.x has length 2; expected 3"),
        ({"lower": [0, np.nan, 0]}, "warmstart.lower"),
    ],
)
def test_a_start_point_must_be_strictly_feasible(change, message):
    with pytest.raises(ValueError, match=message):
        coneprog(BALL, options(), warmstart=replace(INSIDE, **change))


def test_the_example(tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    script = Path(__file__).parents[2] / "examples" / "kernel_functions.py"
    monkeypatch.setattr(sys, "argv", [str(script), "--quick", "--output", str(tmp_path)])
    runpy.run_path(str(script), run_name="__main__")
    # 8 (1 - theta)^k < 1e-7 first holds at k = 8 for large updates and k = 94 for small ones.
    printed = capsys.readouterr().out
    assert printed.count("(8)") == printed.count("(94)") == len(KERNEL_NAMES)
    assert (tmp_path / "kernel_functions.png").exists()
