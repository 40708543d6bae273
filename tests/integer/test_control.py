"""Limits, the callback, first points, the log, and the other ways in."""

import _thread
import gc
import json
import pickle
import signal
import threading
import time

import numpy as np
import pytest

from coneprog import Solver, coneprog, plot_convergence, read, solve_many, verify, write
from coneprog._cli.commands import main
from coneprog._integer import frontier
from coneprog._integer.progress import Progress

from .problems import (
    OFF,
    assert_brackets,
    assert_solves,
    enumerated,
    market_split,
    random_problem,
    subset_regression,
)

PROBLEM, OPTIMUM = subset_regression(12, 5, seed=1)
# Far more than a stop takes on a busy machine, and far less than the search would.
PROMPTLY = 10


def test_the_node_limit_gives_the_best_point_and_a_true_bound():
    result = coneprog(PROBLEM, OFF | {"MaxNodes": 9})
    assert result.exitflag == 2
    assert 1 <= result.output.numnodes <= 9
    assert "MaxNodes" in result.output.message
    assert_brackets(PROBLEM, result, OPTIMUM)
    assert result.output.relativegap == pytest.approx(1 - result.output.bound / result.fval)


@pytest.mark.parametrize("limit", [{"MaxTime": 1e-9}, {"MaxNodes": 0}])
def test_a_stop_before_any_point_gives_flag_0(limit):
    result = coneprog(PROBLEM, OFF | limit)
    assert (result.exitflag, result.x, result.fval) == (0, None, None)
    assert result.output.bound <= OPTIMUM


def test_the_time_limit_stops_a_hard_search():
    problem = market_split(6)
    result = coneprog(problem, OFF | {"MaxTime": 0.3})
    assert result.exitflag in (0, 2)
    assert "MaxTime" in result.output.message
    assert 0.3 <= result.output.time < PROMPTLY


def test_every_method_reads_the_clock_between_its_steps(monkeypatch):
    reads, read_clock = [0], Progress.time_left

    def time_left(self):
        reads.append(self.nodes)
        return read_clock(self)

    monkeypatch.setattr(Progress, "time_left", time_left)
    problem = market_split(5)
    problem = problem.replace(H=np.diag(1.0 - problem.integrality))
    assert coneprog(problem, OFF | {"MaxNodes": 30_000}).output.numnodes > 20_000
    assert np.diff(reads).max() <= 1000


def test_the_callback_sees_the_gap_close_and_can_stop_it():
    records = []
    coneprog(PROBLEM, OFF, callback=records.append)
    values = [record.fval for record in records if not np.isnan(record.fval)]
    assert (np.diff(values) <= 0).all()
    assert (np.diff([record.bound for record in records]) >= 0).all()
    result = coneprog(PROBLEM, OFF, callback=lambda record: record.relativegap < np.inf)
    assert result.exitflag == 2
    assert_brackets(PROBLEM, result, OPTIMUM)


def test_ctrl_c_ends_a_hard_search(request):
    # A job in the background starts with the signal ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    # Python drops an interrupt that lands in a hook of the collector, and JAX installs one.
    gc.disable()
    request.addfinalizer(gc.enable)
    timer, began = threading.Timer(0.3, _thread.interrupt_main), time.perf_counter()
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        coneprog(market_split(6), OFF | {"MaxTime": 60})
    assert time.perf_counter() - began < PROMPTLY


def test_an_earlier_result_is_the_first_point():
    best = coneprog(PROBLEM, OFF)
    result = coneprog(PROBLEM, OFF | {"MaxNodes": 0}, warmstart=best)
    assert result.exitflag == 2
    assert result.fval == pytest.approx(OPTIMUM, rel=1e-4)


def test_an_earlier_result_that_is_no_longer_feasible_is_passed_over():
    tighter, optimum = subset_regression(12, 2, seed=1)
    assert_solves(tighter, coneprog(tighter, OFF, warmstart=coneprog(PROBLEM, OFF)), optimum)
    with pytest.raises(ValueError, match="warmstart does not fit"):
        coneprog(tighter, OFF, warmstart=coneprog([1], lb=0, options=OFF))


def test_a_looser_gap_takes_fewer_nodes():
    loose = coneprog(PROBLEM, OFF | {"RelativeGapTolerance": 0.5})
    assert loose.exitflag == 1
    assert loose.output.relativegap <= 0.5
    assert loose.output.numnodes < coneprog(PROBLEM, OFF).output.numnodes
    assert_brackets(PROBLEM, loose, OPTIMUM)


