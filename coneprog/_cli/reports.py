"""What the command line prints and draws."""

import io
import math
import os
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from .._analysis.explain import explain
from .._analysis.plot import plot_convergence
from .._model.constraints import as_lorentz_block
from .._model.kinds import KINDS
from .._model.names import Names
from .._model.problem import Problem
from .._model.results import Result
from .._model.support import counted

PLOT_FORMATS = ("png", "svg", "pdf")


def describe_problem(problem: Problem) -> dict[str, Any]:
    """The counts of a problem, and the range of the magnitudes in its data."""
    blocks = list(problem.cones)
    if problem.socConstraints:
        blocks.append(as_lorentz_block(problem.socConstraints))
    matrices = _magnitudes([problem.A, problem.Aeq, *(block.G for block in blocks)])
    hessian = _magnitudes([] if problem.H is None else [problem.H])
    cones = {}
    for kind in KINDS:
        sizes = [b.sizes if b.orders is None else b.orders for b in blocks if b.kind == kind]
        if count := sum(map(len, sizes)):
            cones[kind] = {"count": count, "largest": int(np.concatenate(sizes).max())}
    magnitudes = {
        "f": _magnitudes([problem.f]),
        "H": hessian,
        "matrices": matrices,
        "constants": _magnitudes([problem.b, problem.beq, *(block.h for block in blocks)]),
        "bounds": _magnitudes([problem.lb, problem.ub]),
    }
    return {
        "sense": "maximize" if problem.maximize else "minimize",
        "objective": "quadratic" if len(hessian) else "linear",
        "variables": len(problem.f),
        "integers": 0 if problem.integrality is None else int(problem.integrality.sum()),
        "lower_bounds": int(np.isfinite(problem.lb).sum()),
        "upper_bounds": int(np.isfinite(problem.ub).sum()),
        "inequalities": len(problem.b),
        "equalities": len(problem.beq),
        "nonzeros": len(matrices),
        "cones": cones,
        "named": [
            part for part, names in (problem.names or Names()).__getstate__().items() if names
        ],
        "ranges": {name: [v.min(), v.max()] for name, v in magnitudes.items() if len(v)},
    }


def _magnitudes(arrays: Iterable[Any]) -> Any:
    """The finite nonzero entries of some arrays, without their signs."""
    entries = [array.data if sparse.issparse(array) else array.ravel() for array in arrays]
    values = abs(np.concatenate([[], *entries]))
    return values[(values > 0) & (values < np.inf)]


def problem_text(facts: dict[str, Any]) -> str:
    """The facts of `describe_problem` as a table."""
    rows = {"Objective": f"{facts['sense']}, {facts['objective']}"}
    for name, value in facts.items():
        if isinstance(value, int) and (value or name != "integers"):
            rows[name.replace("_", " ").capitalize()] = f"{value:,}"
    for kind, cones in facts["cones"].items():
        measure = "order" if "orders" in KINDS[kind].arguments else "size"
        rows[f"{kind.replace('generalized', 'generalized ').capitalize()} cones"] = (
            f"{cones['count']:,} ({measure} up to {cones['largest']:,})"
        )
    for name, (least, most) in facts["ranges"].items():
        rows[f"Range of {name}"] = f"{least:.1e} to {most:.1e}"
    if facts["named"]:
        rows["Names of"] = ", ".join(facts["named"])
    return _table(rows)


def result_text(problem: Problem, result: Result, with_message: bool) -> str:
    """The verdict and the figures. A certificate is explained in place of the message."""
    output, rows = result.output, {}
    if result.x is not None:
        rows["Objective"] = f"{result.fval:.10g}"
        rows["Primal infeasibility"] = f"{output.primalfeasibility:.1e}"
    work = counted(output.iterations, "iteration")
    if output.numnodes is not None:
        # The dual measures are those of the problem with the integers fixed, and prove nothing.
        for name, value, style in (
            ("Bound", output.bound, ".10g"),
            ("Relative gap", output.relativegap, ".1e"),
        ):
            if value is not None and math.isfinite(value):
                rows[name] = format(value, style)
        work = f"{counted(output.numnodes, 'node')}, {work}"
    elif result.x is not None:
        rows["Dual infeasibility"] = f"{output.dualfeasibility:.1e}"
        rows["Duality gap"] = f"{output.dualitygap:.1e}"
    rows["Time"] = f"{output.time:.3g} s, {work}"
    if with_message or output.certificate is not None:
        return f"{explain(problem, result)}\n{_table(rows)}"
    return _table(rows)


def _table(rows: dict[str, str]) -> str:
    width = max(map(len, rows)) + 2
    return "\n".join(f"{name:<{width}}{value}" for name, value in rows.items())


def plot_format(path: str) -> str:
    """The image format of a plot's name, if a plot can be made."""
    if (extension := os.path.splitext(path)[1][1:].lower()) not in PLOT_FORMATS:
        raise ValueError(f"{path}: a plot's name must end in .{', .'.join(PLOT_FORMATS)}")
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError("--plot needs matplotlib: pip install matplotlib") from None
    return extension


def plot_bytes(result: Result, image_format: str) -> bytes:
    """The convergence plot as an image, made with no need for a screen."""
    from matplotlib.figure import Figure

    figure, image = Figure(layout="constrained"), io.BytesIO()
    plot_convergence(result, figure.add_subplot())
    figure.savefig(image, format=image_format)
    return image.getvalue()
