"""A Solver agrees with fresh solves through any updates, and survives misuse."""

import gc
import os
import pickle
import re
import runpy
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import coneprog as package
from coneprog import Problem, Solver, coneprog, optimoptions, secondordercone, verify
from coneprog._model.options import LINEAR_SOLVERS
from tests.support.planted import KINDS, planted_optimum

QUIET = optimoptions(Display="off")


@pytest.fixture
def solver():
    return Solver(planted_optimum(0, quadratic=True).problem, QUIET)


def assert_matches_fresh_solve(problem, result):
    fresh = coneprog(problem, QUIET)
    assert result.exitflag == fresh.exitflag
    assert verify(problem, result)
    if fresh.exitflag == 1:
        assert result.fval == pytest.approx(fresh.fval, rel=2e-5, abs=2e-5)


@np.errstate(invalid="ignore")
def random_update(problem, first, rng):
    """New values, a new pattern or a new size for one part of the problem."""
    n, size = problem.f.size, 10 ** rng.uniform(-4, -1)

    def moved(values):
        return values * (1 + size * rng.normal(size=np.shape(values)))

    def loosened(block):
        changes = {"G": moved(block.G)} if rng.random() < 0.5 else {"h": moved(block.h)}
        if block.kind == "power":
            changes["alpha"] = np.clip(moved(block.alpha), 0.05, 0.95)
        return block.replace(**changes)

    some, rows, root = rng.random(n) < 0.2, rng.integers(1, 7), rng.normal(size=(2, n))
    fixed = np.where(some & np.isfinite(first.lb + first.ub), (first.lb + first.ub) / 2, np.nan)
    choices = [
        {"f": moved(first.f)},
        {"f": rng.normal(size=n), "constant": rng.normal()},
        {"b": moved(problem.b)},
        {"b": np.where(rng.random(problem.b.size) < 0.3, np.inf, problem.b)},
        {"A": moved(problem.A)},
        {"A": problem.A * (rng.random(problem.A.shape) < 0.9)},
        {"A": first.A[:rows], "b": first.b[:rows]},
        {"Aeq": moved(first.Aeq), "beq": moved(first.beq)},
        {"Aeq": first.Aeq[[0, 1, 2, 2]], "beq": first.beq[[0, 1, 2, 2]]},
        {"lb": np.where(some, -np.inf, first.lb), "ub": first.ub},
        {"lb": np.fmax(first.lb, fixed), "ub": np.fmin(first.ub, fixed)},
        {"lb": first.lb + 9 * some},
        {"H": root.T @ root},
        {"H": None},
        {"cones": [loosened(block) for block in first.cones]},
        {"cones": first.cones[1:]},
        {"socConstraints": [c.replace(gamma=c.gamma - size) for c in first.socConstraints]},
        {name: getattr(first, name) for name in ("A", "b", "Aeq", "beq", "lb", "ub", "cones")},
    ]
    return choices[min(rng.integers(len(choices) + 3), len(choices) - 1)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kinds", [(), *((kind,) for kind in KINDS), KINDS], ids="+".join)
def test_random_updates_agree_with_fresh_solves(kinds, seed):
    rng = np.random.default_rng(seed)
    problem = first = planted_optimum(seed, kinds).problem
    solver = Solver(problem, QUIET)
    for _ in range(25):
        changes = random_update(problem, first, rng)
        solver.update(**changes)
        problem = problem.replace(**changes)
        assert_matches_fresh_solve(problem, solver.solve(warmstart=rng.random() < 0.8))


@pytest.mark.parametrize("name", LINEAR_SOLVERS)
def test_every_step_solver_takes_new_values(name):
    rng, first = np.random.default_rng(0), planted_optimum(1, quadratic=True).problem
    solver = Solver(first, optimoptions(QUIET, LinearSolver=name))
    for _ in range(12):
        solver.update(**random_update(solver.problem, first, rng))
        assert_matches_fresh_solve(solver.problem, solver.solve())


def test_analysis_is_kept_until_the_pattern_changes(solver):
    solver.solve()
    method = solver._workspace._method
    solver.update(f=2 * solver.problem.f, A=1.01 * solver.problem.A, b=1.01 * solver.problem.b)
    result = solver.solve(warmstart=False)
    assert solver._workspace._method is method
    assert np.array_equal(result.x, coneprog(solver.problem, QUIET).x)
    solver.update(H=None)
    solver.solve()
    assert solver._workspace._method is not method


def test_warmstart_argument(solver):
    first = solver.solve()
    assert solver.solve().output.iterations <= 1 < first.output.iterations
    assert np.array_equal(solver.solve(False).x, first.x)
    assert Solver(solver.problem, QUIET).solve(first).output.iterations <= 1
    with pytest.raises(ValueError, match="does not fit"):
        solver.solve(coneprog([1], lb=0, options=QUIET))
    with pytest.raises(TypeError, match="True, False or a result, not ndarray"):
        solver.solve(first.x)


def test_results_and_inputs_are_independent_of_later_work(solver):
    f = solver.problem.f.copy()
    solver.update(f=f)
    f[:] = np.nan
    first = solver.solve()
    x = first.x.copy()
    solver.update(f=-solver.problem.f)
    solver.solve()
    assert np.array_equal(first.x, x)


def test_whole_problem_of_another_size_can_take_over(solver):
    solver.solve()
    solver.update({"f": [1, -1], "lb": 0, "ub": 2})
    assert solver.solve().x == pytest.approx([0, 2], abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"b": np.zeros(99)}, ValueError),
        ({"beq": [np.nan] * 4}, ValueError),
        ({"H": -np.eye(12)}, ValueError),
        ({"socConstraints": secondordercone([[1]], [0], [0], -1)}, ValueError),
        ({"options": {"MaxIterations": -1}}, ValueError),
        ({"options": {"MaxIterations": 1}, "lb": [0, 0]}, ValueError),
        ({"cost": 1}, TypeError),
    ],
)
def test_refused_update_changes_nothing(solver, changes, error):
    before = solver.solve()
    with pytest.raises(error):
        solver.update(f=np.ones(12), **changes)
    assert np.array_equal(solver.solve(False).x, before.x)


