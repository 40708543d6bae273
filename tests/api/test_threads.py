"""BLAS is held to the limit during a solve, and is afterwards as it was."""

import contextlib
import os
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

from coneprog import Problem, coneprog, solve_many
from coneprog._calls import batch as _batch
from coneprog._driver import threads as _threads
from coneprog._driver.threads import limited_blas

OWN = 4


def counts():
    return {
        each["num_threads"]
        for each in threadpool_info()
        if each["user_api"] == "blas" and each.get("threading_layer") == "pthreads"
    }


def blocks(count):
    """Many flops, but no product that BLAS would share out.

    OpenBLAS 0.3.28 crashes in one if its count was raised since it started, as it is here.
    """
    rng = np.random.default_rng(0)
    A = sparse.kron(sparse.identity(count), rng.normal(size=(8, 8)))
    return Problem(rng.normal(size=8 * count), A, np.ones(8 * count), lb=-1, ub=1)


def counts_during(problem, threads):
    seen = set()
    options = {"Display": "off", "Threads": threads, "MaxIterations": 1}
    coneprog(problem, options, callback=lambda record: seen.update(counts()))
    return seen


@pytest.fixture(autouse=True)
def own_threads():
    counts_during(blocks(1000), 1)  # Any library that a solve brings in is loaded now.
    if not counts():
        pytest.skip("needs a BLAS whose thread count belongs to the process")
    original = threadpool_info()
    set_counts(OWN)
    yield
    after = counts()
    set_counts({each["prefix"]: each["num_threads"] for each in original})
    assert after == {OWN}


def set_counts(limits):
    """Set counts for good, from a thread that ends, since threadpoolctl lets one thread rule."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(threadpool_limits, limits).result()


@pytest.mark.parametrize(("threads", "expected"), [(0, OWN), (1, 1), (2, 2), (99, OWN)])
def test_option_is_an_upper_limit_on_large_problems(threads, expected):
    assert counts_during(blocks(1000), threads) == {expected}


def test_small_problem_leaves_blas_alone():
    assert counts_during(blocks(1), 1) == {OWN}


def test_limit_ends_with_an_exception():
    with pytest.raises(ZeroDivisionError):
        coneprog(blocks(1000), {"Threads": 1}, callback=lambda record: 1 / 0)


def test_limits_of_threads_may_overlap_in_any_order():
    first, second = limited_blas(1), limited_blas(2)
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        assert one.submit(counts).result() == {1}
        one.submit(first.__exit__, None, None, None).result()
        assert other.submit(counts).result() == {2}
        other.submit(second.__exit__, None, None, None).result()


@pytest.mark.parametrize("users_limit", [1, 2])
@pytest.mark.parametrize("order", ["SUsu", "USus", "SUus", "USsu"])
def test_a_users_block_may_overlap_a_solve_in_any_order(order, users_limit):
    """S and s are the start and end of a solve, and U and u those of the user's block."""
    solve, user = limited_blas(1), contextlib.ExitStack()
    with ThreadPoolExecutor(1) as solver, ThreadPoolExecutor(1) as other:
        events = {
            "S": (solver, solve.__enter__),
            "s": (solver, solve.__exit__, None, None, None),
            "U": (other, lambda: user.enter_context(threadpool_limits(users_limit))),
            "u": (other, user.close),
        }
        expected = {"": OWN, "U": users_limit, "S": 1, "SU": 1}
        active = set()
        for event in order:
            pool, *call = events[event]
            pool.submit(*call).result()
            active ^= {event.upper()}
            assert counts() == {expected["".join(sorted(active))]}


def test_a_count_set_for_good_during_a_solve_stays():
    with limited_blas(1):
        set_counts(3)
        assert counts() == {1}
    assert counts() == {3}
    set_counts(OWN)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_child_inherits_no_limit_and_no_lock():
    with limited_blas(1), _threads._ledger._lock, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking with threads
        child = os.fork()
        if not child:
            is_right = False
            try:
                is_right = not _threads._ledger._lock.locked() and counts() == {OWN}
                is_right = is_right and counts_during(blocks(1000), 1) == {1}
            finally:
                os._exit(not is_right)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize(("problems", "threads", "each"), [(8, 0, 1), (2, 0, 2), (2, 2, 1)])
def test_batch_shares_out_the_cores(monkeypatch, problems, threads, each):
    monkeypatch.setattr(_batch, "usable_cores", lambda: 4)
    monkeypatch.setattr(_batch, "solve", lambda *_, **__: counts())
    assert solve_many([blocks(1)] * problems, {"Threads": threads}) == [{each}] * problems
