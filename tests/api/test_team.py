"""Our own threads and the vector instructions change no answer, and survive rough treatment."""

import os
import signal
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

from coneprog import (
    Problem,
    coneprog,
    exponentialcones,
    lorentzcones,
    powercones,
    semidefinitecones,
    solve_many,
    verify,
)
from coneprog._driver import cores
from coneprog._ext.linalg.ldl import SparseLDL
from coneprog._ext.linalg.simd import instruction_sets, use_instructions
from coneprog._ext.linalg.symmetric import SymmetricMatrix
from coneprog._ext.team import Team, allow_teams_of
from tests.steps.test_ldl import grid, quasi_definite

MANY = 8


@pytest.fixture(autouse=True)
def many_cores(monkeypatch):
    """More threads than most machines have cores, so that they interleave in many ways."""
    monkeypatch.setattr(cores, "usable_cores", lambda: MANY)
    monkeypatch.setattr(cores, "_FLOPS_PER_MEMBER", 1)
    before = allow_teams_of(MANY)
    yield
    allow_teams_of(before)


@pytest.fixture(params=instruction_sets())
def instructions(request):
    use_instructions(request.param)
    yield
    use_instructions(instruction_sets()[-1])


def denoising(side, cones=lorentzcones):
    """An image within bounds, with a cone on each pixel's two differences."""
    n, eye = side * side, sparse.identity(side)
    step = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(side, side))
    nothing = sparse.csr_array((n, n))
    G = sparse.block_array(
        [
            [nothing, sparse.identity(n)],
            [sparse.kron(eye, step), nothing],
            [sparse.kron(step, eye), nothing],
        ],
        format="csr",
    )[np.arange(3 * n).reshape(3, n).T.ravel()]
    block = cones(G, np.tile([0, -1.0, 0], n), np.full(n, 3))
    f = np.r_[np.random.default_rng(side).normal(size=n), np.ones(n)]
    rows = sparse.hstack([sparse.kron(eye, abs(step)), nothing])
    bound = np.r_[np.ones(n), np.full(n, 1e3)]
    return Problem(f, rows, np.ones(n), lb=-bound, ub=bound, cones=[block])


def with_a_matrix(problem):
    n = len(problem.f)
    block = semidefinitecones(sparse.eye_array(6, n), [-2.0, 0, 0, -2, 0, -2])
    return problem.replace(cones=[*problem.cones, block])


PROBLEMS = {
    "lorentz": lambda: denoising(96),
    "exponential": lambda: denoising(40, lambda G, h, _: exponentialcones(G, h)),
    "power": lambda: denoising(40, lambda G, h, _: powercones(G, h, 0.3)),
    "semidefinite": lambda: with_a_matrix(denoising(48)),
}


def solved(problem, threads, callback=None, **options):
    return coneprog(problem, {"Display": "off", "Threads": threads, **options}, callback=callback)


def thread_count():
    if not os.path.isdir("/proc/self/task"):
        pytest.skip("needs the system's list of threads")
    return len(os.listdir("/proc/self/task"))


@pytest.mark.parametrize("name", PROBLEMS)
def test_answer_is_the_same_on_any_number_of_threads(name):
    problem = PROBLEMS[name]()
    alone = solved(problem, 1)
    assert alone.exitflag == 1
    assert verify(problem, alone).ok
    for threads in (2, 3, MANY):
        np.testing.assert_array_equal(solved(problem, threads).x, alone.x)


@pytest.mark.parametrize(
    "options", [{"LinearSolver": "normal"}, {"LinearSolver": "schur"}, {"Algorithm": "kernel"}]
)
def test_other_methods_share_their_work_too(options):
    problem, options = denoising(40), {"MaxIterations": 8, **options}
    np.testing.assert_array_equal(solved(problem, 3, **options).x, solved(problem, 1, **options).x)


@pytest.mark.usefixtures("instructions")
@pytest.mark.parametrize(
    "shape", [(9, 4, 0.5), (131, 97, 0.04), (517, 403, 0.3), (900, 700, 0.004)]
)
def test_each_instruction_set_factors_alike_on_any_team(shape):
    rng = np.random.default_rng(0)
    matrix, signs = quasi_definite(rng, *shape)
    ldl = SparseLDL(SymmetricMatrix.from_scipy(matrix, signs))
    rhs = rng.standard_normal((2, len(signs)))
    alone = ldl.solved(rhs)
    np.testing.assert_allclose(matrix @ alone.T, rhs.T, atol=1e-8)
    with Team(3):
        np.testing.assert_array_equal(ldl.solved(rhs), alone)


@pytest.mark.usefixtures("instructions")
def test_each_instruction_set_solves():
    problem = denoising(33)
    result = solved(problem, 2)
    assert result.exitflag == 1
    assert verify(problem, result).ok


def test_many_factorizations_on_a_crowded_team_agree():
    matrix = grid(90)
    ldl = SparseLDL(SymmetricMatrix.from_scipy(matrix, np.ones(8100)))
    rhs = np.random.default_rng(0).standard_normal((2, 8100))
    alone = ldl.solved(rhs)
    np.testing.assert_allclose(matrix @ alone.T, rhs.T, atol=1e-9)
    for size in (2, 5, MANY) * 5:
        with Team(size):
            for _ in range(5):
                np.testing.assert_array_equal(ldl.solved(rhs), alone)


def test_threads_obey_the_limit_and_end_with_the_solve():
    problem, counts = denoising(48), []
    solved(problem, 1)
    before = thread_count()
    solved(problem, 3, lambda record: counts.append(thread_count()))
    assert max(counts) - before in (0, 2)  # 0 in a build without threads
    assert thread_count() <= before + 2  # the system may list a joined thread for a moment


def test_solves_side_by_side_and_within_a_callback():
    problem = denoising(40)
    expected, inner = solved(problem, 1).x, []
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda threads: solved(problem, threads), (2, 3, 4)))
    results += solve_many([problem] * 2, {"Display": "off"})
    results.append(
        solved(problem, 2, lambda _: None if inner else inner.append(solved(problem, 3)))
    )
    for result in results + inner:
        np.testing.assert_array_equal(result.x, expected)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_during_a_solve_finishes_it_and_solves_again():
    problem, children = denoising(40), []
    expected = solved(problem, 1).x

    def fork_once(record):
        if record.iteration == 2:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)
                children.append(os.fork())

    is_right = False
    try:
        answers = solved(problem, 3, fork_once).x, solved(problem, 3).x
        is_right = all(np.array_equal(x, expected) for x in answers)
    finally:
        if children == [0]:
            os._exit(not is_right)
    assert is_right
    assert os.waitpid(children[0], 0)[1] == 0


def test_ctrl_c_ends_the_team(request):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("signals go to the main thread")
    problem = denoising(48)
    expected = solved(problem, 1).x
    # A job in the background starts with the signal ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    with pytest.raises(KeyboardInterrupt):
        solved(
            problem, 4, lambda record: record.iteration == 2 and signal.raise_signal(signal.SIGINT)
        )
    np.testing.assert_array_equal(solved(problem, 4).x, expected)
