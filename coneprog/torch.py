"""A differentiable solve for PyTorch.

from coneprog.torch import Layer

layer = Layer(problem)
layer(f=costs).sum().backward()
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._layers.engine import Engine
from ._layers.slots import Slot, batch_shape, flattened
from ._model.options import OptionsInput
from ._model.problem import Problem
from ._model.results import Result

try:
    import torch
except ImportError as error:
    raise ImportError("coneprog.torch needs PyTorch: pip install torch") from error

__all__ = ["Layer"]


class Layer(torch.nn.Module):  # type: ignore[misc]
    """The solution x of a problem, as a function of any of its data.

    A call takes tensors by the keywords of `Derivative.forward`, in the place of the problem's own
    parts. A cone's are a dict of its fields, and a sparse matrix is the vector of its nonzeros,
    by rows. Leading axes make a batch. It raises `RuntimeError` if a problem is not solved.

    Args:
        problem: Gives the sizes, the cones, and all data that a call leaves out.
        options: By default those that the problem carries, with `Polish` on and `Display` off.
    """

    def __init__(self, problem: Problem | Mapping[str, Any], options: OptionsInput = None) -> None:
        super().__init__()
        self._engine = Engine(problem, options)

    @property
    def results(self) -> list[Result]:
        """Those of the last call, one for each problem of its batch."""
        return self._engine.results

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_engine": self._engine.stored()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({**state, "_engine": Engine(**state["_engine"])})

    def forward(self, **data: Any) -> Any:
        """Solve. x has the type and the device of the tensors, and is found in double precision."""
        problem = self._engine.problem
        given = flattened(problem, data)
        floats = [
            each for each in given.values() if torch.is_tensor(each) and each.is_floating_point()
        ]
        dtype = functools.reduce(
            torch.promote_types, [each.dtype for each in floats] or [torch.float64]
        )
        tensors = {slot: _as_double(value, slot) for slot, value in given.items()}
        batch = batch_shape(problem, {slot: tuple(each.shape) for slot, each in tensors.items()})
        whole = [each.expand(batch + slot.shape(problem)) for slot, each in tensors.items()]
        x = _Solve.apply(self._engine, tuple(tensors), *whole)
        return x.to(floats[0].device if floats else "cpu", dtype)


def _as_double(value: Any, slot: Slot) -> Any:
    tensor = value if torch.is_tensor(value) else torch.from_numpy(np.array(value))
    if tensor.is_complex() or tensor.layout != torch.strided:
        raise TypeError(f"{slot} must be a real dense tensor, not {tensor.dtype}, {tensor.layout}")
    return tensor.cpu().double()


class _Solve(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, engine: Engine, slots: tuple[Slot, ...], *tensors: Any) -> Any:
        context.solutions = engine.solve(slots, [each.numpy(force=True) for each in tensors])
        return torch.tensor(context.solutions.x)

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[untyped-decorator]
    def backward(context: Any, v: Any) -> tuple[Any, ...]:
        return None, None, *map(torch.from_numpy, context.solutions.backward(v.numpy(force=True)))

    @staticmethod
    def jvp(context: Any, _engine: None, _slots: None, *changes: Any) -> Any:
        return torch.tensor(context.solutions.forward([each.numpy(force=True) for each in changes]))
