"""Say in words what a certificate proves."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._model.arrays import Matrix, Vector
from .._model.constraints import ConeBlock
from .._model.distances import largest_by_cone
from .._model.geometry import cone_starts
from .._model.measures import all_blocks, cone_multipliers
from .._model.names import Names, shown
from .._model.problem import Problem, as_problem
from .._model.results import Multipliers, Result, as_whole_result
from .._model.support import counted
from .verify import verify

_SHOWN = 10
# An interior-point certificate has a little weight everywhere. Below this share of the largest,
# a weight is taken for that.
_NOISE = 1e-4

# The weights of some constraints, and a function that names one of them by its index.
_Group: TypeAlias = tuple[Vector, Callable[[int], str]]


def explain(problem: Problem | Mapping[str, Any], result: Result) -> str:
    """A short account of a result, to print.

    For an infeasible problem it lists the rows, bounds and cones that conflict most, and for an
    unbounded one the variables that run away. It uses the problem's names, and indices from 0.
    For any other result, such as one where only the integers conflict, it is the exit message.

    Raises:
        ValueError: If the result's shapes are not those of the problem.
    """
    problem, result = as_problem(problem), as_whole_result(result)
    certificate = result.output.certificate
    if certificate is None:
        return result.output.message
    holds = verify(problem, result)
    if isinstance(certificate, Multipliers):
        title = "The problem is infeasible. These constraints conflict, by weight in the proof:"
        lines = _ranking(list(_conflicts(problem, certificate)), "constraint")
        advice = "Relax or correct at least one of them. There may be other conflicts as well."
    else:
        title = "The problem is unbounded. These variables run away, by share of the ray:"
        lines = _ranking([_moves(problem, certificate)], "variable")
        advice = "Look for a missing bound or constraint on them, or a wrong sign in f."
    doubt = [] if holds else [f"The certificate holds only to {holds.certificateerror:.1e}."]
    return "\n".join([title, *lines, advice, *doubt])


def _moves(problem: Problem, ray: Vector) -> _Group:
    return abs(ray), lambda j: f"{_variable(problem, j)} {'rises' if ray[j] > 0 else 'falls'}"


def _conflicts(problem: Problem, proof: Multipliers) -> Iterator[_Group]:
    """Each multiplier times the size of its row, so that a row's units do not matter."""
    b, beq, lb, ub = problem.b, problem.beq, problem.lb, problem.ub
    names = problem.names or Names()
    yield (
        proof.ineqlin * _row_sizes(problem.A),
        _named(names.inequalities, lambda i: f"A[{i}] @ x <= {b[i]:g}"),
    )
    yield (
        abs(proof.eqlin) * _row_sizes(problem.Aeq),
        _named(names.equalities, lambda i: f"Aeq[{i}] @ x == {beq[i]:g}"),
    )
    yield proof.lower, lambda j: f"{_variable(problem, j)} >= {lb[j]:g} (lb)"
    yield proof.upper, lambda j: f"{_variable(problem, j)} <= {ub[j]:g} (ub)"
    blocks = zip(all_blocks(problem), cone_multipliers(problem, proof), strict=True)
    for index, (block, z) in enumerate(blocks, start=-1 if problem.socConstraints else 0):
        weights = largest_by_cone(block, z) * largest_by_cone(block, _row_sizes(block.G, 0))
        if index < 0:
            name = _named(names.socConstraints, "socConstraints[{}]".format)
        else:
            name = _named(
                names.cones[index] if names.cones else (), partial(_cone_name, block, index)
            )
        yield np.where(weights > 0, weights, largest_by_cone(block, z)), name


def _variable(problem: Problem, j: int) -> str:
    return shown(problem.names.variables if problem.names else (), j) or f"x[{j}]"


def _named(names: Sequence[str], describe: Callable[[int], str]) -> Callable[[int], str]:
    """Put a constraint's name, if it has one, before its description."""
    return lambda i: ": ".join(filter(None, [shown(names, i), describe(i)]))


def _row_sizes(matrix: Matrix, of_empty_row: float = 1.0) -> Vector:
    sizes = abs(matrix) @ np.ones(matrix.shape[1])
    return np.where(sizes > 0, sizes, of_empty_row)


def _cone_name(block: ConeBlock, block_index: int, cone: int) -> str:
    start = cone_starts(block)[cone]
    rows = f"{start}:{start + block.sizes[cone]}"
    return f"{block.kind} cone {cone} of cones[{block_index}] (rows {rows})"


def _ranking(groups: list[_Group], noun: str) -> list[str]:
    """One line for each of the heaviest members of all groups, and one for the rest."""
    weights = np.concatenate([group_weights for group_weights, _ in groups])
    starts = np.cumsum([0] + [len(group_weights) for group_weights, _ in groups])
    ranked = np.argsort(-weights, kind="stable")
    ranked = ranked[weights[ranked] > _NOISE * weights.max()]
    shares = weights[ranked] / weights[ranked].sum()
    lines = []
    for place, share in zip(ranked[:_SHOWN], shares, strict=False):
        group = np.searchsorted(starts, place, side="right") - 1
        lines.append(f"{share:8.1%}  {groups[group][1](place - starts[group])}")
    if len(ranked) > _SHOWN:
        lines.append(
            f"{shares[_SHOWN:].sum():8.1%}  {counted(len(ranked) - _SHOWN, f'more {noun}')}"
        )
    return lines
