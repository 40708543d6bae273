"""Judges every solver's answers by one standard, on the problem as it was read."""

import csv
from dataclasses import asdict, dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from coneprog import Multipliers, Problem, Result, verify

from .conic import Vector

MEASURE_TOLERANCE = 1e-6
OBJECTIVE_TOLERANCE = 1e-4
EXITFLAGS = {"optimal": 1, "infeasible": -2, "unbounded": -3}


@dataclass(frozen=True)
class Reference:
    """One row of a corpus's reference.csv."""

    set: str
    name: str
    path: Path
    expected: str
    objective: float | None


@dataclass(frozen=True)
class Answer:
    """What a solver returned, in our terms.

    `verdict` is a key of EXITFLAGS, or None if the solver gave up. It is `claimed` unless the
    solver only called it "almost" so. `x` is the solution or the ray, and `multipliers` are the
    duals or the proof of infeasibility.
    """

    status: str
    verdict: str | None
    claimed: bool
    iterations: int
    x: Vector | None = None
    multipliers: Multipliers | None = None


def read_references(corpus: Path) -> list[Reference]:
    """List the problems of a corpus folder."""
    with (corpus / "reference.csv").open(newline="", encoding="utf-8") as file:
        return [
            Reference(
                row["set"],
                row["name"],
                corpus / row["set"] / row["file"],
                row["expected"],
                float(row["objective"]) if row["objective"] else None,
            )
            for row in csv.DictReader(file)
        ]


def grade(problem: Problem, reference: Reference, answer: Answer) -> tuple[str, str]:
    """Return "solved", "missed" or "wrong", and the reason for the last two."""
    if answer.verdict is None:
        return "missed", answer.status
    failure = "wrong" if answer.claimed else "missed"
    if reason := _failed_check(problem, answer):
        return failure, f"{answer.status}, but {reason}"
    if answer.verdict != reference.expected:
        # A point that passes the measures is no false claim, even on an infeasible problem.
        outcome = "missed" if answer.verdict == "optimal" else failure
        return outcome, f"{answer.status}, but the problem is {reference.expected}"
    if answer.verdict == "optimal" and reference.objective is not None:
        error = abs(_fval(problem, answer.x) - reference.objective) / (1 + abs(reference.objective))
        if not error <= OBJECTIVE_TOLERANCE:
            return "missed", f"{answer.status}, but the objective is off by {error:.1e}"
    return "solved", ""


def _fval(problem: Problem, x: Vector | None) -> float:
    if x is None:
        return np.nan
    quadratic = 0.0 if problem.H is None else x @ (problem.H @ x) / 2
    return float(quadratic + problem.f @ x + problem.constant)


def _failed_check(problem: Problem, answer: Answer) -> str:
    """Name the worst measure that `verify` finds too large, if there is one."""
    flag = EXITFLAGS[str(answer.verdict)]
    # Of the output, `verify` reads the certificate alone.
    output: Any = SimpleNamespace(certificate=answer.multipliers if flag == -2 else answer.x)
    result = Result(answer.x, None, flag, output, answer.multipliers)
    measures = asdict(verify(problem, result, MEASURE_TOLERANCE))
    if measures.pop("ok"):
        return ""
    failed = [(value, name) for name, value in measures.items() if value > MEASURE_TOLERANCE]
    value, name = max(failed, default=(np.nan, "a measure"))
    return f"{name} is {value:.1e}"
