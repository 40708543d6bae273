"""A batch of solves and their derivatives, on NumPy arrays with leading batch axes."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._calls.batch import solve_many
from .._calls.repeated import Solver
from .._model.arrays import Vector, is_absent
from .._model.options import OptionsInput, as_options
from .._model.problem import Problem, as_problem
from .._model.results import Result
from .._sensitivity.conditions import Scope
from .._sensitivity.derivative import Derivative
from .slots import Slot, as_keywords, batch_shape, changing_rows, filled


class Engine:
    """Solves batches of one model, each from the solutions of the batch before."""

    def __init__(self, problem: Problem | Mapping[str, Any], options: OptionsInput) -> None:
        self.problem = as_problem(problem)
        if self.problem.integrality is not None:
            raise ValueError("a problem with integer variables has no derivative")
        self.options = as_options(self.problem.options if is_absent(options) else options)
        vars(self.options).setdefault("Display", "off")
        vars(self.options).setdefault("Polish", True)
        self.results: list[Result] = []
        self._idle: list[Solver] = []  # A call takes one for itself, and then puts it back.

    def stored(self) -> dict[str, Any]:
        """The arguments of a like engine. A layer's pickle holds these, and so no private class."""
        return {"problem": self.problem, "options": self.options}

    def solve(self, slots: Sequence[Slot], arrays: Sequence[Any]) -> "Solutions":
        """Raises RuntimeError unless every problem is solved."""
        shape, items = _items(self.problem, slots, arrays)
        problems = [filled(self.problem, item) for item in items]
        results = []
        for k, result in enumerate(self._solved(problems)):
            if isinstance(result, Exception):
                raise result
            if result.exitflag != 1:
                which = f"problem {k} of the batch" if shape else "the problem"
                raise RuntimeError(
                    f"{which} has exit flag {result.exitflag}. {result.output.message}"
                )
            results.append(result)
        self.results = results
        return Solutions(self.problem, slots, shape, problems, results)

    def _solved(self, problems: list[Problem]) -> Sequence[Result | Exception]:
        if len(problems) != 1:
            last = self.results
            starts = last if len(last) == len(problems) else None
            return solve_many(problems, self.options, warmstarts=starts)
        try:  # One problem needs no threads, and gains from a kept analysis.
            solver = self._idle.pop()
        except IndexError:
            solver = Solver(self.problem, self.options)
        solver.update(problems[0])
        result = solver.solve()
        self._idle.append(solver)
        return [result]


class Solutions:
    """The solutions `x` of one batch. Their derivatives are factored when first asked for."""

    def __init__(
        self,
        model: Problem,
        slots: Sequence[Slot],
        shape: tuple[int, ...],
        problems: list[Problem],
        results: list[Result],
    ) -> None:
        self._model, self._slots, self._problems, self._results = model, slots, problems, results
        self._numbers = np.arange(len(problems)).reshape(shape)
        self.x = np.reshape([result.x for result in results], (*shape, model.f.size))

    @cached_property
    def _derivatives(self) -> list[Derivative]:
        scope = Scope(rows=changing_rows(self._model, self._slots))
        pairs = zip(self._problems, self._results, strict=True)
        return [Derivative(problem, result, scope) for problem, result in pairs]

    def forward(self, changes: Sequence[Any]) -> Vector:
        """The change of x, for one change of each array. The batch may have more axes than x's."""
        shape, items = _items(self._model, self._slots, changes, self._numbers.shape)
        dx = [
            self._derivatives[k].forward(**as_keywords(self._model, item))
            for k, item in zip(np.broadcast_to(self._numbers, shape).flat, items, strict=True)
        ]
        return np.reshape(dx, (*shape, self._model.f.size))

    def backward(self, v: Any) -> list[Vector]:
        """The gradient of v'x for each array, and for each problem of the batch apart."""
        shape = np.broadcast_shapes(self._numbers.shape, v.shape[:-1])
        v, numbers = (
            np.broadcast_to(v, (*shape, v.shape[-1])),
            np.broadcast_to(self._numbers, shape),
        )
        like = self._model  # A problem drops the entries that are zero in this call.
        if like.H is None and Slot("H") in self._slots:
            like = like.replace(H=np.zeros(Slot("H").shape(like)))
        gradients = [np.empty(shape + slot.shape(self._model)) for slot in self._slots]
        for index in np.ndindex(shape):
            gradient = self._derivatives[numbers[index]]._gradient(v[index], like)
            for slot, out in zip(self._slots, gradients, strict=True):
                part = slot.of(gradient)
                out[index] = part.data if sparse.issparse(part) else part
        return gradients


def _items(
    problem: Problem, slots: Sequence[Slot], arrays: Sequence[Any], least: tuple[int, ...] = ()
) -> tuple[tuple[int, ...], Iterator[dict[Slot, Vector]]]:
    """The shape of the batch, and the arrays of each of its problems."""
    given = {slot: np.asarray(array, float) for slot, array in zip(slots, arrays, strict=True)}
    shape = batch_shape(problem, {slot: array.shape for slot, array in given.items()})
    shape = np.broadcast_shapes(shape, least)
    whole = {slot: np.broadcast_to(given[slot], shape + slot.shape(problem)) for slot in slots}
    return shape, ({slot: whole[slot][index] for slot in slots} for index in np.ndindex(shape))
