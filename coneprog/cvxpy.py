"""coneprog as a solver for CVXPY.

from coneprog.cvxpy import CONEPROG

problem.solve(solver=CONEPROG(), MaxIterations=100)

The import also makes `solver="CONEPROG"` work.
"""

import functools
import itertools
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ._calls.repeated import cvxpy_solver
from ._cvxpy.curvature import with_curvature
from ._cvxpy.domains import into_domains
from ._driver.log import is_rounded
from ._model.arrays import Vector
from ._model.constraints import ConeBlock
from ._model.options import optimoptions
from ._model.problem import Problem
from ._model.results import Multipliers, Result
from ._model.svec import smat

try:
    import cvxpy.constraints
    from cvxpy import settings
    from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, PowCone3D, Zero
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import defines
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
except ImportError as error:
    raise ImportError("coneprog.cvxpy needs CVXPY 1.7 or later: pip install -U cvxpy") from error

__all__ = ["CONEPROG"]

# From 1.9 on, CVXPY packs semidefinite matrices itself. Before, it calls `psd_format_mat`.
_SEMIDEFINITE = getattr(cvxpy.constraints, "SvecPSD", PSD)
_STATUS_OF_FLAG = {
    1: settings.OPTIMAL,
    0: settings.USER_LIMIT,
    -2: settings.INFEASIBLE,
    -3: settings.UNBOUNDED,
}
_INACCURATE_STATUS_OF_FLAG = {
    1: settings.OPTIMAL_INACCURATE,
    0: settings.USER_LIMIT,
    -2: settings.INFEASIBLE_INACCURATE,
    -3: settings.UNBOUNDED_INACCURATE,
}
# What CVXPY's users, and its standard tests, expect of an interior-point solver.
_DEFAULT_TOLERANCES = {"ConstraintTolerance": 1e-8, "OptimalityTolerance": 1e-8}
# CVXPY passes these on to the solver although they are meant for itself.
_CVXPY_OPTIONS = ("use_quad_obj",)


class _NotConvexError(cvxpy.SolverError, ValueError):  # type: ignore[misc]
    """A `ValueError` as in a direct call, after which `solver_path` tries its next solver."""


class CONEPROG(ConicSolver):  # type: ignore[misc]
    """The solver object for `problem.solve(solver=CONEPROG())`.

    Options of coneprog, and `options=` and `callback=`, are keywords of `problem.solve`.
    `problem.solver_stats.extra_stats` is coneprog's own `Result`.
    """

    SUPPORTED_CONSTRAINTS: ClassVar = [Zero, NonNeg, SOC, _SEMIDEFINITE, ExpCone, PowCone3D]
    BOUNDED_VARIABLES = True
    EXP_CONE_ORDER: ClassVar = [2, 1, 0]  # CVXPY has the bound last.
    if _SEMIDEFINITE is not PSD:
        PSD_TRIANGLE_KIND = cvxpy.utilities.psd_utils.TriangleKind.LOWER
        PSD_SQRT2_SCALING = True

    # CVXPY drops its compiled problem and its solver cache when the solver object differs, so
    # each CONEPROG() in a loop must count as the same one.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        """The name in CVXPY's messages and statistics."""
        return "CONEPROG"

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def supports_quad_obj(self) -> bool:
        """A quadratic objective becomes `H`, not a cone."""
        return True

    def cite(self, data: object) -> str:
        """A BibTeX entry."""
        return "@misc{coneprog,\n  title = {coneprog: conic optimization for Python}\n}"

    @staticmethod
    def psd_format_mat(constraint: Any) -> sparse.csr_array:
        """The map from a matrix's entries to the `svec` of its symmetric part."""
        order = constraint.expr.shape[0]
        i, j = np.triu_indices(order)
        weights = sparse.diags_array(np.where(i == j, 0.5, np.sqrt(0.5)))
        entries = sparse.eye_array(order**2, format="csr")
        return weights @ (entries[i * order + j] + entries[j * order + i])

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> tuple[str, Result]:
        """Solve CVXPY's conic form, with the `Solver` of the last call if there is one."""
        given = {k: v for k, v in (solver_opts or {}).items() if k not in _CVXPY_OPTIONS}
        callback = given.pop("callback", None)
        chosen = vars(optimoptions(given.pop("options", None) or {}, **given))
        options = optimoptions(_DEFAULT_TOLERANCES, Display="iter" if verbose else "off")
        vars(options).update(chosen)
        problem, is_faithful = _as_problem(data), True
        if data.get(settings.P) is not None and data[settings.C].size:
            try:
                problem, is_faithful = with_curvature(problem, data[settings.P])
            except ValueError as error:
                raise _NotConvexError(str(error)) from None
        cache = {} if solver_cache is None else solver_cache
        if self.name() in cache:
            cache[self.name()].update(problem, options=options)
        else:
            # Models often take x itself on to further work.
            cache[self.name()] = cvxpy_solver(problem, options)
        result = cache[self.name()].solve(bool(warm_start), callback=callback)
        is_accurate = all(attempt.reason != "looser" for attempt in result.output.attempts)
        flag = result.exitflag
        # CVXPY promises no measure in the units of its own variables, which rounding could break.
        if flag == 1 or is_rounded(result):
            x, is_inside = into_domains(problem, result, options)
            result, flag = result._replace(x=x), 1
            is_accurate &= is_faithful and is_inside
        statuses = _STATUS_OF_FLAG if is_accurate else _INACCURATE_STATUS_OF_FLAG
        return statuses.get(flag, settings.SOLVER_ERROR), result

    def invert(self, solution: tuple[str, Result], inverse_data: Any) -> Any:
        """CVXPY's solution for ours. The duals of an infeasible problem are its certificate."""
        status, result = solution
        statistics = {
            settings.SOLVE_TIME: result.output.time,
            settings.NUM_ITERS: result.output.iterations,
            settings.EXTRA_STATS: result,
        }
        if status not in settings.SOLUTION_PRESENT:
            failure = failure_solution(status, statistics)
            if isinstance(result.output.certificate, Multipliers):
                failure.dual_vars = self._duals(result.output.certificate, inverse_data)
            return failure
        value = result.fval + inverse_data[settings.OFFSET]
        primal = {inverse_data[self.VAR_ID]: result.x.copy()}
        duals = self._duals(result.lambda_, inverse_data)
        return Solution(status, value, primal, duals, statistics)

    def _duals(self, multipliers: Multipliers, inverse_data: Any) -> dict[int, Any]:
        z = np.concatenate([multipliers.eqlin, multipliers.ineqlin, *multipliers.cones])
        duals = {}
        for constraint in inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]:
            is_unpacked = type(constraint) is PSD
            size = (constraint.size + constraint.shape[0]) // 2 if is_unpacked else constraint.size
            dual, z = z[:size], z[size:]
            if is_unpacked:
                dual = smat(dual).ravel()
            elif isinstance(constraint, ExpCone):
                dual = dual.reshape(-1, 3)[:, self.EXP_CONE_ORDER].ravel()
            duals[constraint.id] = dual.item() if size == 1 else dual
        return duals


