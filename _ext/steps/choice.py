"""The choice of a step solver."""

from collections.abc import Callable

from .augmented import AugmentedSolver
from .solver import StepSolver
from .system import ReducedSystem

Choice = tuple[StepSolver, Callable[[], StepSolver] | None]


def choose_solver(name: str, system: ReducedSystem) -> Choice:
    """Return the step solver for a LinearSolver value, and the maker of a sturdier one, if any."""
    return AugmentedSolver(system), None
