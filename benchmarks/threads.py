"""Measures the throughput of solve_many, what BLAS threads gain, and memory over many solves."""

import argparse
import resource
import time
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from coneprog import Problem, Solver, lorentzcones, solve_many

from .report import table
from .tiny import with_coneprog

QUIET = {"Display": "off"}
BATCH, ROUNDS = 40, 10
DENSE_SIZES = (100, 200, 400, 800, 1600)


def dense_problem(n: int, seed: int) -> Problem:
    """A linear objective over 2 n random half-spaces within a ball."""
    rng = np.random.default_rng(seed)
    ball = lorentzcones(sp.eye(n + 1, n, -1), np.r_[-1, np.zeros(n)])
    return Problem(rng.normal(size=n), rng.normal(size=(2 * n, n)), np.ones(2 * n), cones=ball)


def sparse_problem(n: int, seed: int) -> Problem:
    """Total-variation denoising of n points in the plane, with bounds t on their distances."""
    rng = np.random.default_rng(seed)
    differences = sp.kron(sp.eye(n - 1, n, 1) - sp.eye(n - 1, n), sp.eye(2))
    t_rows = 2 * (n - 1) + np.arange(n - 1)
    by_cone = np.c_[t_rows, np.arange(2 * (n - 1)).reshape(-1, 2)].ravel()
    G = sp.block_diag([differences, sp.eye(n - 1)], format="csr")[by_cone]
    return Problem(
        np.r_[-rng.normal(size=(n, 2)).cumsum(axis=0).ravel(), np.full(n - 1, 5.0)],
        H=sp.diags(np.r_[np.ones(2 * n), np.zeros(n - 1)]),
        cones=lorentzcones(G, 0, [3] * (n - 1)),
    )


def best_times(run: Callable[[int], object]) -> tuple[float, float]:
    """The least seconds of `run(1)` and of `run(2)`, which take turns."""

    def seconds(threads: int) -> float:
        began = time.perf_counter()
        run(threads)
        return time.perf_counter() - began

    one, two = np.min([[seconds(1), seconds(2)] for _ in range(ROUNDS)], axis=0)
    return one, two


def batch_row(problems: list[Problem]) -> list[object]:
    results = {}

    def run(threads: int) -> None:
        results[threads] = solve_many(problems, {"Threads": threads})

    one, two = best_times(run)
    same = sum(
        a.exitflag == 1 and np.array_equal(a.x, b.x) for a, b in zip(*results.values(), strict=True)
    )
    return [f"{same} of {BATCH}", 1e3 * one / BATCH, 1e3 * two / BATCH, one / two]


def blas_row(n: int) -> list[object]:
    """One solve at a time."""
    solver = Solver(dense_problem(n, 0))

    def run(threads: int) -> None:
        solver.options = QUIET | {"Threads": threads, "MaxIterations": 4}
        solver.solve(warmstart=False)

    one, two = best_times(run)
    flops = solver._workspace._method.newton.solver.factor_flops
    return [n, f"{flops:.1e}", 1e3 * one, 1e3 * two, one / two]


def memory_rows(solves: int) -> Iterator[list[object]]:
    """Whole calls and updates with warm solves, in turn."""
    problem = dense_problem(5, 0)
    solver = Solver(problem, QUIET)
    for done in range(2, solves + 1, 2):
        with_coneprog()
        solver.update(f=problem.f + np.sin(done))
        solver.solve()
        if done in (solves // 100, solves // 10, solves):
            yield [f"{done:,}", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solves", type=int, default=100_000, help="for the memory table")
    # First, since the peak that larger problems leave would hide a leak.
    print(table(["Small solves", "Peak memory, MiB"], memory_rows(parser.parse_args().solves)))
    batches = {
        "dense, 150 variables": [dense_problem(150, seed) for seed in range(BATCH)],
        "sparse, 600 variables": [sparse_problem(200, seed) for seed in range(BATCH)],
        "sparse, 6,000 variables": [sparse_problem(2000, seed) for seed in range(BATCH)],
    }
    times = ["One thread, ms", "Two threads, ms", "Gain"]
    rows = [[name, *batch_row(problems)] for name, problems in batches.items()]
    print(f"\n{table(['Batch', 'Same bits', *times], rows)}")
    print(f"\n{table(['Dense variables', 'Factor flops', *times], map(blas_row, DENSE_SIZES))}")


if __name__ == "__main__":
    main()