def test_the_log_shows_the_history(capsys):
    result = coneprog(PROBLEM, {"Display": "iter"})
    header, *lines, message = capsys.readouterr().out.splitlines()
    assert " ".join(header.split()) == "Nodes Best Fval Bound Relative Gap Time"
    assert message == "Optimal solution found."
    assert len(lines) == len(result.output.history)
    output = result.output
    last = output.numnodes, result.fval, output.bound, output.relativegap
    assert [float(word) for word in lines[-1].split()[:4]] == pytest.approx(last, rel=1e-6)


def test_the_plot_shows_the_best_value_and_the_bound():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    result = coneprog(PROBLEM, OFF)
    best, bound = plot_convergence(result, figure.add_subplot()).lines
    assert (best.get_ydata()[-1], bound.get_ydata()[-1]) == (result.fval, result.output.bound)


def test_verify_notices_a_fraction_and_a_violation():
    result = coneprog(PROBLEM, OFF)
    assert verify(PROBLEM, result)
    fractional, infeasible = result.x.copy(), result.x.copy()
    fractional[12 + result.x[12:].argmax()] = 0.9
    infeasible[12:] = 1
    assert verify(PROBLEM, result._replace(x=fractional)).integrality == pytest.approx(0.1)
    assert not verify(PROBLEM, result._replace(x=fractional))
    assert not verify(PROBLEM, result._replace(x=infeasible))


def test_runs_repeat_exactly():
    first, second = (coneprog(PROBLEM, OFF | {"Threads": threads}) for threads in (1, 2))
    second = pickle.loads(pickle.dumps(second))
    assert first.x.tolist() == second.x.tolist()
    histories = [repr([record[:4] for record in run.output.history]) for run in (first, second)]
    assert histories[0] == histories[1]


def test_a_full_frontier_goes_depth_first_and_still_finds_the_optimum(monkeypatch):
    sizes, push = [], frontier.Frontier.push
    monkeypatch.setattr(
        frontier.Frontier, "push", lambda self, node: (push(self, node), sizes.append(len(self)))
    )
    problem, optimum = subset_regression(16, 7, seed=1)
    coneprog(problem, OFF)
    depth = 16
    assert max(sizes) > depth + 2
    sizes.clear()
    monkeypatch.setattr(frontier, "MOST_BYTES", 4000)
    assert_solves(problem, coneprog(problem, OFF), optimum)
    assert max(sizes) <= depth + 2


def test_a_solver_follows_its_updates():
    solver = Solver(PROBLEM, OFF)
    assert_solves(PROBLEM, solver.solve(), OPTIMUM)
    tighter, optimum = subset_regression(12, 2, seed=1)
    solver.update(b=tighter.b)
    assert_solves(tighter, solver.solve(), optimum)
    solver.update(integrality=None)
    assert solver.solve().fval < optimum - 1
    solver.update(integrality=tighter.integrality)
    assert_solves(tighter, solver.solve(), optimum)


def test_a_batch_gives_each_problem_its_own_answer():
    problems = [random_problem("lorentz", seed) for seed in range(4)]
    for problem, result in zip(problems, solve_many(problems, OFF), strict=True):
        assert_solves(problem, result, enumerated(problem))


@pytest.mark.parametrize("suffix", ["cbf", "mps", "lp", "mat"])
def test_files_keep_the_integers_on_request(suffix, tmp_path):
    problem, path = random_problem("linear", 1), tmp_path / f"problem.{suffix}"
    write(problem, path)
    stored = read(path, integers=True)
    assert_solves(stored, coneprog(stored, OFF), enumerated(problem))
    with pytest.warns(UserWarning, match="integers=True"):
        assert read(path).integrality is None


def test_the_command_line_searches_with_the_switch(tmp_path, capsys):
    write(PROBLEM, path := tmp_path / "subset.mat")

    def solved(*arguments):
        status = main(["solve", str(path), "--json", *arguments])
        return status, json.loads(capsys.readouterr().out)

    status, report = solved("--integers")
    assert (status, report["fval"]) == (0, pytest.approx(OPTIMUM, rel=1e-4))
    status, report = solved("--integers", "--max-nodes", "9")
    assert (status, report["exitflag"]) == (8, 2)
    assert report["output"]["bound"] < OPTIMUM
    assert solved()[1]["fval"] < OPTIMUM - 0.1
