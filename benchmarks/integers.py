"""Runs coneprog beside SCIP on problems with integers, and grades every answer.

The corpus is that of `benchmarks.corpus`. Our time includes `Problem(...)`; SCIP's is that of
`optimize()` alone, without the building of its model in Python.
"""

import argparse
import json
import math
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatch
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import coneprog
from coneprog import Problem

from . import scip
from .arguments import builder
from .grading import Reference, read_references
from .isolation import ChildError, in_child, measure
from .report import table

GAP = 1e-4
# The reference optima hold to about 2e-5 of their size, or of 1 if they are smaller.
REFERENCE_ERROR = 2e-5
FEASIBILITY = 1e-6
# A solver that overruns its own time limit by this many seconds is killed.
GRACE = 10
MORE_PROVED, SPEED_UP, OTHER_SHARE = 1.25, 2, 13 / 17
_VERDICTS = {1: "optimal", -2: "infeasible", -3: "unbounded"}


class Answer(NamedTuple):
    """What a solver claims. `verdict` is empty without a proof, and `fval` None without a point."""

    verdict: str
    fval: float | None
    bound: float
    nodes: int
    is_feasible: bool = True


class Run(NamedTuple):
    """One graded solve, whose outcome is "proved", "open" or "wrong"."""

    set: str
    name: str
    solver: str
    outcome: str
    note: str
    seconds: float = math.nan
    nodes: int = 0
    fval: float | None = None
    bound: float | None = None


def run_ours(problem: Problem, time_limit: float) -> tuple[Answer, float]:
    options = {"Display": "off", "RelativeGapTolerance": GAP, "MaxTime": time_limit}
    import scipy.optimize  # noqa: F401 (a late import is no part of a solve)

    coneprog.coneprog([1, 1], [[-2, -2]], [-1], lb=0, integrality=[1, 1], options=options)
    build = builder(problem)
    measured = measure(
        lambda: coneprog.coneprog(
            build().replace(integrality=problem.integrality), options=options
        ),
        time_limit + GRACE,
    )
    result = measured.value
    x, output = result.x, result.output
    is_feasible = x is None or (
        (report := coneprog.verify(problem, result)).primalfeasibility <= FEASIBILITY
        and report.integrality == 0
    )
    verdict = _VERDICTS.get(result.exitflag, "")
    answer = Answer(verdict, result.fval, output.bound, output.numnodes, is_feasible)
    return answer, measured.seconds


def run_scip(problem: Problem, time_limit: float) -> tuple[Answer, float]:
    """SCIP's point is taken on trust, since its tolerances mean something else than ours."""
    seconds = []

    def solve() -> Answer:
        model = scip.model(problem)
        model.setParams({"limits/gap": GAP, "limits/time": min(time_limit, model.infinity())})
        began = time.perf_counter()
        model.optimize()
        seconds.append(time.perf_counter() - began)
        status = model.getStatus().replace("gaplimit", "optimal")
        return Answer(
            status if status in _VERDICTS.values() else "",
            model.getObjVal() if model.getNSols() else None,
            model.getDualbound(),
            model.getNTotalNodes(),
        )

    return measure(solve, time_limit + GRACE).value, min(seconds)


SOLVERS: dict[str, Callable[[Problem, float], tuple[Answer, float]]] = {
    "coneprog": run_ours,
    "scip": run_scip,
}


def grade(answer: Answer, reference: Reference, maximize: bool) -> tuple[str, str]:
    """The outcome, and why it is wrong or how far it is open."""
    if answer.verdict and answer.verdict != reference.expected:
        return "wrong", f"called {answer.verdict}"
    if not answer.is_feasible:
        return "wrong", "infeasible point"
    if answer.fval is not None and reference.expected == "infeasible":
        return "wrong", "a point, where there is none"
    if (optimum := reference.objective) is not None:
        sign, error = -1 if maximize else 1, REFERENCE_ERROR * max(1, abs(optimum))
        if sign * (answer.bound - optimum) > error:
            return "wrong", "bound beyond the optimum"
        if answer.fval is not None and sign * (optimum - answer.fval) > error + GAP * abs(optimum):
            return "wrong", "better than the optimum"
        if answer.verdict and abs(answer.fval - optimum) > error + GAP * abs(optimum):
            return "wrong", "not the optimum"
    if answer.verdict:
        return "proved", ""
    if not answer.fval:
        return "open", "no gap"
    return "open", f"gap {abs(1 - answer.bound / answer.fval):.2g}"


