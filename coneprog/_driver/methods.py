"""From the standard form to a method that is ready to run."""

import functools

from .._ext.methods.analysis import Analysis
from .._ext.methods.method import Method
from .._ext.methods.predictor_corrector import PredictorCorrector
from .._ext.reductions.chain import chained
from .._ext.reductions.chordal.decomposition import Decomposition
from .._ext.reductions.distance import SquaredDistance
from .._ext.reductions.equilibrate import Equilibration
from .._ext.reductions.matrices import with_matrix_variables
from .._ext.reductions.presolve import Presolve
from .._ext.reductions.reduction import Reduction
from .._ext.reductions.rounding import SetAside
from .._ext.reductions.sieve import Sieve
from .._ext.reductions.squares import Squares
from .._ext.reductions.standardize import StandardForm
from .._ext.steps.choice import choose_solver
from .._kernel.functions import kernel_method
from .._model.options import Options


def reduced(
    standard: StandardForm, presolve: bool, chordal: bool = False, trusts_limits: bool = False
) -> Reduction:
    """The chain of reductions. With `trusts_limits`, no limit is scaled as a far one."""
    return finished(opening(standard, presolve, chordal), presolve, trusts_limits)


def opening(standard: StandardForm, presolve: bool, chordal: bool) -> Reduction:
    """The reductions ahead of presolve, which spare it the many rows of a sparse cone."""
    if standard.rounding_rows is None:
        reduction = Reduction(standard.form)
    else:
        reduction = SetAside(standard.form, standard.rounding_rows)
    if not standard.form.cones.has_matrices():
        return reduction
    if presolve:
        reduction = chained(reduction, Sieve(reduction.reduced))
        reduction = chained(reduction, SquaredDistance(reduction.reduced))
    if chordal:
        reduction = chained(reduction, Decomposition(reduction.reduced))
    return reduction


def finished(reduction: Reduction, presolve: bool, trusts_limits: bool = False) -> Reduction:
    """An opening followed by the rest of the chain."""
    if presolve:
        reduction = chained(reduction, Presolve(reduction.reduced))
    reduction = reshaped(reduction)
    return chained(reduction, Equilibration(reduction.reduced, trusts_limits))


def reshaped(reduction: Reduction) -> Reduction:
    """A reduction followed by those that give cones a better form."""
    reduction = chained(reduction, Squares(reduction.reduced))
    return with_matrix_variables(reduction)


def new_method(
    standard: StandardForm,
    reduction: Reduction,
    options: Options,
    homogeneous: bool = True,
    analysis: Analysis | None = None,
) -> Method:
    """The method that the options ask for, with its step solver analysed."""
    method: Method
    if options.Algorithm == "kernel":
        method = kernel_method(standard, reduction, options, homogeneous)
    else:
        choose = functools.partial(
            choose_solver, options.LinearSolver, factorization=options.Factorization
        )
        if analysis is not None:
            choose = functools.partial(analysis.choose, choose)
        method = PredictorCorrector(standard, reduction, choose)
        method.uses_corrector = options.Corrector
    method.stopping.constraint_tolerance = options.ConstraintTolerance
    method.stopping.optimality_tolerance = options.OptimalityTolerance
    return method
