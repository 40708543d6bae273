"""When a re-solve can do without a new presolve, and the outline that lets it."""

import numpy as np

from .._ext.reductions.chain import chained
from .._ext.reductions.equilibrate import Equilibration
from .._ext.reductions.matching import have_same_matrices, have_same_rows
from .._ext.reductions.reduction import Reduction
from .._ext.reductions.standardize import StandardForm
from .._ext.reductions.standing import StandingPresolve
from .._model.problem import Problem
from .methods import finished, opening, reshaped

# The whole of presolve adds about a quarter to a warm solve. So it is worth running each time if
# its standing part leaves more than this multiple of the variables and rows.
_LARGEST_EXCESS = 1.25
# Turning to the standing presolve and back can cost two analyses, which this many solves repay.
_PAYBACK = 8


class Reducer:
    """Reduces a sequence of forms, and keeps a standing presolve while their matrices repeat."""

    def __init__(self, presolves: bool, chordal: bool = False) -> None:
        self._presolves, self._chordal = presolves, chordal
        self._previous: StandardForm | None = None
        self._is_opened = False  # whether the last form was changed ahead of presolve
        self._presolved_size = 0  # after the last whole presolve
        self._standing: StandingPresolve | None = None
        self._outline: Problem | None = None  # that of the standing presolve
        self._scaled: tuple[Equilibration, Reduction] | None = None  # and the chain that it ends
        self._pays: bool | None = None  # None until the standing presolve has reduced a form
        self._served = 0  # forms in a row that it has reduced
        # After a turn that did not repay itself, this many chances are let pass, and so many have.
        self._pause = self._passed = 0

    def whole(self, standard: StandardForm) -> Reduction:
        """The reductions of a fresh call."""
        if self._served:
            self._pause = 0 if self._served >= _PAYBACK else 2 * self._pause + _PAYBACK
            self._served = self._passed = 0
        reduction = opening(standard, self._presolves, self._chordal)
        self._is_opened = reduction.reduced is not standard.form
        reduction = finished(reduction, self._presolves)
        self._previous, self._presolved_size = standard, _size(reduction)
        return reduction

    def standing(self, standard: StandardForm) -> Reduction | None:
        """The reductions with the standing presolve, or None if it does not serve."""
        # The standing presolve takes the caller's form, so it would forgo a decomposition.
        if self._previous is None or self._is_opened or standard.rounding_rows is not None:
            return None
        if self._passed < self._pause:
            self._passed += 1
            return None
        presolve = self._standing
        if presolve is None or not presolve.load(standard):
            if presolve is not None and presolve.covers(standard):
                return None
            presolve = self._renew(self._previous, standard)
            if presolve is None or not presolve.load(standard):
                return None
        if self._pays is None:
            is_small = _size(presolve) <= _LARGEST_EXCESS * self._presolved_size
            self._pays = is_small or not self._presolves
        if not self._pays:
            return None
        self._previous = standard
        self._served += 1
        return self._completed(presolve)

    def _completed(self, presolve: StandingPresolve) -> Reduction:
        """The rest of the chain: the last one with new vectors, if it still fits."""
        scaled, self._scaled = self._scaled, None
        if scaled is None or scaled[0].original is not presolve.reduced or not scaled[0].refresh():
            reduction = reshaped(presolve)
            scaling = Equilibration(reduction.reduced)
            scaled = scaling, chained(reduction, scaling)
        self._scaled = scaled
        return scaled[1]

    def _renew(self, previous: StandardForm, standard: StandardForm) -> StandingPresolve | None:
        """Outline the limits seen so far, unless the matrices have changed as well."""
        problem, outline = standard.problem, self._outline
        self._standing = self._outline = self._scaled = None
        # An H that is convex only beside its limits would not be so beside the outline's.
        if problem._has_rounding or not (
            _have_same_shape(problem, previous.problem) and have_same_matrices(previous, standard)
        ):
            self._pays = None
            return None
        seen = [problem, previous.problem]
        if outline is not None and _have_same_shape(problem, outline):
            seen.append(outline)
        is_alike = outline is None and have_same_rows(previous, standard)
        self._outline = problem if is_alike else _outline_of(seen)
        self._standing = StandingPresolve(StandardForm(self._outline, standard), self._presolves)
        return self._standing


def _outline_of(problems: list[Problem]) -> Problem:
    """The first problem with each limit that any of them has. The values mean nothing."""
    b = np.array([problem.b for problem in problems])
    lb = np.array([problem.lb for problem in problems])
    ub = np.array([problem.ub for problem in problems])
    return problems[0].replace(
        b=np.where((b < np.inf).any(0), 1.0, np.inf),
        lb=np.where((lb > -np.inf).any(0), 1.0, -np.inf),
        ub=np.where((ub < np.inf).any(0), 2.0 - (lb == ub).all(0), np.inf),
    )


def _have_same_shape(one: Problem, other: Problem) -> bool:
    return one.f.size == other.f.size and one.b.size == other.b.size


def _size(reduction: Reduction) -> int:
    return reduction.reduced.n + reduction.reduced.m
