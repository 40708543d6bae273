"""Measures what a second core gains on problem files, and predicts it for more from their trees."""

import argparse
import time
from pathlib import Path

import coneprog
from coneprog._ext.linalg.ldl import SparseLDL

from .corpus import MAX_SIZE
from .report import table

CORES = (2, 8, 16, 64)
ROUNDS = 2


def row(path: Path) -> list[object]:
    problem = coneprog.read(path, max_size=MAX_SIZE)
    best = {1: float("inf"), 2: float("inf")}
    for threads in [1, 2] * ROUNDS:
        began = time.perf_counter()
        solver = coneprog.Solver(problem, {"Display": "off", "Threads": threads})
        output = solver.solve().output
        best[threads] = min(best[threads], time.perf_counter() - began)
        if threads == 1:
            set_up = output.history[0].time / output.time
    structure = SparseLDL(solver._workspace._method.newton.system.matrix).structure
    gains = [f"{structure.predicted_gain(cores):.1f}" for cores in CORES]
    return [f"`{path.name.split('.')[0]}`", best[1], best[1] / best[2], f"{set_up:.0%}", *gains]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    header = ["Problem", "One core, s", "Gain of two", "Before the first iterate"]
    print(table([*header, *(f"Tree, {n}" for n in CORES)], map(row, parser.parse_args().files)))


if __name__ == "__main__":
    main()
