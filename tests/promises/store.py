"""Stores a release's pickles and files, which every later version must open.

Run it with the release's own Python, from outside any checkout:

    RELEASE/.venv/bin/python tests/promises/store.py tests/promises/format2

The tests pick up each folder `format*`. A folder is made once, and never made again.
"""

import json
import math
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy import sparse

import coneprog as cp

QUIET = {"Display": "off"}
# Each problem file, and the problem that it holds.
FILES = {
    "conic.cbf": "conic",
    "linear.mps": "linear",
    "quadratic.qps": "quadratic",
    "dense.mat": "dense",
    "named.lp": "named",
    "named.mps": "named",
    "named.mat": "named",
    "disc.mps": "disc",
    "mean.cbf": "mean",
}
# Each file of `--solution`, and the problem file that it answers.
SOLUTIONS = {
    f"{name}_solution.{extension}": source
    for name, source in (("dense", "dense.mat"), ("infeasible", "infeasible.mat"))
    for extension in ("json", "mat", "txt")
}


def plain(value):
    """All that the public attributes of an object show, in the types of JSON."""
    if type(value).__module__.partition(".")[0] == "coneprog":
        names = [name for name in dir(value) if not name.startswith("_")]
        shown = {n: plain(getattr(value, n)) for n in names if not callable(getattr(value, n))}
        return {"class": type(value).__name__, **shown}
    if sparse.issparse(value):
        return {"sparse": plain(value.toarray())}
    if isinstance(value, np.ndarray):
        return {"shape": list(value.shape), "entries": plain(value.ravel().tolist())}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    return repr(value) if isinstance(value, float) and not math.isfinite(value) else value


def with_every_cone(matrix):
    """A problem with every part and a single solution, its matrices made by `matrix`."""
    x = np.eye(6)
    none = np.zeros(6)
    return cp.Problem(
        [1, -2, 0.5, -1, 1 / 3, -0.25],
        A=matrix(np.array([x[0] + x[1], x[3] - x[2]])),
        b=[1, 1.5],
        Aeq=matrix(np.array([x[4] + x[5]])),
        beq=[0.5],
        lb=[-1, -np.inf, 0, -2, -np.inf, -3],
        ub=[np.inf, 2, 3, 2, np.inf, 3],
        socConstraints=cp.secondordercone(matrix(x), none + 0.1, 0.1 * x[0], -2),
        cones=[
            cp.lorentzcones(
                matrix(np.array([none, x[0], x[1], none, x[2]])), [-1.5, 0, 0, -2, 0], [3, 2]
            ),
            cp.rotatedcones(matrix(np.array([x[2], none, x[3]])), [-0.5, -0.5, 0]),
            cp.exponentialcones(matrix(np.array([x[0], none, x[1]])), [-2.5, -1, 0]),
            cp.powercones(matrix(np.array([x[2], x[4], x[5]])), [-1, -1, 0], 0.3),
            cp.semidefinitecones(matrix(np.array([x[4], 2**0.5 * x[1], x[3]])), [-1, 0, -1]),
        ],
        H=matrix(np.eye(6) + 0.1),
        constant=0.75,
        options={"MaxIterations": 150},
    )


def problems():
    dense, thin = with_every_cone(np.asarray), with_every_cone(sparse.csc_array)
    linear = dense.replace(socConstraints=None, cones=None, H=None, options=None, lb=-2, ub=3)
    disc = cp.secondordercone(np.eye(2), [0, 0], [0, 0], -1)
    wedge = cp.secondordercone([[0, 1]], [0], [1, 0], 0)
    mean = cp.generalizedpowercones(np.eye(4), 0, [3, 2, 2])
    names = {"variables": list("pqrstu"), "inequalities": ["cap", "gap"], "equalities": ["mix"]}
    return {
        "dense": dense,
        "sparse": thin,
        "conic": thin.replace(H=None, options=None),
        "linear": linear.replace(maximize=True),
        "quadratic": linear.replace(H=dense.H),
        "named": linear.replace(H=dense.H, names=names),
        "integer": dense.replace(integrality=[0, 0, 1, 1, 0, 0]),
        "mean": cp.Problem([1, 2, 3, 0], lb=[0, 0, 0, 1], ub=[9, 9, 9, 1], cones=mean),
        "disc": cp.Problem([3, 4], socConstraints=disc),
        "infeasible": cp.Problem([1, 1], A=[[-1, 0]], b=[-2], socConstraints=disc),
        "unbounded": cp.Problem([-1, 0], socConstraints=wedge),
    }


