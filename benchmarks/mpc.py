"""Times `update` and a solve beside Clarabel's, along sequences of perturbed MPC problems."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

import clarabel
import numpy as np

from coneprog import Problem, Solver

from .conic import ConicForm, Vector
from .control import Plant, perturbation, plants
from .report import table
from .warm_start import AGREEMENT, options_for

TOLERANCE = 1e-6
STEPS, ROUNDS = 20, 3
DELTAS = (1e-3, 1e-2, 1e-1)

Changes = dict[str, Any]


class Run(NamedTuple):
    """One solver along one sequence. An objective is NaN where it found no solution."""

    seconds: float
    iterations: float
    objectives: list[float]


def perturbed_sequence(problem: Problem, delta: float) -> list[Changes]:
    """Costs and constants, each time perturbed anew."""
    rng = np.random.default_rng(0)
    return [
        perturbation(problem, "f", delta, rng) | perturbation(problem, "b", delta, rng)
        for _ in range(STEPS)
    ]


def closed_loop(plant: Plant, problem: Problem) -> list[Changes]:
    """The first state moves on by the first planned step each time."""
    solver, n, sequence = Solver(problem, options_for(TOLERANCE)), plant.states, []
    while len(sequence) < STEPS and (x := solver.solve().x) is not None:
        sequence.append({"beq": np.r_[x[n : 2 * n], problem.beq[n:]]})
        solver.update(**sequence[-1])
    return sequence


def pinned_in_turn(problem: Problem) -> list[Changes]:
    """Each time another variable with two bounds is fixed, at its value in the solution."""
    x, sequence = Solver(problem, options_for(TOLERANCE)).solve().x, []
    boxed = np.flatnonzero(np.isfinite(problem.ub - problem.lb))
    for j in np.resize(boxed, STEPS) if x is not None and boxed.size else ():
        lb, ub = problem.lb.copy(), problem.ub.copy()
        lb[j] = ub[j] = x[j]
        sequence.append({"lb": lb, "ub": ub})
    return sequence


def with_coneprog(problem: Problem, sequence: list[Changes], warmstart: bool) -> Run:
    solver, results = Solver(problem, options_for(TOLERANCE)), []
    solver.solve()
    began = time.perf_counter()
    for changes in sequence:
        solver.update(**changes)
        results.append(solver.solve(warmstart))
    return Run(
        (time.perf_counter() - began) / len(sequence),
        fmean(result.output.iterations for result in results),
        [result.fval - problem.constant if result.exitflag == 1 else np.nan for result in results],
    )


def with_clarabel(form: ConicForm, updates: list[Changes]) -> Run:
    """Its vectors are stacked beforehand, and presolve is off, or it would refuse updates."""
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = TOLERANCE
    cones = [clarabel.ZeroConeT(form.equalities), clarabel.NonnegativeConeT(form.orthant)]
    solver, results = clarabel.DefaultSolver(form.P, form.q, form.A, form.b, cones, settings), []
    solver.solve()
    began = time.perf_counter()
    for changes in updates:
        solver.update(**changes)
        results.append(solver.solve())
    return Run(
        (time.perf_counter() - began) / len(updates),
        fmean(result.iterations for result in results),
        [result.obj_val if str(result.status) == "Solved" else np.nan for result in results],
    )


def stacked_constants(problem: Problem) -> Vector:
    """ConicForm's b, without the cost of stacking the matrix."""
    constants = np.r_[problem.beq, problem.b, -problem.lb, problem.ub]
    return constants[np.isfinite(constants)]


def race(problem: Problem, sequence: list[Changes]) -> list[Run]:
    """The best rounds of a warm Solver, a cold one and Clarabel, which take turns."""
    form = ConicForm(problem)
    updates = [
        {"b": stacked_constants(problem.replace(**changes))}
        | ({"q": changes["f"]} if "f" in changes else {})
        for changes in sequence
    ]
    rounds = [
        [
            with_coneprog(problem, sequence, True),
            with_coneprog(problem, sequence, False),
            with_clarabel(form, updates),
        ]
        for _ in range(ROUNDS)
    ]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def summary(races: list[list[Run]]) -> Iterator[object]:
    warm, cold, peer = zip(*races, strict=True)
    ours, theirs = (np.concatenate([run.objectives for run in runs]) for runs in (warm, peer))
    bound = AGREEMENT * TOLERANCE
    yield f"{np.isclose(ours, theirs, bound, bound, equal_nan=True).sum()} of {ours.size}"
    for runs in (warm, cold, peer):
        microseconds = 1e6 * geometric_mean(run.seconds for run in runs)
        yield f"{microseconds:.0f} ({fmean(run.iterations for run in runs):.1f})"
    speedups = [b.seconds / a.seconds for a, b in zip(warm, peer, strict=True)]
    yield from (geometric_mean(speedups), min(speedups))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of the MPC collection")
    models = [(plant, plant.problem()) for plant in plants(parser.parse_args().folder)]
    rows = [
        [
            f"perturbed by {delta:g}",
            *summary([race(p, perturbed_sequence(p, delta)) for _, p in models]),
        ]
        for delta in DELTAS
    ]
    rows.append(["closed loop", *summary([race(p, closed_loop(plant, p)) for plant, p in models])])
    pinned = [(p, sequence) for _, p in models if (sequence := pinned_in_turn(p))]
    rows.append(["a variable fixed", *summary([race(p, sequence) for p, sequence in pinned])])
    print("Microseconds for an update and a solve (geometric mean), with mean iterations.\n")
    header = ["Sequence", "Same answer", "Warm", "Cold", "Clarabel", "Speed-up", "Least speed-up"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
