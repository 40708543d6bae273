"""Shows how time and memory grow on a chain of small cones."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from coneprog import Problem, lorentzcones

from .corpus import contestants, run
from .grading import Reference
from .report import table
from .solvers import OURS

GATE_WIDTH = 0.5


def chain(variables: int) -> Problem:
    """Return the shortest path through a row of gates, one unit apart at random heights.

    The variables are the heights y and the lengths t, with t_i >= norm(1, y_{i+1} - y_i).
    """
    links = variables // 2
    gates = np.random.default_rng(0).normal(size=links + 1)
    rise = sp.diags([-1.0, 1.0], [0, 1], shape=(links, links + 1))
    G = sp.hstack([sp.kron(rise, [[0], [0], [1]]), sp.kron(sp.identity(links), [[1], [0], [0]])])
    G = G.tocsr()
    G.eliminate_zeros()
    free = np.full(links, np.inf)
    return Problem(
        np.r_[np.zeros(links + 1), np.ones(links)],
        lb=np.r_[gates - GATE_WIDTH / 2, -free],
        ub=np.r_[gates + GATE_WIDTH / 2, free],
        cones=[lorentzcones(G, np.tile([0.0, -1.0, 0.0], links), np.full(links, 3))],
    )


def main(argv: Sequence[str] | None = None) -> None:
    """Print each run beside its ratios to the same solver's first."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("--variables", nargs="+", type=int, default=[100_000, 1_000_000])
    parser.add_argument("--solvers", nargs="+", default=[OURS], help="as for benchmarks.corpus")
    parser.add_argument("--time-limit", type=float, default=300, metavar="SECONDS")
    arguments = parser.parse_args(argv)
    reference = Reference("scaling", "chain", Path(), "optimal", None)
    rows = []
    for solver in contestants(arguments.solvers, []):
        runs = [run(chain(n), reference, solver, arguments.time_limit) for n in arguments.variables]
        first = runs[0]
        rows += [
            [
                *(solver.name, f"{variables:,}", this.outcome, this.iterations),
                this.seconds,
                this.seconds / first.seconds if first.seconds else None,
                this.memory / 1e6 if this.memory else None,
                this.memory / first.memory if this.memory and first.memory else None,
            ]
            for variables, this in zip(arguments.variables, runs, strict=True)
        ]
    header = ["Solver", "Variables", "Outcome", "Iterations", "Seconds", "Ratio", "MB", "Ratio"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
