"""solve_many on threads, processes and a Dask cluster."""

import io
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from coneprog import Problem, coneprog, solve_many
from coneprog._calls import batch as _batch
from tests.support.planted import planted_infeasible, planted_optimum, planted_unbounded

PLANTS = (planted_optimum, planted_optimum, planted_infeasible, planted_unbounded)
PROBLEMS = [plant(seed).problem for seed in range(3) for plant in PLANTS]
BAD = [{"f": [1, np.nan]}, "a file name"]


def check_batch(executor):
    results = solve_many(iter([BAD[0], *PROBLEMS, BAD[1]]), executor=executor)
    assert isinstance(results[0], ValueError)
    assert "f[1] is NaN" in str(results[0])
    assert isinstance(results[-1], TypeError)
    for problem, result in zip(PROBLEMS, results[1:-1], strict=True):
        alone = coneprog(problem, {"Display": "off"})
        assert result.exitflag == alone.exitflag
        assert np.array_equal(result.x, alone.x)


def test_default_threads_are_quiet_and_keep_the_order(capfd):
    check_batch(None)
    assert capfd.readouterr() == ("", "")


def test_callers_executor_stays_open():
    with ThreadPoolExecutor(3) as pool:
        check_batch(pool)
        assert pool.submit(abs, -1).result() == 1


def test_processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        check_batch(pool)
        unpicklable, result = solve_many([{"f": lambda: 0}, PROBLEMS[0]], executor=pool)
    assert isinstance(unpicklable, Exception)
    assert result.exitflag == 1


def test_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster) as client:
        check_batch(client.get_executor())


def test_shared_options_replace_those_of_the_problems(capsys):
    problem = PROBLEMS[0].replace(options={"MaxIterations": 2})
    assert solve_many([problem])[0].output.iterations == 2
    assert solve_many([problem], {"Display": "final"})[0].exitflag == 1
    assert capsys.readouterr().out == "Optimal solution found.\n"


def test_empty_batch():
    assert solve_many([]) == []


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((Problem([1]),), TypeError, "list of problems, not Problem"),
        (({"f": [1]},), TypeError, "list of problems, not dict"),
        (([], {"Treads": 1}), ValueError, "Did you mean 'Threads'"),
        (([], None, 4), TypeError, "executor must be an Executor"),
    ],
)
def test_mistakes_in_the_call_raise_at_once(arguments, error, message):
    with pytest.raises(error, match=message):
        solve_many(*arguments)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_long_batch_shows_progress_on_a_terminal_only(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_batch, "_PROGRESS_DELAY", 0)
    assert len(solve_many(PROBLEMS)) == len(PROBLEMS)
    assert (f"/{len(PROBLEMS)}" in stream.getvalue()) == is_terminal


def test_interrupt_stops_running_solves_and_drops_the_rest(monkeypatch):
    started = []

    def endless(problem, options, callback):
        started.append(problem)
        while not callback(None):
            pass

    def interrupted(future):
        raise KeyboardInterrupt

    monkeypatch.setattr(_batch, "solve", endless)
    monkeypatch.setattr(_batch, "_WATCHED_SIZE", 0)
    monkeypatch.setattr(_batch, "_outcome", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solve_many(PROBLEMS, {"Threads": 2})
    assert len(started) <= 2
