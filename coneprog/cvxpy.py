"""coneprog as a solver for CVXPY.

from coneprog.cvxpy import CONEPROG

problem.solve(solver=CONEPROG(), MaxIterations=100)

The import also makes `solver="CONEPROG"` work.
"""

import functools
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ._model.results import Multipliers, Result
from ._model.svec import smat

try:
    import cvxpy.constraints
    from cvxpy import settings
    from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, PowCone3D, PowConeND, Zero
    from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeDims
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import defines
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
except ImportError as error:
    raise ImportError("coneprog.cvxpy needs CVXPY 1.7 or later: pip install -U cvxpy") from error

from ._cvxpy import gradients
from ._cvxpy.batch import solve_batch
from ._cvxpy.form import stacked
from ._cvxpy.run import NAME, Run, chosen_options

__all__ = ["CONEPROG", "backward", "forward", "solve_many"]

# From 1.9 on, CVXPY packs semidefinite matrices itself. Before, it calls `psd_format_mat`.
_SEMIDEFINITE = getattr(cvxpy.constraints, "SvecPSD", PSD)
# From 1.8 on, it passes on power cones of any length.
_LONG_POWER = [PowConeND] if hasattr(ConeDims, "PND_DIM") else []


class CONEPROG(ConicSolver):  # type: ignore[misc]
    """The solver object for `problem.solve(solver=CONEPROG())`.

    Options of coneprog, and `options=` and `callback=`, are keywords of `problem.solve`.
    `problem.solver_stats.extra_stats` is coneprog's own `Result`.
    """

    SUPPORTED_CONSTRAINTS: ClassVar = [
        Zero,
        NonNeg,
        SOC,
        _SEMIDEFINITE,
        ExpCone,
        PowCone3D,
        *_LONG_POWER,
    ]
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS
    MIP_CAPABLE = True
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
        return NAME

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
        given = dict(solver_opts or {})
        callback = given.pop("callback", None)
        run = Run(
            data, chosen_options(given, verbose), {} if solver_cache is None else solver_cache
        )
        return run.judged(run.solver.solve(bool(warm_start), callback=callback))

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
        # CVXPY's solvers give no duals beside integers.
        duals = (
            {} if result.output.numnodes is not None else self._duals(result.lambda_, inverse_data)
        )
        return Solution(status, value, primal, duals, statistics)

    def _duals(self, multipliers: Multipliers, inverse_data: Any) -> dict[int, Any]:
        z = stacked(multipliers)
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


def solve_many(
    problems: Iterable[Any], executor: Executor | None = None, **keywords: Any
) -> list[float | Exception]:
    """Solve a list of CVXPY problems in parallel, and set each one's status and values.

    Returns what `problem.solve` would for each, in order, or in its place what that would raise.

    Args:
        problems: `cvxpy.Problem` objects.
        executor: As for `coneprog.solve_many`.
        **keywords: For all problems: options, `options=`, `warm_start=`, and CVXPY's `gp=`,
            `enforce_dpp=`, `ignore_dpp=`, `canon_backend=` and `use_quad_obj=`.
    """
    return solve_batch(CONEPROG(), problems, executor, keywords)


def backward(problem: Any) -> None:
    """Set the `gradient` of each parameter of a problem that coneprog has just solved.

    It is that of the sum over the variables of `variable.gradient` times `variable.value`, entry by
    entry, where None stands for ones. This takes the place of `problem.backward()`.
    """
    gradients.backward(problem)


def forward(problem: Any) -> None:
    """Set the `delta` of each variable of a problem that coneprog has just solved.

    It is the first-order change for the changes `parameter.delta`, where None stands for zeros.
    This takes the place of `problem.derivative()`.
    """
    gradients.forward(problem)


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
