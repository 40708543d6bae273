"""Runs coneprog beside its peers on a corpus of problem files, and grades every answer.

The corpus folder holds one folder for each set, and reference.csv with the columns set, name,
file, expected (optimal, infeasible or unbounded) and objective.
"""

import argparse
import math
import os
import statistics
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np

import coneprog
from coneprog import Problem

from .comparison import is_ours
from .grading import Reference, grade, read_references
from .isolation import ChildError, ChildTimeoutError, Measurement, in_child, measure
from .peers import PEERS
from .records import Record
from .report import markdown
from .solvers import OURS, WITHOUT_CHOLMOD, Coneprog, Contestant, Prepared

TOLERANCES = (1e-6, 1e-8)
MAX_SIZE = 10**8  # The large sets exceed the limit that guards `read` against hostile files.
INSTALLING = "The peers are in the bench extra, and in Debian's dsdp and coinor-csdp."
OUTCOMES = ("solved", "wrong", "missed")


def run(problem: Problem, reference: Reference, solver: Contestant, time_limit: float) -> Record:
    """Solve at each tolerance in turn, until a run passes or meets the time limit."""
    blank = Record(reference.set, reference.name, reference.path.name, solver.name, _size(problem))

    def attempt(tolerance: float) -> Record:
        warm_up(solver, problem)
        prepared = solver.prepare(problem, tolerance)
        measured = _measure(prepared, time_limit)
        answer = prepared.translate(measured.value)
        outcome, reason = grade(problem, reference, answer)
        return replace(
            blank,
            outcome=outcome,
            note=reason or answer.status,
            tolerance=tolerance,
            iterations=answer.iterations,
            seconds=measured.seconds,
            memory=measured.memory,
        )

    attempts = []
    for tolerance in TOLERANCES:
        try:
            attempts.append(in_child(lambda: attempt(tolerance)))  # noqa: B023
        except ChildError as error:
            attempts.append(replace(blank, note=str(error), tolerance=tolerance))
            if isinstance(error, ChildTimeoutError):
                break
        if attempts[-1].outcome == "solved":
            break
    # A wrong answer stands unless the other run passes, and is remembered even then.
    counted = min(reversed(attempts), key=lambda record: OUTCOMES.index(record.outcome))
    return replace(counted, ever_wrong=any(record.outcome == "wrong" for record in attempts))


def _measure(prepared: Prepared, time_limit: float) -> Measurement[Any]:
    """A program's time is its own, in the same repeats; its memory is not seen.

    The median counts, since lines that are read late can make a run look instant.
    """
    if prepared.seconds is None:
        return measure(prepared.solve, time_limit)
    values = []
    measure(lambda: values.append(prepared.solve()), time_limit)
    return Measurement(values[0], statistics.median(map(prepared.seconds, values)), None)


def warm_up(solver: Contestant, problem: Problem) -> None:
    """Pay for late imports and first calls on a tiny problem that the solver can take."""
    semidefinite = any(block.kind == "semidefinite" for block in problem.cones)
    cones = [coneprog.semidefinitecones(np.eye(3), np.zeros(3))] if semidefinite else []
    tiny = Problem([1, 2, 3], A=[[-1, -1, -1], [1, 2, 1]], b=[-1, 5], lb=0, cones=cones)
    solver.prepare(tiny, TOLERANCES[0]).solve()


def run_corpus(arguments: argparse.Namespace, solvers: list[Contestant]) -> Iterator[Record]:
    """Read each chosen file once, and run every solver that has its features."""
    for reference in _chosen(arguments):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Integer variables are relaxed on purpose.
            problem = coneprog.read(reference.path, max_size=MAX_SIZE)
        if len(problem.f) <= arguments.max_variables:
            for solver in solvers:
                if solver.takes(problem):
                    limit = arguments.time_limit
                    if not is_ours(solver.name):
                        limit = min(limit, arguments.peer_time_limit)
                    yield run(problem, reference, solver, limit)


def contestants(names: Sequence[str], options: Sequence[str]) -> list[Contestant]:
    """Create the named solvers; `options` go to each appearance of ours."""
    solvers: list[Contestant] = []
    for name in names:
        head, _, settings = name.partition(":")
        if head == OURS:
            solvers.append(Coneprog([*options, *filter(None, settings.split(","))]))
        elif name not in PEERS:
            raise ValueError(f"unknown solver {name}; choose from {', '.join([OURS, *PEERS])}")
        else:
            try:
                solvers.append(PEERS[name]())
            except ImportError as error:
                print(f"Skipping {name}: {error}. {INSTALLING}", file=sys.stderr)
    return solvers


def _chosen(arguments: argparse.Namespace) -> list[Reference]:
    return [
        reference
        for reference in read_references(arguments.corpus)
        if (reference.set in arguments.sets if arguments.sets else _is_continuous(reference.set))
        and any(fnmatch(reference.name, pattern) for pattern in arguments.problems)
    ]


def _is_continuous(name: str) -> bool:
    """The optima of the other sets are those with integers, which the peers lack."""
    return not name.startswith("mi_")


def _size(problem: Problem) -> int:
    matrices = [problem.A, problem.Aeq, problem.H, *(block.G for block in problem.cones)]
    matrices += [soc.A for soc in problem.socConstraints]
    return len(problem.f) + sum(int(matrix.size) for matrix in matrices if matrix is not None)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.corpus", description=__doc__)
    add = parser.add_argument
    add("corpus", type=Path, help="the corpus folder")
    add("--sets", nargs="+", metavar="SET", help="default: all without integers")
    add("--problems", nargs="+", default=["*"], metavar="GLOB", help="patterns for their names")
    add(
        "--solvers",
        nargs="+",
        default=[OURS, *PEERS],
        metavar="SOLVER",
        help=f"default: {OURS} {' '.join(PEERS)}. Ours may appear again with settings, as in "
        f"{OURS}:LinearSolver=schur,Presolve=false or {OURS}:{WITHOUT_CHOLMOD}",
    )
    add("--option", action="append", default=[], metavar="NAME=VALUE", help=f"for every {OURS}")
    add("--time-limit", type=float, default=120, metavar="SECONDS", help="default: 120")
    add("--peer-time-limit", type=float, default=math.inf, metavar="SECONDS", help="a shorter one")
    add("--max-variables", type=int, default=sys.maxsize, metavar="N", help="skip larger problems")
    add("--out", type=Path, default=os.devnull, metavar="FILE", help="append results as JSON lines")
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    """Log each result on standard error as it comes, then print the report."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    try:
        solvers = contestants(arguments.solvers, arguments.option)
        known_sets = {reference.set for reference in read_references(arguments.corpus)}
        out = arguments.out.open("a", encoding="utf-8")
    except (OSError, TypeError, ValueError) as error:
        parser.error(str(error))
    records = []
    with out:
        if unknown := set(arguments.sets or []) - known_sets:
            parser.error(f"no set {min(unknown)}; choose from {', '.join(sorted(known_sets))}")
        if not (arguments.time_limit > 0 and arguments.peer_time_limit > 0):
            parser.error("the time limit must be positive")
        for record in run_corpus(arguments, solvers):
            records.append(record)
            print(record.to_json(), file=out, flush=True)
            print(record, file=sys.stderr, flush=True)
    if not records:
        parser.error("no chosen solver takes a chosen problem")
    print(markdown(records))


if __name__ == "__main__":
    main()
