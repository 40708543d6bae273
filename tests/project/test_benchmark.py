"""The benchmark's grading, its limits and its figures."""

import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("resource", reason="the benchmark needs a system that forks")

from benchmarks import corpus, report, scaling
from benchmarks.comparison import best_peer, by_solver, iteration_ratio, time_ratio
from benchmarks.conic import ConicForm
from benchmarks.grading import Answer, Reference, grade
from benchmarks.isolation import ChildError, ChildTimeoutError, in_child, measure
from benchmarks.records import Record, read_records
from benchmarks.solvers import Contestant, Prepared
from coneprog import Problem, write

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

LIMIT = 60
AT_LEAST_ONE = Problem([1], lb=1)


def reference(expected="optimal", objective=1.0):
    return Reference("set", "name", Path("file"), expected, objective)


def answer(x, verdict="optimal", claimed=True):
    multipliers = ConicForm(AT_LEAST_ONE).multipliers(np.ones(1))
    return Answer("status", verdict, claimed, 3, np.array([x]), multipliers)


def record(problem, solver, seconds, outcome="solved", iterations=10):
    fields = {"outcome": outcome, "iterations": iterations, "seconds": float(seconds)}
    return Record("set", problem, "file", solver, size=1, **fields)


@pytest.mark.parametrize(
    ("given", "expected", "outcome"),
    [
        (answer(1.0), reference(), "solved"),
        (answer(1.0, claimed=False), reference(), "solved"),
        (answer(0.99), reference(), "wrong"),
        (answer(np.nan), reference(), "wrong"),
        (answer(0.99, claimed=False), reference(), "missed"),
        (answer(1.0), reference(objective=1.001), "missed"),
        (answer(1.0, verdict=None), reference(), "missed"),
        (answer(1.0, verdict="infeasible"), reference("infeasible"), "wrong"),
        (answer(-1.0, verdict="unbounded"), reference("unbounded"), "wrong"),
    ],
)
def test_grades(given, expected, outcome):
    assert grade(AT_LEAST_ONE, expected, given)[0] == outcome


def test_a_good_certificate_against_the_reference_is_wrong():
    problem, ray = Problem([-1], lb=0), answer(1.0, verdict="unbounded")
    assert grade(problem, reference("unbounded"), ray)[0] == "solved"
    assert grade(problem, reference("infeasible"), ray)[0] == "wrong"


class Scripted(Contestant):
    """Gives the answer that its script holds for the tolerance."""

    name = "scripted"

    def __init__(self, script):
        self.script = script

    def takes(self, problem):
        return True

    def prepare(self, problem, tolerance):
        return Prepared(lambda: self.script[tolerance], lambda given: given)


@pytest.mark.parametrize(
    ("loose", "tight", "summary"),
    [
        (answer(1.0), answer(0.0), ("solved", 1e-6, False)),
        (answer(0.0), answer(1.0), ("solved", 1e-8, True)),
        (answer(0.0), answer(1.0, verdict=None), ("wrong", 1e-6, True)),
        (answer(1.0, verdict=None), answer(0.0), ("wrong", 1e-8, True)),
    ],
)
def test_the_run_that_passes_counts(loose, tight, summary):
    result = corpus.run(AT_LEAST_ONE, reference(), Scripted({1e-6: loose, 1e-8: tight}), LIMIT)
    assert (result.outcome, result.tolerance, result.ever_wrong) == summary


def test_a_child_is_killed_at_the_limit():
    with pytest.raises(ChildTimeoutError):
        in_child(lambda: measure(lambda: time.sleep(LIMIT), 0.05))


def test_a_child_that_fails_is_reported():
    with pytest.raises(ChildError, match="ZeroDivisionError"):
        in_child(lambda: 1 / 0)
    with pytest.raises(ChildError, match="exit code 3"):
        in_child(lambda: os._exit(3))


def test_memory_is_the_growth_during_the_call():
    def job():
        np.ones(20_000_000).sum()
        return measure(lambda: np.ones(5_000_000).sum(), LIMIT).memory

    memory = in_child(job)
    if memory is None:
        pytest.skip("this system cannot reset the peak")
    assert 35e6 < memory < 60e6