def test_options_can_be_changed_in_every_way(solver):
    loose = solver.solve(False)
    solver.options.MaxIterations = 2
    assert solver.solve(False).output.iterations == 2
    solver.update(options=optimoptions(QUIET, OptimalityTolerance=1e-9))
    assert solver.solve(False).output.dualitygap <= 1e-9 < loose.output.dualitygap
    solver.options = QUIET
    assert np.array_equal(solver.solve(False).x, loose.x)
    assert optimoptions(Display="off") == QUIET


def test_options_default_to_those_of_the_problem():
    assert Solver(Problem([1], lb=0, options=QUIET)).options == QUIET


def test_pickle_keeps_the_updates_and_the_last_solution(solver):
    solver.update(f=2 * solver.problem.f)
    first = solver.solve()
    again = pickle.loads(pickle.dumps(solver)).solve()
    assert again.fval == pytest.approx(first.fval, rel=1e-5)
    assert again.output.iterations <= 1


def test_threads_take_turns(solver):
    costs = [solver.problem.f * scale for scale in (1, -1, 3)]
    answers = [coneprog(solver.problem.replace(f=f), QUIET).x for f in costs]

    def work(k):
        solver.update(f=costs[k % 3])
        return solver.solve(warmstart=False).x

    with ThreadPoolExecutor(4) as pool:
        for x in pool.map(work, range(60)):
            assert any(np.array_equal(x, answer) for answer in answers)


@pytest.mark.parametrize("call", [Solver.solve, Solver.update])
def test_callback_cannot_use_its_own_solver(solver, call):
    with pytest.raises(RuntimeError, match="its own callback"):
        solver.solve(callback=lambda record: call(solver))
    assert_matches_fresh_solve(solver.problem, solver.solve())


