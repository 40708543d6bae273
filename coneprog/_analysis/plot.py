"""Draw how a solve converged."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._model.results import IterationRecord, Result, SearchRecord, as_whole_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Field of the record, label and marker. Markers tell apart curves that coincide, as the
# residuals of the homogeneous model often do.
_CURVES = (
    ("primalfeasibility", "Primal infeasibility", "o"),
    ("dualfeasibility", "Dual infeasibility", "x"),
    ("dualitygap", "Duality gap", "s"),
    ("mu", "Complementarity \N{GREEK SMALL LETTER MU}", "^"),
)
_SEARCH_CURVES = (("fval", "Best objective", "o"), ("bound", "Bound", "x"))
_MARKERS_PER_CURVE = 40


def plot_convergence(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Plot the measures in `result.output.history` against the iteration, on a log scale.

    For a search over integers, plot the best objective and the bound against the nodes.
    Needs matplotlib, which the `plot` extra installs.

    Args:
        result: What `coneprog` returned.
        ax: The axes to draw on; those of a new figure by default.

    Returns:
        The axes, so that `plot_convergence(result).figure.savefig(path)` saves the plot.
    """
    result = as_whole_result(result)
    try:
        from matplotlib.ticker import MaxNLocator
    except ImportError as error:
        raise ImportError(
            "plot_convergence needs matplotlib: pip install matplotlib", name="matplotlib"
        ) from error
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    draw = _draw_iterations if result.output.numnodes is None else _draw_search
    draw(ax, result.output.history)
    ax.set_title(result.output.message.partition("\n")[0])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def _draw_iterations(ax: "Axes", history: Sequence[IterationRecord]) -> None:
    values = np.array([[getattr(record, field) for record in history] for field, _, _ in _CURVES])
    # A log scale has no place for an exact zero, and a lone record may hold nothing else.
    is_logarithmic = len(history) > 1 and (values > 0).any()
    for curve, (_, label, marker) in zip(values, _CURVES, strict=True):
        ax.plot(
            [record.iteration for record in history],
            np.where(curve > 0, curve, np.nan) if is_logarithmic else curve,
            label=label,
            marker=marker,
            fillstyle="none",
            markevery=1 + len(history) // _MARKERS_PER_CURVE,
        )
    ax.set(yscale="log" if is_logarithmic else "linear", xlabel="Iteration", ylabel="Measure")


def _draw_search(ax: "Axes", history: Sequence[SearchRecord]) -> None:
    for field, label, marker in _SEARCH_CURVES:
        values = np.array([getattr(record, field) for record in history], float)
        ax.step(
            [record.numnodes for record in history],
            np.where(np.isfinite(values), values, np.nan),
            where="post",
            label=label,
            marker=marker,
            fillstyle="none",
            markevery=slice(-1, None),  # A value that came only at the end has no line.
        )
    ax.set(xlabel="Nodes", ylabel="Objective")
