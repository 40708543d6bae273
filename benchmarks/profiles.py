"""Performance profiles (Dolan and Moré, 2002)."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .comparison import Runs, by_solver, fastest, solved
from .records import Record
from .solvers import OURS

LARGEST_RATIO = 64
COLUMNS = 3


def time_ratios(solvers: dict[str, Runs]) -> dict[str, list[float]]:
    """Return each solver's sorted times over the fastest time, on the problems that it solves."""
    best = fastest(solvers.values())
    return {
        name: sorted(run.seconds / best[key].seconds for key, run in solved(runs).items())
        for name, runs in solvers.items()
    }


def draw(records: Sequence[Record], *, pooled: bool = False) -> Figure:
    """Draw one profile for each set, or one for all of them together."""
    sets = list(dict.fromkeys(record.set for record in records))
    groups = [sets] if pooled else [[name] for name in sets]
    colours = {name: f"C{index}" for index, name in enumerate(by_solver(records))}
    rows, columns = math.ceil(len(groups) / COLUMNS), min(len(groups), COLUMNS)
    figure = Figure(figsize=(1 + 3.6 * columns, 0.6 + 3 * rows), layout="constrained")
    for index, group in enumerate(groups, start=1):
        axes = figure.add_subplot(rows, columns, index, title=", ".join(group))
        _draw_profile(axes, by_solver(run for run in records if run.set in group), colours)
    figure.supxlabel("Time over the fastest solver's")
    figure.supylabel("Share of problems solved")
    return figure


def _draw_profile(axes: Axes, solvers: dict[str, Runs], colours: dict[str, str]) -> None:
    problems = len({key for runs in solvers.values() for key in runs})
    for name, ratios in time_ratios(solvers).items():
        edges = [1, *ratios, max([LARGEST_RATIO, *ratios])]
        shares = [count / problems for count in range(len(ratios) + 1)]
        width = 2.5 if name == OURS else 1.2
        axes.stairs(shares, edges, baseline=None, label=name, color=colours[name], linewidth=width)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(1, LARGEST_RATIO), ylim=(0, 1.02))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize="small")
