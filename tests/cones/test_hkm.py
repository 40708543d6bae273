"""The cheaper scaling of semidefinite cones, with a dense and with a sparse factor."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from coneprog import IterationRecord, coneprog, smat, verify
from coneprog._ext.linalg.simd import instruction_sets, use_instructions
from coneprog._ext.methods.predictor_corrector import PredictorCorrector
from coneprog._ext.reductions.chordal.reorder import Reordering
from coneprog._ext.reductions.standardize import StandardForm
from coneprog._ext.steps.choice import choose_solver
from coneprog._ext.team import Team
from tests.reductions.sparse_cones import SHAPES, inequality, variable

WHOLE = {"Display": "off", "Chordal": False}
LARGE = 70  # has a sparse factor, and leaves a last band that is not full


@pytest.fixture(params=instruction_sets())
def instructions(request):
    use_instructions(request.param)
    yield
    use_instructions(instruction_sets()[-1])


def iterate(problem, count):
    """S, Z and the last step's length, after so many steps without a corrector."""
    standard = StandardForm(problem)
    choose = functools.partial(choose_solver, "augmented")
    method = PredictorCorrector(standard, Reordering(standard.form), choose)
    method.prefers_hkm, method.uses_corrector = True, False
    method.run(None, count, np.inf, 0, None)
    _, z, s, *_ = method.model.to_arrays()
    first = method.model.form.cones.equalities
    return smat(s[first:]), smat(z[first:]), IterationRecord(*method.records()[-1]).step


@pytest.mark.parametrize("order", [16, LARGE])
@pytest.mark.parametrize("form", [inequality, variable])
def test_a_step_solves_the_linearized_equation(instructions, form, order):
    problem = form("band", order=order)
    *before, _ = iterate(problem, 2)
    *after, length = iterate(problem, 3)
    if form is variable:
        before, after = before[::-1], after[::-1]
    (P, D), (dP, dD) = before, (np.array(after) - before) / length
    assert np.count_nonzero(P) < P.size / 2
    product = D @ dP @ np.linalg.inv(P)
    aim = (D + dD + (product + product.T) / 2) @ P
    assert_allclose(aim / aim[0, 0], np.eye(order), atol=1e-6)


def test_the_division_is_the_same_on_any_number_of_threads():
    problem = inequality("grid", order=130)
    alone = iterate(problem, 2)
    with Team(2):
        assert_array_equal(iterate(problem, 2)[1], alone[1])


@pytest.mark.parametrize("shape", SHAPES)
def test_reordering_leaves_little_fill(shape):
    problem = inequality(shape, order=LARGE)
    root = np.linalg.cholesky(iterate(problem, 1)[0])
    assert np.count_nonzero(root) < 6 * LARGE


@pytest.mark.parametrize(
    ("verdict", "flag"), [("optimal", 1), ("infeasible", -2), ("unbounded", -3)]
)
@pytest.mark.parametrize("shape", ["arrow", "random"])
@pytest.mark.parametrize("form", [inequality, variable])
def test_answers_come_back_in_the_callers_order(form, shape, verdict, flag):
    problem = form(shape, verdict, order=LARGE)
    reduction = Reordering(StandardForm(problem).form)
    assert reduction.reduced is not reduction.original
    result = coneprog(problem, WHOLE)
    assert result.exitflag == flag
    assert verify(problem, result)
    if flag == 1:
        assert coneprog(problem, WHOLE, warmstart=result).output.iterations <= 2
