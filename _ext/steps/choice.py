"""The choice of a step solver."""

import contextlib
from collections.abc import Callable

from .augmented import augmented_solver
from .normal import PlainNormalSolver
from .normal_dense import DenseNormalSolver
from .orthogonal import OrthogonalSolver
from .partition import Layout, Partition, dense_partition, ranked_partitions
from .prodchol import ProductFormSolver
from .schur import SchurSolver
from .solver import StepSolver
from .system import ReducedSystem

Choice = tuple[StepSolver, Callable[[], StepSolver] | None]

NORMAL_SOLVERS: dict[str, tuple[Callable[[Partition], StepSolver], Layout]] = {
    "normal": (PlainNormalSolver, Layout.SPARSE),
    "normal-dense": (DenseNormalSolver, Layout.DENSE),
    "schur": (SchurSolver, Layout.SPLIT),
    "prodchol": (ProductFormSolver, Layout.SPLIT),
}

# A partition's cost leaves out the fill that only an ordering reveals. If the first side's flops
# turn out this many times the other side's cost, the other side is analysed too.
_SURPRISING_FILL = 100


def choose_solver(name: str, system: ReducedSystem) -> Choice:
    """Return the step solver for a LinearSolver value, and the maker of a sturdier one, if any."""
    if name == "auto":
        return _automatic_choice(system)
    if name == "augmented":
        return augmented_solver(system), None
    return _normal_solver(name, system), None


def _automatic_choice(system: ReducedSystem) -> Choice:
    """The augmented solver, unless the dense normal equations are predicted to beat it.

    The sparse normal equations are no candidates: they amount to one order of elimination for the
    augmented system, and its own ordering is free to find that one or a better one.
    """
    if OrthogonalSolver.suits(system):
        return augmented_solver(system), lambda: OrthogonalSolver(system)
    partition = dense_partition(system)
    if partition is not None:
        with contextlib.suppress(MemoryError):
            return DenseNormalSolver(partition), lambda: augmented_solver(system)
    return augmented_solver(system), None


def _normal_solver(name: str, system: ReducedSystem) -> StepSolver:
    make, layout = NORMAL_SOLVERS[name]
    best, *others = ranked_partitions(system, layout)
    solver = make(best)
    for other in others:
        if layout != Layout.DENSE and solver.factor_flops > _SURPRISING_FILL * other.cost(layout):
            with contextlib.suppress(MemoryError):
                rival = make(other)
                if rival.factor_flops * other.penalty < solver.factor_flops * best.penalty:
                    solver = rival
    return solver
