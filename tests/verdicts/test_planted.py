"""The solver finds planted answers, whatever the cones and the units."""

import pytest

from coneprog import coneprog, verify
from tests.support.planted import KINDS, planted_infeasible, planted_optimum, planted_unbounded

MIXES = {"linear": (), **{kind: (kind,) for kind in KINDS}, "all": KINDS}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spread", [0, 4], ids=["unscaled", "scaled"])
@pytest.mark.parametrize("quadratic", [False, True], ids=["f", "H"])
@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("plant", [planted_optimum, planted_infeasible, planted_unbounded])
def test_planted_answer_is_found(plant, mix, quadratic, spread, seed):
    problem, answer = plant(
        seed, MIXES[mix], quadratic=quadratic, spread=spread, as_sparse=seed % 2 == 1
    )
    result = coneprog(problem, {"Display": "off"})
    assert result.exitflag == answer.exitflag, result.output.message
    check = verify(problem, result)
    assert check, check
    if answer.exitflag == 1:
        assert result.fval == pytest.approx(answer.fval, rel=1e-5, abs=1e-5)
