"""One solve with integers: the root, the methods in turn, and the result."""

import math

import numpy as np
from scipy import sparse

from .._driver.log import Callback
from .._model.arrays import Vector
from .._model.certificates import ray_error
from .._model.lifting import Lifting, needs_lifting
from .._model.options import Options
from .._model.problem import Problem
from .._model.results import Result
from .ending import concluded
from .model import Model, normalised
from .perspective import with_perspectives
from .progress import Progress, Stopped
from .race import race
from .relaxation import Relaxations

# The search for a ray with whole entries gets at most this many nodes.
_RAY_NODES = 1000
# Before that, the relaxation's ray is rounded at these lengths. An interior one survives it.
_RAY_LENGTHS = (1, 12, 720, 720720)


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
    assert problem.integrality is not None
    integers = np.flatnonzero(problem.integrality)
    if needs_lifting(problem):
        problem = Lifting(problem).problem
    tolerance = progress.options.ConstraintTolerance
    model = Model(normalised(problem, integers), integers, tolerance)
    if model.root is not None and (tighter := with_perspectives(model, progress.time_left)):
        model = Model(tighter, integers, tolerance)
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
        return _judge_unbounded(
            progress, np.asarray(root.result.output.certificate)[: progress.problem.f.size]
        )
    race(relaxations, model.root, root)
    return "unresolved", None


def _judge_unbounded(progress: Progress, direction: Vector) -> tuple[str, Vector | None]:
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
    mask = problem.integrality
    for length in _RAY_LENGTHS:
        ray = direction * length / (abs(direction[mask]).max() or 1)
        ray[mask] = ray[mask].round()
        if _is_ray(progress, ray):
            return "unbounded", ray
    rays = progress.delegate(_improving_rays(problem), _RAY_NODES)
    try:
        _explore(rays, None)
    except Stopped as stop:
        if stop.args[0] != "nodes":
            raise
    finally:
        progress.absorb(rays)
    is_found = rays.x is not None and _is_ray(progress, rays.x)
    return ("unbounded", rays.x) if is_found else ("undecided", None)


def _is_ray(progress: Progress, ray: Vector) -> bool:
    problem, tolerance = progress.problem, progress.options.ConstraintTolerance
    with np.errstate(all="ignore"):
        return ray_error(problem, ray / abs(problem.f @ ray), tolerance) <= tolerance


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
