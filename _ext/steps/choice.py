"""The choice of a step solver."""

from collections.abc import Callable

from .augmented import AugmentedSolver
from .orthogonal import OrthogonalSolver
from .solver import StepSolver
from .system import ReducedSystem

Choice = tuple[StepSolver, Callable[[], StepSolver] | None]


def choose_solver(name: str, system: ReducedSystem) -> Choice:
    """Return the step solver for a LinearSolver value, and the maker of a sturdier one, if any."""
    if name == "auto" and OrthogonalSolver.suits(system):
        return AugmentedSolver(system), lambda: OrthogonalSolver(system)
    return AugmentedSolver(system), None
