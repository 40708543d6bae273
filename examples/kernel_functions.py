"""Compare kernel functions on a quadratic semidefinite problem, as Cai et al. (2014) do for one.

    minimise  <X, X>/2 + <C, X>   subject to  <A_i, X> = b_i,  X positive semidefinite

The data make X = S = I with y = (1, ..., 1) strictly feasible, and central at mu = 1.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from coneprog import Problem, Result, StartPoint, coneprog, semidefinitecones, svec, verify

ORDER, EQUATIONS = 8, 4
THRESHOLD, ACCURACY = 3, 1e-7
KERNELS = (
    "log",
    "inverse-square",
    "power",
    "self-regular",
    "exponential",
    "exponential-integral",
    "parametric",
    "trigonometric",
)
# BarrierUpdate and KernelStep.
VARIANTS = (
    ("large", "line-search"),
    ("small", "line-search"),
    ("large", "theory"),
    ("small", "theory"),
)


def experiment() -> tuple[Problem, StartPoint]:
    """The problem in the variable svec(X), and its start."""
    entries = np.random.default_rng(0).integers(-1, 2, (EQUATIONS, ORDER, ORDER))
    Aeq = np.array([svec(matrix + matrix.T) for matrix in entries])
    identity, y = svec(np.eye(ORDER)), np.ones(EQUATIONS)
    unit = np.eye(identity.size)
    # With X = S, the dual equation  sum(y_i A_i) - X + S = C  leaves C = sum(y_i A_i).
    cone = semidefinitecones(unit, np.zeros(identity.size))
    problem = Problem(Aeq.T @ y, Aeq=Aeq, beq=Aeq @ identity, H=unit, cones=cone)
    return problem, StartPoint(identity, eqlin=-y, cones=[identity])


def run(problem: Problem, start: StartPoint, kernel: str, update: str, step: str) -> Result:
    """One run of the paper's algorithm, with its answer checked."""
    options = {
        "Algorithm": "kernel",
        "KernelFunction": kernel,
        "BarrierUpdate": update,
        "KernelStep": step,
        "ProximityThreshold": THRESHOLD,
        "OptimalityTolerance": ACCURACY,
        "Display": "off",
    }
    result = coneprog(problem, options, warmstart=start)
    if result.exitflag != 1 or not verify(problem, result, ACCURACY):
        raise RuntimeError(f"the {kernel} kernel failed: {result.output.message}")
    return result


def plot(results: dict[str, list[Result]], path: Path) -> None:
    """Draw the inner iterations of each kernel, with one panel for each variant."""
    rows = list(results.values())
    figure = Figure(figsize=(3 + 2.2 * len(rows[0]), 3.4), layout="constrained")
    panels = figure.subplots(1, len(rows[0]), sharey=True)
    for column, axes in enumerate(panels):
        bars = axes.barh(list(results), [row[column].output.iterations for row in rows])
        axes.bar_label(bars, padding=2)
        axes.margins(x=0.25)
        axes.set(title="{} updates, {}".format(*VARIANTS[column]), xlabel="inner iterations")
        axes.title.set_fontsize("medium")
    panels[0].invert_yaxis()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description="Tabulate the iterations of each kernel.")
    parser.add_argument("--quick", action="store_true", help="leave out the theory's steps")
    parser.add_argument("--output", type=Path, default=Path(), help="folder for the picture")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    variants = VARIANTS[:2] if arguments.quick else VARIANTS
    problem, start = experiment()

    print(f"{'inner (outer)':21}" + "".join(f"{', '.join(variant):>20}" for variant in variants))
    results = {}
    for kernel in KERNELS:
        results[kernel] = [run(problem, start, kernel, *variant) for variant in variants]
        outputs = (result.output for result in results[kernel])
        counts = (f"{each.inneriterations} ({each.outeriterations})" for each in outputs)
        print(f"{kernel:21}" + "".join(f"{count:>20}" for count in counts))
    default = coneprog(problem, {"OptimalityTolerance": ACCURACY, "Display": "off"})
    print(f"The default method takes {default.output.iterations} iterations.")
    print(f"Optimum: {default.fval:.6f}; by the log kernel: {results['log'][0].fval:.6f}")
    plot(results, arguments.output / "kernel_functions.png")


if __name__ == "__main__":
    main()
