"""The step solvers compared, on the distance from a point to a sparse ellipsoid.

    minimise t  subject to  norm(x - point) <= t,  norm(A x - b) <= 1

A is tridiagonal but for one dense column. Each of the two large cones makes the normal equations
dense, so `normal` and `normal-dense` take cubic time. The other solvers keep the dense terms apart.
"""

import argparse
import timeit
import tracemalloc
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse

from coneprog import Problem, coneprog, secondordercone, verify

SIZES = (100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000)
QUICK_SIZES = (50, 100, 200)
STYLES = {"normal": "s-", "normal-dense": "D-", "augmented": "o-", "schur": "+--", "prodchol": "x:"}
# A solver that takes longer than this is not tried on the next size.
PATIENCE_SECONDS = 1.0


class Measurement(NamedTuple):
    size: int
    seconds: float
    megabytes: float
    distance: float


def distance_problem(size: int) -> Problem:
    """The problem in the variables (x, t), where x has `size` entries."""
    rng = np.random.default_rng(0)
    band = sparse.diags_array([-1.0, 4.0, -1.0], offsets=[-1, 0, 1], shape=(size, size - 1))
    A = sparse.hstack([band, rng.uniform(0.5, 1.5, (size, 1)), sparse.csr_array((size, 1))])
    b, point = rng.normal(size=(2, size)) * 10 / np.sqrt(size)
    t = np.eye(1, size + 1, size)[0]
    near_point = secondordercone(sparse.eye_array(size, size + 1), point, t, 0)
    in_ellipsoid = secondordercone(A, b, np.zeros(size + 1), -1)
    return Problem(t, socConstraints=[near_point, in_ellipsoid])


def measure(size: int, solver: str) -> Measurement:
    """Solve once for the peak memory, and again for the time, since tracing slows a solve."""
    problem = distance_problem(size)
    options = {"LinearSolver": solver, "Display": "off", "Threads": 1}
    tracemalloc.start()
    result = coneprog(problem, options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    if result.fval is None or not verify(problem, result):
        raise RuntimeError(f"{solver} failed at size {size}: {result.output.message}")
    times = timeit.repeat(lambda: coneprog(problem, options), number=1, repeat=3)
    return Measurement(size, min(times), peak / 1e6, result.fval)


def series(solver: str, sizes: tuple[int, ...]) -> list[Measurement]:
    """Measure and print growing sizes, for as long as the solver is quick."""
    coneprog(distance_problem(max(QUICK_SIZES)), {"LinearSolver": solver, "Display": "off"})
    found = []
    for size in sizes:
        found.append(last := measure(size, solver))
        print(f"{solver:13}{size:9}{last.seconds:10.4f}{last.megabytes:9.1f}{last.distance:11.5f}")
        if last.seconds > PATIENCE_SECONDS:
            break
    return found


def plot(results: dict[str, list[Measurement]], path: Path) -> None:
    """Draw time and memory against size."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    time_axes, memory_axes = figure.subplots(1, 2)
    for solver, found in results.items():
        sizes, seconds, megabytes, _ = zip(*found, strict=True)
        for axes, values in (time_axes, seconds), (memory_axes, megabytes):
            axes.loglog(sizes, values, STYLES[solver], fillstyle="none", markersize=8, label=solver)
    time_axes.set(xlabel="variables", ylabel="time (s)")
    memory_axes.set(xlabel="variables", ylabel="peak memory (MB)")
    for axes in (time_axes, memory_axes):
        axes.grid(alpha=0.3)
    time_axes.legend(title="LinearSolver")
    figure.suptitle("Distance from a point to a sparse ellipsoid with one dense column")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare the step solvers, and plot the result.")
    parser.add_argument("--quick", action="store_true", help="try small sizes only")
    parser.add_argument("--output", type=Path, default=Path(), help="folder for step_solvers.png")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    print(f"{'solver':13}{'variables':>9}{'seconds':>10}{'MB':>9}{'distance':>11}")
    sizes = QUICK_SIZES if arguments.quick else SIZES
    results = {solver: series(solver, sizes) for solver in STYLES}
    plot(results, arguments.output / "step_solvers.png")


if __name__ == "__main__":
    main()
