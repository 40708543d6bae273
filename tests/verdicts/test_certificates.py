"""A certificate is judged alike in any units, and a large solution has none."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from coneprog import (
    ConeBlock,
    Multipliers,
    Problem,
    Result,
    coneprog,
    exponentialcones,
    secondordercone,
    verify,
)
from coneprog._ext.cones.probe import Probe
from coneprog._ext.reductions.standardize import StandardForm
from coneprog._model.distances import distances
from coneprog._model.kinds import KINDS
from coneprog._model.measures import absolute_farkas_error, absolute_ray_error
from tests.support.planted import planted_infeasible, planted_unbounded

QUIET = {"Display": "off"}


def claim(flag, certificate):
    return Result(None, None, flag, SimpleNamespace(certificate=certificate), None)


def proof(problem, **parts):
    n = problem.f.size
    zeros = [np.zeros(size) for size in (n, n, problem.b.size, problem.beq.size, 0)]
    return Multipliers(**(dict(Multipliers(*zeros, [], [])) | parts))


def in_units(problem, certificate, seed, orders):
    """The same problem and certificate, with each variable, row and block in units of its own."""
    rng = np.random.default_rng(seed)

    def units(count):
        return 10 ** rng.uniform(-orders, orders, count)

    c, r, e = units(problem.f.size), units(problem.b.size), units(problem.beq.size)
    k, C = units(len(problem.cones)), sparse.diags_array(c)
    scaled = Problem(
        problem.f * c,
        sparse.diags_array(r) @ problem.A @ C,
        r * problem.b,
        sparse.diags_array(e) @ problem.Aeq @ C,
        e * problem.beq,
        problem.lb / c,
        problem.ub / c,
        [cone.replace(A=cone.A @ C, d=cone.d * c) for cone in problem.socConstraints],
        cones=[b.replace(G=t * b.G @ C, h=t * b.h) for t, b in zip(k, problem.cones, strict=True)],
    )
    if not isinstance(certificate, Multipliers):
        return scaled, certificate / c
    z = certificate
    cones = [each / t for t, each in zip(k, z.cones, strict=True)]
    parts = z.lower * c, z.upper * c, z.ineqlin / r, z.eqlin / e, z.soc, z.socvectors, cones
    return scaled, Multipliers(*parts)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("plant", [planted_infeasible, planted_unbounded])
def test_the_solvers_certificate_holds_in_any_units(plant, seed):
    problem, answer = plant(seed)
    result = coneprog(problem, QUIET)
    assert result.exitflag == answer.exitflag
    scaled, certificate = in_units(problem, result.output.certificate, seed, 8)
    assert verify(scaled, claim(result.exitflag, certificate))


def exponential_of_22():
    cone = exponentialcones([[1, 0], [0, 0], [0, 1]], [0, -1, 0])
    problem = Problem([1, 0], lb=[-np.inf, 22], cones=cone)
    z = np.array([np.exp(-21), 20, -1])
    return problem, proof(problem, lower=np.array([0, 1.0]), cones=[z])


def far_square():
    """t >= x^2 with x >= 1e6, whose rows t + 1 and t - 1 nearly cancel."""
    cone = secondordercone([[1, 0], [0, 2]], [1, 0], [1, 0], -1)
    problem = Problem([1, 0], lb=[-np.inf, 1e6], socConstraints=cone)
    z = np.array([0.5 + 2e-12, -0.5, -1e-6])
    return problem, proof(problem, lower=np.array([0, 2e-6]), socvectors=[z])


@pytest.mark.parametrize("orders", [0, 6])
@pytest.mark.parametrize("model", [exponential_of_22, far_square])
def test_a_large_solution_is_no_proof(model, orders):
    problem, certificate = model()
    assert absolute_farkas_error(problem, certificate) < 1e-6
    problem, certificate = in_units(problem, certificate, 0, orders)
    assert not verify(problem, claim(-2, certificate))


def test_a_far_optimum_is_no_ray():
    problem, ray = Problem([-1, 0], [[1e-9, 1]], [1], lb=0), np.array([1, 0])
    assert absolute_ray_error(problem, ray) < 1e-6
    assert not verify(problem, claim(-3, ray))


def test_noise_on_other_rows_is_cleaned_away():
    problem = Problem([0, 0], [[1, 0], [-1, 0], [0, 1]], [1, -2, 5])
    assert verify(problem, claim(-2, proof(problem, ineqlin=np.array([1, 1, 1e-9]))))
    assert not verify(problem, claim(-2, proof(problem, ineqlin=np.array([1, 1, 1e-2]))))


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "generalizedpower"])
def test_both_sides_find_the_faults_of_a_cone(kind, dual):
    rng, shape = np.random.default_rng(0), {"alpha": 0.3} if kind == "power" else {}
    size = 3 if kind in ("exponential", "power") else 6
    block = ConeBlock(kind, np.eye(size), np.zeros(size), **shape)
    probe = Probe(StandardForm(Problem(np.ones(size), cones=block)).form.cones)
    for _ in range(200):
        v = (rng.normal(size=size) + 2 * KINDS[kind].centre(block)) * (rng.random(size) < 0.8)
        room = 1e-12 * abs(v)
        with np.errstate(all="ignore"):
            faults = KINDS[kind].faults(block, v, room, dual) & (v != 0)
        assert np.array_equal(faults, probe.faults(v, room, dual) & (v != 0))
        assert faults.any() == (distances(block, v, dual=dual)[0] > 1e-12)


def test_the_result_names_the_rows_that_were_set_aside():
    Aeq = [[1, 1], [1e-17, 2e-17]]
    result = coneprog([1, 2], [[0, 0]], [-1e-17], Aeq, [2, 0], lb=0, options=QUIET)
    assert result.fval == pytest.approx(2)
    assert result.output.setaside == ("Aeq[1]", "A[0]")
    assert "Aeq[1], A[0]" in result.output.message


def test_rows_of_ordinary_size_are_no_rounding_beside_huge_ones():
    result = coneprog([-1, -2], [[1e16, 1e16], [1, 3]], [2e16, 3], lb=0, options=QUIET)
    assert result.fval == pytest.approx(-2.5)
    assert result.output.setaside == ()
