"""Derivatives of a CVXPY problem's variables with respect to its parameters.

For a problem that follows CVXPY's rules on parameters (DPP), the data of the conic form are an
affine function of them, which CVXPY keeps as sparse matrices with a column for each entry.
"""

import weakref
from typing import Any

import cvxpy
import numpy as np
from cvxpy import settings
from cvxpy.reductions.eval_params import EvalParams
from cvxpy.reductions.reduction import Reduction
from scipy import sparse

from .._calls.repeated import Solver
from .._model.arrays import Vector
from .._model.results import Result
from .._sensitivity.conditions import Scope
from .._sensitivity.derivative import Derivative
from .form import stacked, unstacked
from .run import NAME

# For each problem's solver, the map at its last solution. The problem's pickle must not hold it.
_maps: "weakref.WeakKeyDictionary[Solver, _Map]" = weakref.WeakKeyDictionary()


def backward(problem: Any) -> None:
    """See `coneprog.cvxpy.backward`."""
    linear, reductions, program = _map_of(problem)
    weights = {each.id: _given(each, "gradient", 1.0) for each in problem.variables()}
    gradient = linear.backward(_as_one_vector(weights, reductions, program))
    parts = {
        each.id: gradient[program.param_id_to_col[each.id] :][: each.size].reshape(
            each.shape, order="F"
        )
        for each in program.parameters
    }
    for reduction in reversed(reductions):
        parts = reduction.param_backward(parts)
    for each in problem.parameters():
        each.gradient = parts.get(each.id, np.zeros(each.shape))


def forward(problem: Any) -> None:
    """See `coneprog.cvxpy.forward`."""
    linear, reductions, program = _map_of(problem)
    parts = {each.id: _given(each, "delta", 0.0) for each in problem.parameters()}
    for reduction in reductions:
        parts = reduction.param_forward(parts)
    change = np.zeros(program.total_param_size)
    for each in program.parameters:
        change[program.param_id_to_col[each.id] :][: each.size] = np.ravel(parts[each.id], "F")
    parts = program.split_solution(linear.forward(change))
    for reduction in reversed(reductions):
        parts = reduction.var_forward(parts)
    for each in problem.variables():
        each.delta = parts.get(each.id, np.zeros(each.shape))


def _given(leaf: Any, name: str, default: float) -> Any:
    value = getattr(leaf, name)
    try:
        return np.broadcast_to(default if value is None else value, leaf.shape) * 1.0
    except ValueError:
        raise ValueError(
            f"{leaf.name()}.{name} has shape {np.shape(value)}; expected {leaf.shape}"
        ) from None


def _as_one_vector(weights: dict[int, Any], reductions: list[Any], program: Any) -> Vector:
    for reduction in reductions:
        weights = reduction.var_backward(weights)
    vector: Vector = program.split_adjoint(weights)
    return vector


def _map_of(problem: Any) -> tuple["_Map", list[Any], Any]:
    if not hasattr(Reduction, "var_forward"):
        raise ImportError("derivatives need CVXPY 1.9 or later: pip install -U cvxpy")
    if not isinstance(problem, cvxpy.Problem):
        raise TypeError(f"problem must be a cvxpy.Problem, not {type(problem).__name__}")
    statistics, solver = problem.solver_stats, problem._solver_cache.get(NAME)
    if statistics is None or statistics.solver_name != NAME or solver is None:
        raise ValueError("the problem must first be solved with solver=CONEPROG()")
    if problem.status not in (settings.OPTIMAL, settings.OPTIMAL_INACCURATE):
        raise ValueError(f"only an optimal solution has a derivative, and this is {problem.status}")
    program, reductions = problem._cache.param_prog, problem._cache.solving_chain.reductions
    if program is None or any(isinstance(each, EvalParams) for each in reductions):
        raise cvxpy.error.DPPError(
            "derivatives need a problem that is DPP, and solved without ignore_dpp"
        )
    linear = _maps.get(solver)
    if linear is None or linear.result is not statistics.extra_stats:
        ones = {each.id: np.ones(each.shape) for each in problem.variables()}
        variables = _as_one_vector(ones, reductions, program)
        linear = _maps[solver] = _Map(solver, statistics.extra_stats, program, variables)
    return linear, reductions, program


