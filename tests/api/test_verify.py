"""verify accepts true answers, and measures false ones as the manual defines."""

import copy
import math
from types import SimpleNamespace

import numpy as np
import pytest

from coneprog import Multipliers, Problem, Result, lorentzcones, secondordercone, svec, verify
from coneprog._model.distances import distances
from coneprog._model.geometry import EXPONENTIAL_CENTRE
from tests.support.planted import (
    KINDS,
    Cone,
    block_of,
    planted_infeasible,
    planted_optimum,
    planted_unbounded,
)

PLANTS = [planted_optimum, planted_infeasible, planted_unbounded]


def multipliers(problem, **given):
    n = problem.f.size
    zeros = {
        "lower": np.zeros(n),
        "upper": np.zeros(n),
        "ineqlin": np.zeros(problem.b.size),
        "eqlin": np.zeros(problem.beq.size),
        "soc": np.zeros(len(problem.socConstraints)),
        "socvectors": [np.zeros(cone.b.size + 1) for cone in problem.socConstraints],
        "cones": [np.zeros(block.h.size) for block in problem.cones],
    }
    return Multipliers(**(zeros | given))


def at_point(problem, x, **given):
    return verify(problem, Result(x, None, 1, None, multipliers(problem, **given)))


def with_certificate(problem, exitflag, certificate):
    output = SimpleNamespace(certificate=certificate)
    return verify(problem, Result(None, None, exitflag, output, None))


def central_point(cone):
    if cone.kind == "exponential":
        return np.array(EXPONENTIAL_CENTRE)
    if cone.kind == "power":
        return np.sqrt([1 + cone.alpha, 2 - cone.alpha, 0])
    if cone.kind == "semidefinite":
        return svec(np.eye(cone.order))
    head = [math.sqrt(0.5)] * 2 if cone.kind == "rotated" else [1]
    return np.r_[head, np.zeros(cone.size - len(head))]


def test_exponential_centre_is_minus_the_barriers_gradient():
    x, y, z = EXPONENTIAL_CENTRE
    slack = y * math.log(x / y) - z
    descent = [y / x / slack + 1 / x, (math.log(x / y) - 1) / slack + 1 / y, -1 / slack]
    assert descent == pytest.approx(EXPONENTIAL_CENTRE, abs=1e-14)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("kind", KINDS[1:])
def test_distance_is_the_step_back_to_the_boundary(kind, dual, scale):
    rng = np.random.default_rng(0)
    cones = [Cone.random(rng, kind) for _ in range(40)]
    steps = rng.choice([-1, 0, 1e-8, 0.5, 100], len(cones))
    points = [
        cone.boundary_pair(rng)[dual] - step * central_point(cone)
        for cone, step in zip(cones, steps, strict=True)
    ]
    v = scale * np.concatenate(points)
    found = distances(block_of(cones, v[:, None], 0), v, dual=dual)
    np.testing.assert_allclose(found / scale, np.maximum(steps, 0), rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize(
    ("kind", "dual", "point"),
    [
        ("exponential", False, [1, 0, -1]),
        ("exponential", False, [0, 0, -1]),
        ("exponential", True, [1, 1, 0]),
        ("power", False, [1, 0, 0]),
        ("power", True, [0, 1, 0]),
        *((kind, False, [0, 0, 0]) for kind in KINDS[1:]),
    ],
)
def test_faces_and_tips_belong_to_the_cone(kind, dual, point):
    block = block_of([Cone(kind, 3, 2, 0.3)], np.eye(3), 0)
    assert distances(block, np.array(point, float), dual=dual) == [0]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("spread", [0, 4])
@pytest.mark.parametrize("plant", PLANTS)
def test_planted_answers_pass(plant, spread, seed):
    problem, answer = plant(seed, quadratic=seed > 1, spread=spread, as_sparse=seed % 2)
    check = verify(problem, answer, tolerance=1e-9)
    assert check.ok is bool(check) is True, check


@pytest.mark.parametrize("plant", PLANTS)
def test_maximising_the_negated_objective_has_the_same_answer(plant):
    problem, answer = plant(0, quadratic=True)
    assert verify(problem.replace(f=-problem.f, H=-problem.H, maximize=True, constant=1e9), answer)


@pytest.mark.parametrize("error", [1e-2, np.nan, np.inf])
@pytest.mark.parametrize("plant", PLANTS)
def test_an_error_in_any_part_fails(plant, error):
    problem, answer = plant(0, quadratic=True)

    def parts(result):
        proof = result.lambda_ or result.output.certificate
        if not isinstance(proof, Multipliers):
            return [proof]
        linear = [proof.lower, proof.upper, proof.ineqlin, proof.eqlin]
        return [*linear, proof.socvectors[-1], *proof.cones, *[result.x] * (result.exitflag == 1)]

    for index in range(len(parts(answer))):
        spoilt = copy.deepcopy(answer)
        parts(spoilt)[index][-1] += error
        assert not verify(problem, spoilt), index


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"A": [[2, 1], [1, 1]], "b": [1, 1e19]}, 1 / (1 + 1 + 10)),
        ({"Aeq": [[2, 1]], "beq": [5]}, 3 / (1 + 5 + 10)),
        ({"lb": [-np.inf, -1]}, 3 / (1 + 1 + 4)),
        ({"ub": [2, np.inf]}, 1 / (1 + 2 + 3)),
        ({"socConstraints": secondordercone(np.eye(2), 0, 0, -1)}, 4 / (1 + 4)),
        ({"cones": lorentzcones([[0, 0], [1, 0], [0, 0]], [-1, 0, -1e15], [2, 1])}, 2 / (1 + 3)),
        ({"lb": [np.inf, -9]}, np.inf),
    ],
)
def test_primal_measure(data, expected):
    assert at_point(Problem([0, 0], **data), [3, -4]).primalfeasibility == pytest.approx(expected)