def runs(references: list[Reference], solvers: list[str], time_limit: float) -> Iterator[Run]:
    for reference in references:
        problem = coneprog.read(reference.path, integers=True)
        for solver in solvers:
            if solver == "scip" and not scip.takes(problem):
                continue
            run = partial(Run, reference.set, reference.name, solver)
            try:
                answer, seconds = in_child(partial(SOLVERS[solver], problem, time_limit))
            except ChildError as error:
                yield run("open", str(error))
            else:
                outcome, note = grade(answer, reference, problem.maximize)
                yield run(outcome, note, seconds, answer.nodes, answer.fval, answer.bound)


def summary(results: list[Run]) -> str:
    """Markdown: a line for each problem, and then the totals beside their targets."""
    solvers = list(dict.fromkeys(run.solver for run in results))
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for run in results:
        cell = f"{run.seconds:.2f} s" if run.outcome == "proved" else f"{run.outcome}: {run.note}"
        cells.setdefault((run.set, run.name), {})[run.solver] = cell
    lines = [[*key, *(row.get(solver, "") for solver in solvers)] for key, row in cells.items()]
    totals = [
        line for name in dict.fromkeys(key[0] for key in cells) for line in _totals(results, name)
    ]
    for solver in solvers:
        wrong = sum(run.solver == solver and run.outcome == "wrong" for run in results)
        target = _target("0", not wrong) if solver == "coneprog" else ["", ""]
        totals.append([f"Wrong answers of {solver}", str(wrong), *target])
    return "\n\n".join(
        [
            table(["Set", "Problem", *solvers], lines),
            table(["", "Measured", "Target", "Met"], totals),
        ]
    )


def _totals(results: list[Run], name: str) -> Iterator[list[str]]:
    """A set that SCIP ran is judged against it, and any other by the share that we prove."""
    own = [run for run in results if run.set == name]
    count = len({run.name for run in own})
    ours, theirs = (
        {run.name: run.seconds for run in own if (run.solver, run.outcome) == (solver, "proved")}
        for solver in SOLVERS
    )
    has_peer = any(run.solver == "scip" for run in own)
    if has_peer:
        yield [f"{name}: proved by scip", f"{len(theirs)} of {count}", "", ""]
    if any(run.solver == "coneprog" for run in own):
        needed = math.ceil(MORE_PROVED * len(theirs) if has_peer else OTHER_SHARE * count - 1e-9)
        target = _target(str(needed), len(ours) >= needed)
        yield [f"{name}: proved by coneprog", f"{len(ours)} of {count}", *target]
    if both := ours.keys() & theirs.keys():
        ratio = geometric_mean(theirs[key] / ours[key] for key in both)
        target = _target(str(SPEED_UP), ratio >= SPEED_UP)
        yield [f"{name}: speed-up on the {len(both)} that both prove", f"{ratio:.2f}", *target]


def _target(value: str, is_met: bool) -> list[str]:
    return [value, "yes" if is_met else "no"]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.integers", description=__doc__)
    add = parser.add_argument
    add("corpus", type=Path, help="the corpus folder")
    add("--sets", nargs="+", default=["mi_socp", "mi_other"], metavar="SET")
    add("--problems", nargs="+", default=["*"], metavar="GLOB", help="patterns for their names")
    add("--solvers", nargs="+", default=list(SOLVERS), choices=list(SOLVERS))
    add("--time-limit", type=float, default=30, metavar="SECONDS", help="default: 30")
    add("--out", type=Path, default=os.devnull, metavar="FILE", help="append results as JSON lines")
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    """Log each result on standard error as it comes, then print the summary."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    if "scip" in arguments.solvers and not find_spec("pyscipopt"):
        parser.error("pyscipopt is in the bench extra. Install it, or pass --solvers coneprog")
    if not arguments.time_limit > 0:
        parser.error("the time limit must be positive")
    try:
        references = [
            reference
            for reference in read_references(arguments.corpus)
            if reference.set in arguments.sets
            and any(fnmatch(reference.name, pattern) for pattern in arguments.problems)
        ]
        out = arguments.out.open("a", encoding="utf-8")
    except (OSError, ValueError) as error:
        parser.error(str(error))
    results = []
    with out:
        for run in runs(references, arguments.solvers, arguments.time_limit):
            results.append(run)
            print(json.dumps(run._asdict()), file=out, flush=True)
            line = f"{run.name:28} {run.solver:9} {run.outcome:7} {run.seconds:6.2f} s"
            print(f"{line} {run.nodes:8} nodes  {run.note}", file=sys.stderr, flush=True)
    if not results:
        parser.error("no chosen solver takes a chosen problem")
    print(summary(results))


if __name__ == "__main__":
    main()