RECORDS = [
    record("a", "clarabel", 8, iterations=40),
    record("b", "clarabel", 2),
    record("c", "clarabel", 0.001, "wrong"),
    record("a", "ecos", 2),
    record("b", "ecos", 0.5),
    record("a", "highs", 0.01),
    *(record(problem, "coneprog", 1) for problem in "abc"),
    record("a", "coneprog:LinearSolver=schur", 0.25),
    record("a", "coneprog:LinearSolver=normal", 3),
    record("b", "coneprog:LinearSolver=normal", 1),
]


def test_ratios_are_geometric_means_on_common_problems():
    solvers = by_solver(RECORDS)
    assert time_ratio(solvers["clarabel"], solvers["coneprog"]) == pytest.approx(4)
    assert iteration_ratio(solvers["clarabel"], solvers["coneprog"]) == pytest.approx(2)
    assert time_ratio(best_peer(solvers), solvers["coneprog"]) == pytest.approx(1)


def test_the_report():
    text = report.markdown(RECORDS)
    assert "| clarabel | 2 of 3 | 1 | 20.00 | 2 | 2.00 | 4.00 |" in text
    assert "best explicit LinearSolver: 2.00 (2 in common)" in text
    assert "| `b` (ecos) | 0.50 | 1.00 | 2.00 |" in text


def test_the_summary_pools_sets_and_names_the_worst_problem():
    sets = {"a": "powerflow", "b": "socp_large", "c": "socp_large"}
    text = report.markdown([replace(run, set=sets[run.problem]) for run in RECORDS])
    assert "| powerflow, socp_large | 3 of 3 | 0 | clarabel | 2 | 4.00 |" in text
    assert "peer's: 2.00 (`b`, ecos). Problems above 2: 0." in text


def test_later_results_replace_earlier_ones(tmp_path):
    path = tmp_path / "results.jsonl"
    again = replace(RECORDS[0], seconds=5.0)
    path.write_text("".join(f"{run.to_json()}\n" for run in [*RECORDS, again]))
    assert read_records([path]) == [again, *RECORDS[1:]]
    path.write_text('{"set": ')
    with pytest.raises(ValueError, match="line 1"):
        read_records([path])


def test_the_profile():
    pytest.importorskip("matplotlib")
    from benchmarks.profiles import draw

    curves = {curve.get_label(): curve.get_data() for curve in draw(RECORDS).axes[0].patches}
    assert curves["ecos"].edges.tolist() == [1, 1, 200, 200]
    assert curves["ecos"].values.tolist() == [0, 1 / 3, 2 / 3]


def test_the_chain_measures_a_path():
    problem = scaling.chain(4)
    heights_and_lengths = np.array([0.0, 2.0, 5.0, 7.0, 9.0])
    (block,) = problem.cones
    assert (block.G @ heights_and_lengths - block.h).tolist() == [7, 1, 2, 9, 1, 3]
    assert problem.f @ heights_and_lengths == 16


def test_the_command_from_files_to_the_report(tmp_path, capsys):
    (tmp_path / "small").mkdir()
    write(Problem([1, 2], A=[[-1, -1]], b=[-3], lb=0), tmp_path / "small" / "cheap.cbf")
    write(Problem([1, 1], A=[[1, 1]], b=[-1], lb=0), tmp_path / "small" / "empty.mps")
    write(Problem([-1, 0], A=[[1, -1]], b=[1], lb=0), tmp_path / "small" / "open.mps")
    (tmp_path / "reference.csv").write_text(
        "set,name,file,expected,objective\n"
        "small,cheap,cheap.cbf,optimal,3\n"
        "small,empty,empty.mps,infeasible,\n"
        "small,open,open.mps,unbounded,\n"
    )
    solvers, out = ["coneprog", "coneprog:Presolve=false,no-cholmod"], tmp_path / "results.jsonl"
    corpus.main([str(tmp_path), "--solvers", *solvers, "--out", str(out)])
    printed = capsys.readouterr().out
    assert all(f"| {solver} | 3 of 3 | 0 |" in printed for solver in solvers)
    report.main([str(out)])
    assert capsys.readouterr().out == printed
