"""A differentiable solve for JAX.

from coneprog.jax import Layer

layer = Layer(problem)
jax.grad(lambda costs: layer(f=costs).sum())(costs)
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._layers.engine import Engine, Solutions
from ._layers.slots import Slot, batch_shape, flattened
from ._model.options import OptionsInput
from ._model.problem import Problem
from ._model.results import Result

try:
    import jax
    import jax.numpy as jnp
    from jax.flatten_util import ravel_pytree
except ImportError as error:
    raise ImportError("coneprog.jax needs JAX: pip install jax") from error

__all__ = ["Layer"]

# A pass for derivatives can carry only arrays, so it finds its solutions by their data. So many
# calls are kept for that, and an older one is solved again.
_KEPT_CALLS = 32


class Layer:
    """The solution x of a problem, as a function of any of its data.

    It is called as `coneprog.torch.Layer` is, and works under `jit`, `vmap`, `grad` and `jvp`.

    Args:
        problem: Gives the sizes, the cones, and all data that a call leaves out.
        options: By default those that the problem carries, with `Polish` on and `Display` off.
    """

    def __init__(self, problem: Problem | Mapping[str, Any], options: OptionsInput = None) -> None:
        self._engine = Engine(problem, options)
        self._kept: dict[tuple[Any, ...], Solutions] = {}

    @property
    def results(self) -> list[Result]:
        """Those of the last solve, one for each problem of its batch."""
        return self._engine.results

    def __call__(self, **data: Any) -> Any:
        """Solve. x has the type of the arrays, and is found in double precision."""
        problem = self._engine.problem
        given = {slot: jnp.asarray(value) for slot, value in flattened(problem, data).items()}
        dtype = jnp.result_type(float, *given.values())
        if jnp.issubdtype(dtype, jnp.complexfloating):
            raise TypeError(f"the data must be real, not {dtype}")
        batch = batch_shape(problem, {slot: each.shape for slot, each in given.items()})
        arrays = [
            jnp.broadcast_to(each.astype(dtype), batch + slot.shape(problem))
            for slot, each in given.items()
        ]
        return _solve(
            self, tuple(given), jax.ShapeDtypeStruct(batch + problem.f.shape, dtype), arrays
        )

    def __getstate__(self) -> dict[str, Any]:
        return self._engine.stored()

    def __setstate__(self, state: dict[str, Any]) -> None:
        Layer.__init__(self, **state)

    def _solutions(self, slots: tuple[Slot, ...], arrays: list[Any]) -> Solutions:
        key = slots, *((each.shape, each.tobytes()) for each in map(np.asarray, arrays))
        solutions = self._kept.get(key) or self._engine.solve(slots, arrays)
        self._kept = dict([*self._kept.items(), (key, solutions)][-_KEPT_CALLS:])
        return solutions


def _call(function: Callable[..., Any], like: Any, *arguments: Any) -> Any:
    """Run NumPy code whose result has this shape and type, after any axes of `vmap`."""

    def typed(*arrays: Any) -> Any:
        arrays = jax.tree.map(np.asarray, arrays)
        return jax.tree.map(lambda each, kind: each.astype(kind.dtype), function(*arrays), like)

    return jax.pure_callback(typed, like, *arguments, vmap_method="expand_dims")


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1, 2))
def _solve(layer: Layer, slots: tuple[Slot, ...], like: Any, arrays: list[Any]) -> Any:
    return _call(lambda data: layer._solutions(slots, data).x, like, arrays)


@_solve.defjvp  # type: ignore[untyped-decorator]
def _solve_jvp(
    layer: Layer, slots: tuple[Slot, ...], like: Any, primals: Any, tangents: Any
) -> Any:
    """JAX can transpose a callback only as the two solvers of a square linear system. So both maps
    act on one vector with a change of x and one of the data, and the matrix is never used."""
    arrays = _once_differentiable(primals[0])
    likes = [jax.ShapeDtypeStruct(each.shape, each.dtype) for each in arrays]
    whole, unravel = ravel_pytree((jnp.zeros(like.shape, like.dtype), tangents[0]))

    def forward(_: Any, vector: Any) -> Any:
        changes = unravel(vector)[1]
        dx = _call(lambda data, d: layer._solutions(slots, data).forward(d), like, arrays, changes)
        return ravel_pytree((dx, [jnp.zeros_like(each) for each in changes]))[0]

    def backward(_: Any, vector: Any) -> Any:
        v = unravel(vector)[0]
        parts = _call(lambda data, w: layer._solutions(slots, data).backward(w), likes, arrays, v)
        return ravel_pytree((jnp.zeros_like(v), parts))[0]

    image = jax.lax.custom_linear_solve(lambda vector: vector, whole, forward, backward)
    return _solve(layer, slots, like, arrays), unravel(image)[0]


@jax.custom_jvp  # type: ignore[untyped-decorator]
def _once_differentiable(arrays: list[Any]) -> list[Any]:
    return arrays


@_once_differentiable.defjvp  # type: ignore[untyped-decorator]
def _refuse(primals: Any, tangents: Any) -> Any:
    raise NotImplementedError("a coneprog layer has first derivatives only")
