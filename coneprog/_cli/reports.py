"""What the command line prints and saves."""

import json
import math
import os
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from .._analysis.explain import explain
from .._analysis.plot import plot_convergence
from .._formats.atomic import replacing
from .._formats.writing import write_lines
from .._model.constraints import as_lorentz_block
from .._model.kinds import KINDS
from .._model.problem import Problem
from .._model.results import Multipliers, Result
from .._model.support import counted
from .arguments import VERDICTS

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
        "lower_bounds": int(np.isfinite(problem.lb).sum()),
        "upper_bounds": int(np.isfinite(problem.ub).sum()),
        "inequalities": len(problem.b),
        "equalities": len(problem.beq),
        "nonzeros": len(matrices),
        "cones": cones,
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
        if isinstance(value, int):
            rows[name.replace("_", " ").capitalize()] = f"{value:,}"
    for kind, cones in facts["cones"].items():
        measure = "order" if "orders" in KINDS[kind].arguments else "size"
        rows[f"{kind.capitalize()} cones"] = (
            f"{cones['count']:,} ({measure} up to {cones['largest']:,})"
        )
    for name, (least, most) in facts["ranges"].items():
        rows[f"Range of {name}"] = f"{least:.1e} to {most:.1e}"
    return _table(rows)


def result_text(problem: Problem, result: Result, with_message: bool) -> str:
    """The verdict and the figures. A certificate is explained in place of the message."""
    output, rows = result.output, {}
    if result.x is not None:
        rows["Objective"] = f"{result.fval:.10g}"
        rows["Primal infeasibility"] = f"{output.primalfeasibility:.1e}"
        rows["Dual infeasibility"] = f"{output.dualfeasibility:.1e}"
        rows["Duality gap"] = f"{output.dualitygap:.1e}"
    rows["Time"] = f"{output.time:.3g} s, {counted(output.iterations, 'iteration')}"
    if with_message or output.certificate is not None:
        return f"{explain(problem, result)}\n{_table(rows)}"
    return _table(rows)


def _table(rows: dict[str, str]) -> str:
    width = max(map(len, rows)) + 2
    return "\n".join(f"{name:<{width}}{value}" for name, value in rows.items())


def describe_result(result: Result) -> dict[str, Any]:
    """A result as nested dicts, lists and arrays."""
    output = dict(result.output)
    output["setaside"] = list(output["setaside"])
    for records in ("history", "attempts"):
        output[records] = [record._asdict() for record in output[records]]
    if isinstance(output["certificate"], Multipliers):
        output["certificate"] = dict(output["certificate"])
    return {
        "status": VERDICTS[result.exitflag].status,
        "exitflag": result.exitflag,
        "fval": result.fval,
        "output": output,
        "x": result.x,
        "lambda": None if result.lambda_ is None else dict(result.lambda_),
    }


def to_json(value: Any) -> str:
    """One line of strict JSON, in which NaN and the infinities are null."""
    return json.dumps(_for_json(value), allow_nan=False)


def _for_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_for_json(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else _for_json(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _for_matlab(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _for_matlab(item) for key, item in value.items()}
    if isinstance(value, list):
        return np.fromiter(map(_for_matlab, value), object, len(value))  # A cell array.
    if isinstance(value, int):
        return float(value)
    return np.zeros((0, 0)) if value is None else value


def write_solution(result: Result, path: str) -> None:
    """Save a result in the form that the extension asks for."""
    facts = describe_result(result)
    with replacing(path) as file:
        if path.lower().endswith(".json"):
            file.write(to_json(facts).encode() + b"\n")
        elif path.lower().endswith(".mat"):
            from scipy.io import savemat  # Slow to import.

            savemat(file, _for_matlab(facts), do_compression=True, oned_as="column")
        else:
            file.write(f"# status {facts['status']}\n".encode())
            if result.x is not None:
                file.write(b"# fval %r\n" % float(result.fval))
                write_lines(file, b"%r", result.x)


def plot_format(path: str) -> str:
    """The image format of a plot's name, if a plot can be made."""
    if (extension := os.path.splitext(path)[1][1:].lower()) not in PLOT_FORMATS:
        raise ValueError(f"{path}: a plot's name must end in .{', .'.join(PLOT_FORMATS)}")
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError("--plot needs matplotlib: pip install matplotlib") from None
    return extension


def write_plot(result: Result, path: str, image_format: str) -> None:
    """Save the convergence plot, with no need for a screen."""
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    plot_convergence(result, figure.add_subplot())
    with replacing(path) as file:
        figure.savefig(file, format=image_format)