def test_dual_and_gap_measures():
    check = at_point(Problem([1], lb=2, H=[[2]], constant=1e6), [3], lower=[4])
    assert check.dualfeasibility == pytest.approx((6 + 1 - 4) / (1 + 6))
    assert check.dualitygap == pytest.approx(((9 + 3) - (-9 + 8)) / (1 + 1))


def test_multipliers_outside_their_cones_fail():
    # x = 1 maximises x over |x| <= 1, and these multipliers balance only with the wrong sign.
    problem = Problem([1], socConstraints=secondordercone([[1]], 0, 0, -1))
    check = at_point(problem, [1], socvectors=[[-1, 1]])
    assert check.primalfeasibility == check.dualfeasibility == check.dualitygap == 0
    assert check.dualconedistance == 1
    assert not check
    assert not at_point(Problem([1], ub=1), [1], upper=[-1])
    assert not at_point(Problem([1]), [0], lower=[1])


def test_a_certificate_must_hold_under_both_scalings():
    problem = Problem([0], [[1], [-1]], [-1e9, 2e9])  # Feasible, far from the origin.
    tiny = multipliers(problem, ineqlin=np.array([1e-9, 0]))
    assert with_certificate(problem, -2, tiny).certificateerror == pytest.approx(1)
    assert with_certificate(Problem([-1e9], ub=0), -3, [1e-9]).certificateerror == pytest.approx(1)
    assert with_certificate(Problem([-1e-9], [1e-9], [1]), -3, [1]).certificateerror == 1


def test_a_tiny_negative_multiplier_on_a_huge_limit_proves_nothing():
    problem = Problem([0], [[1], [-1], [1]], [1, 0, 1e15])
    assert not with_certificate(problem, -2, multipliers(problem, ineqlin=np.array([1, 1, -1e-12])))


@pytest.mark.parametrize(
    ("data", "weights"),
    [
        ({"lb": 2, "ub": 1}, {"lower": [1], "upper": [1]}),
        ({"lb": np.inf}, {"lower": [1]}),
        ({"ub": -np.inf}, {"upper": [1]}),
        ({"A": [1], "b": -np.inf}, {"ineqlin": [1]}),
    ],
)
def test_impossible_limits(data, weights):
    problem = Problem([1], **data)
    assert with_certificate(problem, -2, multipliers(problem, **weights)).certificateerror == 0
    assert not with_certificate(problem, -2, multipliers(problem))


@pytest.mark.parametrize("exitflag", [1, 0, -2, -3, -10])
def test_a_result_without_evidence_fails(exitflag):
    assert not verify({"f": [1]}, Result(None, None, exitflag, None, None))


def test_a_result_of_another_problem_is_refused():
    with pytest.raises(ValueError, match="its x has length 12; expected 1"):
        verify(Problem([1]), planted_optimum(0).answer)
