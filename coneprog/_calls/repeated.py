"""A solver that keeps its set-up between solves."""

import os
import threading
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._driver.log import Callback, check_callback
from .._driver.solve import Workspace
from .._driver.warm_start import check_fit, has_point
from .._model.arrays import is_absent
from .._model.options import Options, OptionsInput, as_options
from .._model.problem import Problem, as_problem
from .._model.results import Result
from .dispatch import solve


class Solver:
    """Solves one model again and again as its data change.

    Warm solves keep presolve and scaling while the matrices stay the same. The ordering and the
    symbolic factorization are kept while the factored pattern does. Calls from several threads
    take turns. A pickle holds the problem, the options and the last solution. With integers,
    each solve is a new search, which tries the last solution first.

    Args:
        problem: A `Problem`, or a mapping with MATLAB's fields.
        options: By default those that the problem carries.
    """

    def __init__(self, problem: Problem | Mapping[str, Any], options: OptionsInput = None) -> None:
        self._problem = as_problem(problem)
        self._options = as_options(self._problem.options if is_absent(options) else options)
        self._workspace = Workspace(as_options(self._options))
        self._last: Result | None = None
        # The lock makes other threads wait. It lets a callback in, which the flag then refuses.
        self._lock = threading.RLock()
        self._is_solving = False
        _solvers.add(self)

    @property
    def problem(self) -> Problem:
        """The problem with all updates so far."""
        return self._problem

    @property
    def options(self) -> Options:
        """The options of the next solve. Assign to one of them, or to the whole."""
        return self._options

    @options.setter
    def options(self, options: OptionsInput) -> None:
        self.update(options=options)

    def update(self, problem: Problem | Mapping[str, Any] | None = None, **changes: Any) -> None:
        """Change the data or the options. An update that raises changes nothing.

        Args:
            problem: A whole new problem, of any size, to take the place of the present one.
            **changes: New values for any of `f`, `A`, `b`, `Aeq`, `beq`, `lb`, `ub`,
                `socConstraints`, `cones`, `H`, `constant`, `maximize`, `integrality` and `options`.

        Raises:
            ValueError: For data that `Problem` would refuse.
            TypeError: For a wrong name or type.
            RuntimeError: If called from this solver's own callback.
        """
        with self._lock:
            self._refuse_reentry()
            options = as_options(changes.pop("options")) if "options" in changes else self._options
            base = self._problem if problem is None else as_problem(problem)
            self._problem, self._options = base.replace(**changes), options

    def solve(
        self, warmstart: bool | Result | None = True, *, callback: Callback | None = None
    ) -> Result:
        """Solve the present problem.

        Args:
            warmstart: True starts from this solver's last solution, if the sizes still fit.
                False or None starts cold, and a `Result` starts from that result.
            callback: Called with each `IterationRecord`; a true return value stops the solve.

        Raises:
            ValueError: For a `Result` of the wrong size.
            RuntimeError: If called from this solver's own callback.
        """
        check_callback(callback)
        with self._lock:
            self._refuse_reentry()
            earlier = self._start(warmstart)
            if vars(self._options) != vars(self._workspace.options):
                self._workspace = Workspace(as_options(self._options), self._workspace.for_cvxpy)
            try:
                self._is_solving = True
                result = self._solve(earlier, callback, may_misfit=earlier is not warmstart)
            finally:
                self._is_solving = False
            if has_point(result):
                self._last = result
            return result

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {
                "problem": self._problem,
                "options": self._options,
                "last": self._last,
                "polishes": self._workspace.for_cvxpy,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        Solver.__init__(self, state["problem"], state["options"])
        self._last = state["last"]
        self._workspace.for_cvxpy = state["polishes"]

    def __repr__(self) -> str:
        return f"Solver({self._problem!r}, {self._options!r})"

    def _solve(self, earlier: Result | None, callback: Callback | None, may_misfit: bool) -> Result:
        problem = self._problem
        if problem.integrality is None:
            return self._workspace.solve(problem, earlier, callback, may_misfit=may_misfit)
        if may_misfit and earlier is not None and earlier.x.shape != problem.f.shape:
            earlier = None
        return solve(problem, self._workspace.options, warmstart=earlier, callback=callback)

    def _start(self, warmstart: object) -> Result | None:
        if isinstance(warmstart, Result):
            if self._problem.integrality is not None:  # Only its x is used.
                return warmstart
            if not has_point(warmstart):
                return None
            check_fit(self._problem, warmstart)
            return warmstart
        if not (warmstart is None or isinstance(warmstart, (int, np.bool_))):
            raise TypeError(
                f"warmstart must be True, False or a result, not {type(warmstart).__name__}"
            )
        return self._last if warmstart else None

    def _reset_after_fork(self) -> None:
        """A child lacks the thread that was using this solver, and must not wait for it."""
        if self._lock.acquire(blocking=False):
            self._lock.release()
        else:
            self._lock, self._is_solving = threading.RLock(), False
            self._workspace = Workspace(as_options(self._options), self._workspace.for_cvxpy)

    def _refuse_reentry(self) -> None:
        if self._is_solving:
            raise RuntimeError(
                "a Solver cannot be used from its own callback; return True there to stop the "
                "solve, or use a second Solver"
            )


def cvxpy_solver(problem: Problem, options: Options) -> Solver:
    """A solver with the remedies that CVXPY's users expect: see recovery.py."""
    solver = Solver(problem, options)
    solver._workspace.for_cvxpy = True
    return solver


def _reset_all_after_fork() -> None:
    for solver in _solvers:
        solver._reset_after_fork()


_solvers: weakref.WeakSet[Solver] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_all_after_fork)
