"""One solve with integers: the root, the methods in turn, and the result."""

import math

import numpy as np
from scipy import sparse

from .._driver.log import Callback
from .._model.arrays import Vector
from .._model.lifting import Lifting, needs_lifting
from .._model.options import Options
from .._model.problem import Problem
from .._model.results import Result
from .ending import concluded
from .model import Model, normalised
from .progress import Progress, Stopped
from .relaxation import Relaxations
from .tree import Tree

# The search for a ray with whole entries gets at most this many nodes.
_RAY_NODES = 1000


def search(
    problem: Problem, options: Options, start: Vector | None, callback: Callback | None
) -> Result:
    """Solve a problem with integers. `start` is an earlier x, whose integers are tried first."""
    if problem._refusal:
        raise ValueError(problem._refusal)
    progress = Progress(problem, options, callback)
    try:
        reason, ray = _explore(progress, start)
    except Stopped as stop:
        reason, ray = stop.args[0], None
    return concluded(progress, reason, ray)


def _explore(progress: Progress, start: Vector | None) -> tuple[str, Vector | None]:
    """Why the search ended, unless its bound says so, and the ray of an unbounded problem."""
    problem = progress.problem
    integers = np.flatnonzero(problem.integrality)
    if needs_lifting(problem):
        problem = Lifting(problem).problem
    model = Model(normalised(problem, integers), integers, progress.options.ConstraintTolerance)
    if model.root is None:
        progress.raise_bound(math.inf)
        return "", None
    relaxations = Relaxations(model, progress)
    if start is not None and np.isfinite(start).all():
        values = start[integers].round().clip(*model.root)
        relaxations.offer(start, values)
        relaxations.complete(values)
    progress.nodes_left()
    root = relaxations.solve(model.root)
    progress.nodes += 1
    if root.result.exitflag == -3:
        return _judge_unbounded(progress)
    tree = Tree(relaxations, model.root, root)
    progress.raise_bound(tree.bound())
    progress.report()
    while not (progress.is_finished or tree.is_exhausted):
        tree.step()
        progress.report()
    return "unresolved", None


def _judge_unbounded(progress: Progress) -> tuple[str, Vector | None]:
    """An unbounded relaxation leaves open whether the integers have a point, and a ray."""
    problem = progress.problem
    nothing = np.zeros_like(problem.f)
    if progress.x is None:
        found = progress.delegate(problem.replace(f=nothing, H=None, constant=0.0))
        try:
            _explore(found, None)
        finally:
            progress.absorb(found)
        if found.x is None:
            progress.raise_bound(math.inf if found.is_finished else -math.inf)
            return "unresolved", None
        progress.offer(found.x)
    rays = progress.delegate(_improving_rays(problem), _RAY_NODES)
    try:
        _explore(rays, None)
    except Stopped as stop:
        if stop.args[0] != "nodes":
            raise
    finally:
        progress.absorb(rays)
    return ("undecided", None) if rays.x is None else ("unbounded", rays.x)


def _improving_rays(problem: Problem) -> Problem:
    """The directions along which x stays feasible and whole, and the objective improves."""

    slope = -problem.f if problem.maximize else problem.f
    equalities = [problem.Aeq] if problem.H is None else [problem.Aeq, problem.H]
    Aeq = sparse.vstack([sparse.csr_array(rows) for rows in equalities], "csr")
    return Problem(
        np.zeros_like(slope),
        sparse.vstack(
            [sparse.csr_array(problem.A), sparse.csr_array(slope[None] / abs(slope).max())], "csr"
        ),
        np.append(np.where(problem.b < np.inf, 0, np.inf), -1),
        Aeq,
        np.zeros(Aeq.shape[0]),
        np.where(problem.lb > -np.inf, 0, -np.inf),
        np.where(problem.ub < np.inf, 0, np.inf),
        [cone.replace(b=0, gamma=0) for cone in problem.socConstraints],
        cones=[block.replace(h=0) for block in problem.cones],
        integrality=problem.integrality,
    )
