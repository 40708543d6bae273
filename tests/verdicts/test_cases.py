"""MATLAB's examples, and kinds of input on which other solvers fail."""

import pytest

from coneprog import coneprog
from coneprog._model.options import LINEAR_SOLVERS
from tests.support.cases import CASES, assert_right_answer, case_problem


@pytest.mark.parametrize("presolve", [True, False], ids=["presolve", "plain"])
@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
@pytest.mark.parametrize("name", CASES)
def test_case(name, linear_solver, presolve):
    options = {"Display": "off", "LinearSolver": linear_solver, "Presolve": presolve}
    assert_right_answer(name, coneprog(case_problem(name), options))


def test_multipliers_of_three_cones():
    multipliers = coneprog(case_problem("three_cones")).lambda_
    assert multipliers.soc == pytest.approx([5.944463, 4.602836, 2.461625], abs=5e-3)
    assert list(multipliers.soc) == [z[0] for z in multipliers.socvectors]


def test_multipliers_of_a_cone_and_a_row():
    multipliers = coneprog(case_problem("cone_and_row")).lambda_
    assert multipliers.soc == pytest.approx([3.384503], abs=5e-3)
    assert multipliers.ineqlin == pytest.approx([5.384503], abs=5e-3)
