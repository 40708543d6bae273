"""The small problems of cases.json, whose answers are known."""

import json
from pathlib import Path

import numpy as np

from coneprog import Problem, secondordercone, verify

CASES = {case["name"]: case for case in json.loads(Path(__file__).with_suffix(".json").read_text())}


def case_problem(name):
    case = CASES[name]
    data = {key: case.get(key) for key in ("f", "A", "b", "Aeq", "beq", "lb", "ub", "H")}
    return Problem(**data, socConstraints=[secondordercone(**soc) for soc in case.get("soc", [])])


def assert_right_answer(name, result):
    case = CASES[name]
    assert result.exitflag in case["exitflags"], result.output.message
    if result.exitflag in (1, -2, -3):
        check = verify(case_problem(name), result)
        assert check, check
    if result.exitflag in (-2, -3, -10):
        assert (result.x, result.fval, result.lambda_) == (None, None, None)
    if result.exitflag == 1:
        assert abs(result.fval - case["fval"]) <= 1e-5 * (1 + abs(case["fval"]))
        if "x" in case:
            np.testing.assert_allclose(result.x, case["x"], rtol=0, atol=5e-3)
