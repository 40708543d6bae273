"""Conic optimization with the interface of MATLAB's coneprog."""

from . import _installation  # noqa: F401
from ._batch import solve_many
from ._call import coneprog
from ._constraints import (
    ConeBlock,
    SecondOrderCone,
    exponentialcones,
    lorentzcones,
    powercones,
    rotatedcones,
    secondordercone,
    semidefinitecones,
)
from ._eligibility import Eligibility, check_kernel
from ._explain import explain
from ._formats import FileFormatError, read, write
from ._kernels import CustomKernel, Kernel
from ._options import Options, optimoptions
from ._plot import plot_convergence
from ._problem import Problem
from ._quadratic import quadraticconstraint
from ._results import IterationRecord, Multipliers, Output, Result
from ._solver import Solver
from ._start_point import StartPoint
from ._svec import smat, svec
from ._verify import Verification, verify

__version__ = "0.1.0"

__all__ = [
    "ConeBlock",
    "CustomKernel",
    "Eligibility",
    "FileFormatError",
    "IterationRecord",
    "Kernel",
    "Multipliers",
    "Options",
    "Output",
    "Problem",
    "Result",
    "SecondOrderCone",
    "Solver",
    "StartPoint",
    "Verification",
    "check_kernel",
    "coneprog",
    "explain",
    "exponentialcones",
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
]

# Pickles name a class by its module. Naming the package leaves the private modules free to move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