@pytest.mark.skipif(sys.platform == "win32", reason="sends itself a POSIX signal")
def test_ctrl_c_stops_within_an_iteration_and_leaves_all_usable():
    # No Python code runs after the signal at iteration 2, so the core itself must notice it.
    script = """
        import ctypes, functools, itertools, operator, signal
        import numpy as np
        from tests.support.planted import planted_optimum
        from coneprog import Solver, coneprog
        from coneprog._driver import log

        signal.signal(signal.SIGINT, signal.default_int_handler)
        problem, answer = planted_optimum(0)
        solver = Solver(problem, {"Display": "off"})
        send = functools.partial(getattr(ctypes.CDLL(None), "raise"), int(signal.SIGINT))
        actions = itertools.chain([int, int, send], itertools.repeat(int))
        act = functools.partial(next, map(operator.methodcaller("__call__"), actions))
        observe, log.Log._observe = log.Log._observe, staticmethod(act)
        try:
            solver.solve(callback=print)
        except KeyboardInterrupt:
            print(solver._workspace._method.iterations)
        log.Log._observe = observe
        for result in (solver.solve(), coneprog(problem, solver.options)):
            print(result.exitflag, np.isclose(result.fval, answer.fval, rtol=1e-5))
    """
    folders = [str(Path(__file__).parents[2]), str(Path(package.__file__).parents[1])]
    path = os.pathsep.join([*folders, *filter(None, [os.environ.get("PYTHONPATH")])])
    child = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script)],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert child.stdout.splitlines() == ["3", "1 True", "1 True"], child.stderr


def test_solves_leave_nothing_behind():
    problem = planted_optimum(0, ("soc", "power")).problem
    solver = Solver(problem, QUIET)

    def blocks_after(rounds):
        for k in range(rounds):
            solver.update(f=problem.f * (1 + k % 3), H=None if k % 4 else np.eye(12))
            coneprog(problem, QUIET, warmstart=solver.solve())
        gc.collect()
        return sys.getallocatedblocks()

    # Every C array belongs to a Python object, so a leak of either kind shows in this count.
    before = blocks_after(200)
    assert blocks_after(1000) - before < 200


@pytest.mark.parametrize("name", ["efficient_frontier", "closed_loop_control"])
def test_example_gains_from_warm_starts(name, tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(sys, "argv", [name, "--quick", "--output", str(tmp_path)])
    runpy.run_path(str(Path(__file__).parents[2] / f"examples/{name}.py"), run_name="__main__")
    printed = capsys.readouterr().out
    warm, cold = (
        int(re.search(rf"{start} starts: (\d+)", printed)[1]) for start in ("warm", "cold")
    )
    assert warm < cold
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_move_to_the_sturdier_step_solver_lasts_for_one_solve():
    rng = np.random.default_rng(0)
    A, weights = rng.normal(size=(600, 60)), rng.random(600)
    skewed = A * np.logspace(0, -8, 60) @ np.linalg.qr(rng.normal(size=(60, 60)))[0]
    solver = Solver(Problem(-weights @ skewed, skewed, np.ones(600)), QUIET)
    assert solver.solve().output.linearsolver == "augmented"
    solver.update(f=-weights @ A, A=A)
    result = solver.solve(warmstart=False)
    assert result.output.linearsolver == "normal-dense"
    assert_matches_fresh_solve(solver.problem, result)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_child_forked_during_a_solve_can_use_the_solver(solver):
    has_begun, has_forked = threading.Event(), threading.Event()

    def pause(_):
        has_begun.set()
        has_forked.wait()

    with ThreadPoolExecutor(1) as pool:
        parent = pool.submit(solver.solve, callback=pause)
        has_begun.wait()
        child = os.fork()
        if not child:
            is_right = False
            try:
                signal.alarm(30)  # ends a child that hangs
                is_right = verify(solver.problem, solver.solve()).ok
            finally:
                os._exit(not is_right)
        has_forked.set()
    assert os.waitpid(child, 0)[1] == 0
    assert verify(solver.problem, parent.result())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_run_with_no_finite_iterate_does_not_return_the_last_answer():
    options = optimoptions(QUIET, Presolve=False, MaxIterations=1)
    solver = Solver(Problem(f=[-1, -2], A=[[1, 2], [3, 1]], b=[4, 5], lb=[0, 0]), options)
    assert solver.solve().x.any()
    solver.update(f=[1e200, 1e200], lb=[1e200, 1e200])
    result, fresh = solver.solve(warmstart=False), coneprog(solver.problem, options)
    assert result.exitflag == fresh.exitflag == 0
    assert result.x.tolist() == fresh.x.tolist()
