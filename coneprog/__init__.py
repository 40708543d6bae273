"""Conic optimization with the interface of MATLAB's coneprog."""

from . import _installation  # noqa: F401
from ._analysis.explain import explain
from ._analysis.plot import plot_convergence
from ._analysis.verify import Verification, verify
from ._calls.batch import solve_many
from ._calls.call import coneprog
from ._calls.repeated import Solver
from ._formats import FileFormatError, read, write
from ._formats.solution import write_solution
from ._kernel.eligibility import Eligibility, check_kernel
from ._kernel.functions import CustomKernel, Kernel
from ._kernel.start_point import StartPoint
from ._model.constraints import (
    ConeBlock,
    SecondOrderCone,
    exponentialcones,
    generalizedpowercones,
    lorentzcones,
    powercones,
    rotatedcones,
    secondordercone,
    semidefinitecones,
)
from ._model.hermitian import hermitiancones, hmat
from ._model.names import Names
from ._model.options import Options, optimoptions
from ._model.problem import Problem
from ._model.quadratic import quadraticconstraint
from ._model.results import Attempt, IterationRecord, Multipliers, Output, Result, SearchRecord
from ._model.svec import smat, svec
from ._sensitivity.derivative import Derivative, derivative
from ._sensitivity.gradient import BlockGradient, ConeGradient, Gradient

__version__ = "0.1.0"

__all__ = [
    "Attempt",
    "BlockGradient",
    "ConeBlock",
    "ConeGradient",
    "CustomKernel",
    "Derivative",
    "Eligibility",
    "FileFormatError",
    "Gradient",
    "IterationRecord",
    "Kernel",
    "Multipliers",
    "Names",
    "Options",
    "Output",
    "Problem",
    "Result",
    "SearchRecord",
    "SecondOrderCone",
    "Solver",
    "StartPoint",
    "Verification",
    "check_kernel",
    "coneprog",
    "derivative",
    "explain",
    "exponentialcones",
    "generalizedpowercones",
    "hermitiancones",
    "hmat",
    "lorentzcones",
    "optimoptions",
    "plot_convergence",
    "powercones",
    "quadraticconstraint",
    "read",
    "rotatedcones",
    "secondordercone",
    "semidefinitecones",
    "smat",
    "solve_many",
    "svec",
    "verify",
    "write",
    "write_solution",
]

# Pickles name a class or a function by its module. Naming the package leaves the private
# modules free to move.
for _name in __all__:
    globals()[_name].__module__ = __name__