def _as_problem(data: dict[str, Any]) -> Problem:
    """The linear costs, and b - A x in CVXPY's cones, whose rows come in the order of `kinds`."""
    dims = data[ConicSolver.DIMS]
    kinds: list[tuple[str, int, dict[str, Any]]] = [
        ("lorentz", sum(dims.soc), {"sizes": dims.soc}),
        ("semidefinite", sum(k * (k + 1) // 2 for k in dims.psd), {"orders": dims.psd}),
        ("exponential", 3 * dims.exp, {}),
        ("power", 3 * len(dims.p3d), {"alpha": dims.p3d}),
    ]
    ends = itertools.accumulate([0, dims.zero, dims.nonneg, *(count for _, count, _ in kinds)])
    equalities, inequalities, *cone_rows = itertools.starmap(slice, itertools.pairwise(ends))
    A = sparse.csr_array(data[settings.A])
    b: Vector = data[settings.B]
    f, lb, ub = data[settings.C], data.get(settings.LOWER_BOUNDS), data.get(settings.UPPER_BOUNDS)
    if not f.size:  # A problem needs a variable, and the constant rows still need a verdict.
        f, lb, ub, A = [0.0], 0.0, 0.0, sparse.csr_array((b.size, 1))
    return Problem(
        f,
        A=A[inequalities] if dims.nonneg else None,
        b=b[inequalities],
        Aeq=A[equalities] if dims.zero else None,
        beq=b[equalities],
        lb=lb,
        ub=ub,
        cones=[
            ConeBlock(kind, -A[rows], -b[rows], **shape)
            for (kind, count, shape), rows in zip(kinds, cone_rows, strict=True)
            if count
        ],
    )


def _register() -> None:
    """Enter the name last in CVXPY's tables, so that its choice of a default stays as it is."""
    solver = CONEPROG()
    defines.SOLVER_MAP_CONIC[solver.name()] = solver
    # Not in settings.SOLVERS: CVXPY refuses a solver object whose name is there.
    for table in ("CONIC_SOLVERS", "INSTALLED_SOLVERS", "INSTALLED_CONIC_SOLVERS"):
        names = getattr(defines, table, [])
        if solver.name() not in names:
            names.append(solver.name())


def _decline_derived_bounds() -> None:
    """Take the bounds that users state, and none that CVXPY would derive for its own variables.

    Those are redundant, and deriving them raises on sparse constants, as in a norm of `multiply`.
    CVXPY has one switch for both, so its record of the solver is corrected, for ours alone.
    """
    record = getattr(getattr(cvxpy.utilities, "solver_context", None), "SolverInfo", None)
    if record is None:
        return
    initialize = record.__init__

    @functools.wraps(initialize)
    def corrected(self: Any, *arguments: Any, **keywords: Any) -> None:
        initialize(self, *arguments, **keywords)
        if getattr(self, "solver_name", None) == CONEPROG().name():
            self.solver_supports_bounds = False

    record.__init__ = corrected


_register()
_decline_derived_bounds()
