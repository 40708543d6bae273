"""What the examples have in common: their command line, and a solve that must succeed."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from coneprog import Problem, Result, coneprog

# Tighter than the defaults, so that every digit that an example prints is right.
OPTIONS = {"Display": "off", "OptimalityTolerance": 1e-8, "ConstraintTolerance": 1e-8}


def solved(problem: Problem) -> Result:
    """The optimal result. Any other verdict ends the program with its message."""
    result = coneprog(problem, OPTIONS)
    if result.exitflag != 1:
        raise SystemExit(result.output.message)
    return result


def run(draw: Callable[[Figure, bool], None]) -> None:
    """Call `draw(figure, quick)`, and save the figure under the script's name."""
    parser = argparse.ArgumentParser(description=draw.__doc__)
    parser.add_argument("--quick", action="store_true", help="solve fewer or smaller problems")
    parser.add_argument("--output", type=Path, default=Path(), help="folder for the picture")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    figure = Figure(figsize=(10, 4), layout="constrained")
    draw(figure, arguments.quick)
    path = arguments.output / f"{Path(sys.argv[0]).stem}.png"
    figure.savefig(path, dpi=100)
    print(f"Saved {path}")
