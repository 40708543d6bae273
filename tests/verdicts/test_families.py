"""No verdict is wrong at any magnitude, and nearly every model is solved."""

from functools import cache

import numpy as np
import pytest

from coneprog import coneprog
from tests.verdicts.families import FAMILIES, KINDS, TOLERANCES, cases, grade

graded = cache(grade)


@pytest.mark.parametrize("name", FAMILIES)
def test_nothing_is_wrong(name):
    if FAMILIES[name].needs_cvxpy:
        pytest.importorskip("cvxpy")
    wrong = [str(outcome) for outcome in map(graded, cases(name)) if outcome.grade == "wrong"]
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize("tolerance", TOLERANCES)
@pytest.mark.parametrize("kind", KINDS)
def test_nearly_all_are_solved(kind, tolerance):
    outcomes = [graded(case) for case in cases(kind) if case.tolerance == tolerance]
    unsolved = [str(outcome) for outcome in outcomes if outcome.grade != "solved"]
    assert len(unsolved) <= 0.05 * len(outcomes), "\n".join(unsolved)


@pytest.mark.parametrize("magnitude", np.geomspace(1, 1e12, 7))
def test_negative_curvature_beside_a_large_one_is_refused(magnitude):
    with pytest.raises(ValueError, match="H"):
        coneprog([0, 0], H=np.diag([magnitude, -1e-3]))