class _Entries:
    """Terms value * parameter[source] of the entries (row, column) of a matrix of this height."""

    def __init__(self, tensor: Any, height: int, parameters: int) -> None:
        terms = sparse.coo_array((1, 1) if tensor is None else tensor)
        varies = terms.col < parameters  # The last column holds the constants.
        self.column, self.row = np.divmod(terms.row[varies], max(height, 1))
        self.source, self.value = terms.col[varies], terms.data[varies]
        self.parameters = parameters

    def product(self, change: Vector, by: Any, places: Any, size: int) -> Any:
        """The sums, at these places, of each term's change times its entry of `by`."""
        return np.bincount(places, self.value * change[self.source] * by, size).astype(float)

    def pulled_back(self, gradient: Any) -> Any:
        """The gradient of the parameters, from that of each term's entry."""
        return np.bincount(self.source, self.value * gradient, self.parameters)


class _Map:
    """From the change of all parameters, as one vector, to that of x, and back.

    CVXPY's rows are [A b] (x, 1) in the cones, and its costs come with their constant last.
    """

    def __init__(self, solver: Solver, result: Result, program: Any, variables: Vector) -> None:
        self.problem, self.result = solver.problem, result
        n, m, count = self.problem.f.size, program.constr_size, program.total_param_size
        self.rows, self.costs = _Entries(program.A, m, count), _Entries(program.q, n + 1, count)
        self.curvature = _Entries(program.P, n, count)
        self.bounds = [_Entries(each, n, count) for each in (program.lb_tensor, program.ub_tensor)]

        # CVXPY's own variables, and rows without parameters, may be as degenerate as they like.
        def marks(places: Any, size: int) -> Any:
            return np.bincount(places, minlength=size).astype(float)

        touched = np.concatenate([self.rows.column, self.costs.row, self.curvature.row])
        lower, upper = (marks(each.row, n) for each in self.bounds)
        scope = Scope(
            abs(variables) + marks(touched, n + 1)[:n],
            unstacked(self.problem, marks(self.rows.row, m), -lower, upper),
        )
        derivative = Derivative(self.problem, result._replace(exitflag=1), scope)
        self.derivative = derivative
        self.x, self.z = np.append(derivative.x, 1), stacked(derivative.lambda_)

    def forward(self, change: Vector) -> Vector:
        rows, H, x, z, n = self.rows, self.curvature, self.x, self.z, self.x.size - 1
        f = self.costs.product(change, 1, self.costs.row, n + 1)
        f -= rows.product(change, z[rows.row], rows.column, n + 1)
        f += H.product(change, x[H.column] / 2, H.row, n + 1)
        f += H.product(change, x[H.row] / 2, H.column, n + 1)
        lb, ub = (each.product(change, 1, each.row, n) for each in self.bounds)
        b = unstacked(self.problem, rows.product(change, x[rows.column], rows.row, z.size), lb, ub)
        cones = [{"h": -each} for each in b.cones]
        return self.derivative.forward(f=f[:n], b=b.ineqlin, beq=b.eqlin, lb=lb, ub=ub, cones=cones)

    def backward(self, v: Vector) -> Vector:
        rows, H, x, z = self.rows, self.curvature, self.x, self.z
        gradient = self.derivative.backward(v)
        f = np.append(gradient.f, 0)
        b = np.concatenate([gradient.beq, gradient.b, *(-each.h for each in gradient.cones)])
        lb, ub = self.bounds
        total: Vector = (
            self.costs.pulled_back(f[self.costs.row])
            + rows.pulled_back(b[rows.row] * x[rows.column] - z[rows.row] * f[rows.column])
            + H.pulled_back((f[H.row] * x[H.column] + x[H.row] * f[H.column]) / 2)
            + lb.pulled_back(gradient.lb[lb.row])
            + ub.pulled_back(gradient.ub[ub.row])
        )
        return total
