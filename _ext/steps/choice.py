"""The choice of a step solver."""

import contextlib
import functools
from collections.abc import Callable

from .augmented import augmented_solver
from .normal import PlainNormalSolver
from .normal_dense import DenseNormalSolver
from .orthogonal import OrthogonalSolver
from .partition import Layout, dense_partition, ranked_partitions
from .prodchol import ProductFormSolver
from .schur import SchurSolver
from .solver import StepSolver
from .system import ReducedSystem

Choice = tuple[StepSolver, Callable[[], StepSolver] | None]

NORMAL_SOLVERS: dict[str, tuple[Callable[..., StepSolver], Layout]] = {
    "normal": (PlainNormalSolver, Layout.SPARSE),
    "normal-dense": (DenseNormalSolver, Layout.DENSE),
    "schur": (SchurSolver, Layout.SPLIT),
    "prodchol": (ProductFormSolver, Layout.SPLIT),
}

# A partition's cost leaves out the fill that only an ordering reveals. If the first side's flops
# turn out this many times the other side's cost, the other side is analysed too.
_SURPRISING_FILL = 100
# CHOLMOD's supernodal mode does about this many flops in the time of one in its simplicial mode.
_SUPERNODAL_GAIN = 10
# It also moves the factor about, which costs this many simplicial flops for each flop of a solve.
_SUPERNODAL_OVERHEAD = 20


def choose_solver(name: str, system: ReducedSystem, factorization: str = "auto") -> Choice:
    """Return the step solver for a LinearSolver value, and the maker of a sturdier one, if any."""
    # "auto" is the built-in factorization: CHOLMOD is slower in both of its modes.
    by_cholmod = factorization == "cholmod"
    if name == "auto":
        return _automatic_choice(system, by_cholmod)
    if name == "augmented":
        return augmented_solver(system, by_cholmod, factorization == "auto"), None
    return _normal_solver(name, system, by_cholmod), None


def _automatic_choice(system: ReducedSystem, by_cholmod: bool) -> Choice:
    """The augmented solver, unless the dense normal equations are predicted to beat it.

    The sparse normal equations are no candidates: they amount to one order of elimination for the
    augmented system, and its own ordering is free to find that one or a better one.
    """
    if OrthogonalSolver.suits(system):
        return augmented_solver(system, by_cholmod), lambda: OrthogonalSolver(system)
    partition = dense_partition(system)
    if partition is not None:
        with contextlib.suppress(MemoryError):
            return DenseNormalSolver(partition), lambda: augmented_solver(system, by_cholmod)
    solver = augmented_solver(system, by_cholmod)
    if solver.factorization == "cholmod" and (rival := _definite_rival(system, solver)):
        return rival, lambda: augmented_solver(system, by_cholmod)
    return solver, None


def _definite_rival(system: ReducedSystem, augmented: StepSolver) -> StepSolver | None:
    """`schur`, if it is predicted to beat `augmented` under CHOLMOD.

    CHOLMOD's fast supernodal mode takes only definite matrices, such as the normal equations.
    """
    if augmented.factor_flops < _SUPERNODAL_OVERHEAD * augmented.solve_flops:
        return None
    best = ranked_partitions(system, Layout.SPLIT)[0]
    if not best.is_definite or best.cost(Layout.SPLIT) > augmented.factor_flops:
        return None
    try:
        rival = SchurSolver(best, True)
    except MemoryError:
        return None
    cost = rival.factor_flops / _SUPERNODAL_GAIN + _SUPERNODAL_OVERHEAD * rival.solve_flops
    return rival if cost < augmented.factor_flops else None


def _normal_solver(name: str, system: ReducedSystem, by_cholmod: bool) -> StepSolver:
    make, layout = NORMAL_SOLVERS[name]
    if layout != Layout.DENSE:
        make = functools.partial(make, by_cholmod=by_cholmod)
    best, *others = ranked_partitions(system, layout)
    solver = make(best)
    for other in others:
        if layout != Layout.DENSE and solver.factor_flops > _SURPRISING_FILL * other.cost(layout):
            with contextlib.suppress(MemoryError):
                rival = make(other)
                if rival.factor_flops * other.penalty < solver.factor_flops * best.penalty:
                    solver = rival
    return solver
