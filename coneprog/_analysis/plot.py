"""Draw how a solve converged."""

from typing import TYPE_CHECKING

import numpy as np

from .._model.results import Result, as_whole_result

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
_MARKERS_PER_CURVE = 40


def plot_convergence(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Plot the measures in `result.output.history` against the iteration, on a log scale.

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
    history = result.output.history
    for field, label, marker in _CURVES:
        values = np.array([getattr(record, field) for record in history])
        ax.plot(
            [record.iteration for record in history],
            np.where(values > 0, values, np.nan),  # A log scale has no place for an exact zero.
            label=label,
            marker=marker,
            fillstyle="none",
            markevery=1 + len(history) // _MARKERS_PER_CURVE,
        )
    verdict = result.output.message.partition("\n")[0]
    ax.set(yscale="log", xlabel="Iteration", ylabel="Measure", title=verdict)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