def cvxpy_solver():
    """The `Solver` that the plug-in keeps in a CVXPY problem, after one solve."""
    import cvxpy

    from coneprog.cvxpy import CONEPROG

    x = cvxpy.Variable(2)
    model = cvxpy.Problem(cvxpy.Minimize(3 * x[0] + 4 * x[1]), [cvxpy.norm(x) <= 1])
    model.solve(solver=CONEPROG())
    return model._solver_cache["CONEPROG"]


def objects():
    """Each object by the name of its pickle. `result_NAME...` answers `problem_NAME`."""
    given = problems()
    made = {f"problem_{name}": problem for name, problem in given.items()}
    made |= {f"result_{name}": cp.coneprog(problem, QUIET) for name, problem in given.items()}
    kernel = cp.Kernel("parametric", p=0.75, q=3)
    options = cp.optimoptions(
        QUIET, Algorithm="kernel", KernelFunction=kernel, BarrierUpdate=0.8, MaxTime=600
    )
    solver = cp.Solver(given["sparse"], QUIET)
    last = solver.solve()
    solver.update(b=[1.01, 1.5])
    cubic = cp.CustomKernel(
        lambda t: (t**3 - 1) / 3 - np.log(t), lambda t: t**2 - 1 / t, lambda t: 2 * t + t**-2
    )
    gradient = cp.derivative(given["sparse"], last).backward(np.ones(6))
    return made | {
        "gradient": gradient,
        "cone_gradient": gradient.socConstraints[0],
        "block_gradient": gradient.cones[0],
        "names": given["named"].names,
        "attempt": last.output.attempts[0],
        "search_record": made["result_integer"].output.history[-1],
        "result_dense_stopped": cp.coneprog(given["dense"], QUIET | {"MaxIterations": 2}),
        "result_disc_kernel": cp.coneprog(given["disc"], options),
        "output": last.output,
        "multipliers": last.lambda_,
        "iteration_record": last.output.history[-1],
        "verification": cp.verify(given["sparse"], last),
        "second_order_cone": cp.secondordercone(sparse.eye_array(3), 0, sparse.eye_array(1, 3), -2),
        "cone_block": cp.powercones(np.eye(6), np.arange(6), [0.25, 0.5]),
        "options_default": cp.optimoptions(),
        "options_kernel": options,
        "kernel": kernel,
        # These functions can be imported wherever coneprog can.
        "custom_kernel": cp.CustomKernel(kernel.psi, kernel.dpsi, kernel.d2psi, kernel.d3psi),
        "eligibility": cp.check_kernel(cubic),
        "start_point": cp.StartPoint([0, 0], socvectors=[[6, 3, 4]]),
        "file_format_error": cp.FileFormatError("model.cbf", 65, "row '19' is out of range"),
        "solver": solver,
        "solver_cvxpy": cvxpy_solver(),
    }


def main(folder):
    made = objects()
    classes = {name for name in cp.__all__ if isinstance(getattr(cp, name), type)}
    classes.remove("Derivative")  # It holds a factorization, and cannot be pickled.
    if missing := classes - {type(value).__name__ for value in made.values()}:
        sys.exit(f"add an example of {', '.join(sorted(missing))} to objects()")
    folder.mkdir()
    os.chdir(folder)
    contents = {}
    for name, value in made.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))
        contents[f"{name}.pickle"] = plain(value)
    files = FILES | {f"{name}.gz": problem for name, problem in FILES.items()}
    for name, problem in (files | {"infeasible.mat": "infeasible"}).items():
        cp.write(made[f"problem_{problem}"], name)
        contents[name] = plain(cp.read(name))
    for name, source in SOLUTIONS.items():
        command = ["coneprog", "solve", source, "--display", "off", "--solution", name]
        subprocess.run([sys.executable, "-m", *command], check=False)
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in contents.items()]
    Path("contents.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
