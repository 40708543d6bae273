"""The option `Polish`, and the projections that it rests on."""

import numpy as np
import pytest

from coneprog import ConeBlock, Problem, Solver, coneprog, secondordercone, verify
from coneprog._driver import polishing
from coneprog._ext.form import ConeKind, ConeLayout
from coneprog._ext.sensitivity.projection import Projection
from coneprog._model.distances import distances
from tests.support.planted import KINDS, planted_infeasible, planted_optimum

PLAIN = {"Display": "off"}
POLISH = {"Display": "off", "Polish": True}
MEASURES = ("primalfeasibility", "dualfeasibility", "dualitygap")
DISC = Problem(
    [3, 4], ub=[5, 0.9], lb=[-0.3, -5], socConstraints=secondordercone(np.eye(2), 0, 0, -1)
)


def definite(seed, kinds, **shape):
    """A planted problem whose solution is unique, since its objective is strictly convex."""
    problem, answer = planted_optimum(seed, kinds, **shape)
    weights = 1 / (1e-3 + answer.x**2)
    return problem.replace(f=problem.f - weights * answer.x, H=np.diag(weights)), answer


@pytest.mark.parametrize("kinds", [(), *((kind,) for kind in KINDS), KINDS], ids=str)
def test_planted_solutions_are_found_to_full_precision(kinds):
    for seed in range(12):
        make = planted_optimum if kinds == KINDS else definite
        problem, answer = make(seed, kinds, as_sparse=seed % 2)
        result = coneprog(problem, options=POLISH | {"Presolve": seed % 3 > 0})
        found, planted = result.lambda_, answer.lambda_
        assert result.output.polished
        assert result.x == pytest.approx(answer.x, abs=1e-10, rel=0)
        assert max(getattr(verify(problem, result), name) for name in MEASURES) < 1e-13
        assert (result.x == problem.lb)[planted.lower > 0].all()
        assert (result.x == problem.ub)[planted.upper > 0].all()
        for name in ("lower", "upper", "ineqlin", "soc"):
            assert not found[name][planted[name] == 0].any()
        for block, z, truth in zip(problem.cones, found.cones, planted.cones, strict=True):
            is_active = np.add.reduceat(abs(truth), block.sizes.cumsum() - block.sizes) > 0
            assert not z[~is_active.repeat(block.sizes)].any()


@pytest.mark.parametrize("seed", range(20))
def test_no_measure_gets_worse_on_degenerate_and_badly_scaled_problems(seed):
    problem = planted_optimum(seed, KINDS[: seed % 7], quadratic=seed % 2, spread=3).problem
    before, after = (verify(problem, coneprog(problem, options=o)) for o in (PLAIN, POLISH))
    assert after
    for name in MEASURES:
        assert getattr(after, name) <= max(getattr(before, name), 2e-14)


@pytest.mark.parametrize(
    "options",
    [{"Algorithm": "kernel"}]
    + [{"LinearSolver": name} for name in ("normal", "normal-dense", "schur", "prodchol")],
    ids=str,
)
def test_every_method_and_step_solver_can_be_polished(options):
    result = coneprog(DISC, options=POLISH | options)
    assert result.x[0] == -0.3
    assert result.x[1] == pytest.approx(-np.sqrt(0.91), abs=1e-14, rel=0)
    assert result.fval == pytest.approx(DISC.f @ result.x, abs=1e-14, rel=0)


def test_a_solver_goes_on_from_a_polished_solution():
    solver = Solver(DISC.replace(lb=None), POLISH)
    for f in ([3, 4], [3, 4], [3.1, 4], [-5, 12]):
        solver.update(f=f)
        assert solver.solve().x == pytest.approx(-np.array(f) / np.hypot(*f), abs=1e-14, rel=0)


def test_a_worse_point_is_dropped(monkeypatch):
    real = polishing.polished

    def spoilt(*arguments):
        (x, z), measures = real(*arguments)
        return (x + 1, z), measures | {"dual": 1e-3}

    monkeypatch.setattr(polishing, "polished", spoilt)
    result = coneprog(DISC, options=POLISH)
    assert not result.output.polished
    assert (result.x == coneprog(DISC, options=PLAIN).x).all()


def test_polishing_gives_up_at_the_time_limit(monkeypatch):
    real = polishing.polished
    monkeypatch.setattr(polishing, "polished", lambda method, _: real(method, 0))
    solver = Solver(DISC, POLISH)
    result = solver.solve()
    assert not result.output.polished
    assert (result.x == coneprog(DISC, options=PLAIN).x).all()
    monkeypatch.undo()
    assert solver.solve().x[0] == -0.3


def test_only_an_optimal_solution_is_polished_and_only_on_request():
    assert not coneprog(DISC, options=PLAIN).output.polished
    assert not coneprog(DISC, options=POLISH | {"MaxIterations": 2}).output.polished
    assert not coneprog(planted_infeasible(0).problem, options=POLISH).output.polished


@pytest.mark.parametrize("spread", [0, 3, 12])
@pytest.mark.parametrize(
    ("kind", "size"),
    [
        ("lorentz", 1),
        ("lorentz", 4),
        ("rotated", 2),
        ("rotated", 4),
        ("exponential", 3),
        ("power", 3),
        ("semidefinite", 10),
    ],
)
def test_a_projection_is_moreaus_decomposition(kind, size, spread):
    rng, count = np.random.default_rng(spread), 300
    alpha = rng.uniform(0.02, 0.98, count)
    shape = {"exponential": {}, "power": {"alpha": alpha}, "semidefinite": {"orders": [4] * count}}
    block = ConeBlock(
        kind, np.zeros((count * size, 1)), 0, **shape.get(kind, {"sizes": [size] * count})
    )
    projection = Projection(
        ConeLayout.from_list(0, 0, [(ConeKind[kind.upper()], size, a) for a in alpha])
    )
    v = rng.normal(size=(count, size)) * 10 ** rng.uniform(-spread, spread, (count, size))
    v = (v / abs(v).max(axis=1, keepdims=True) * (rng.random(v.shape) > spread / 100)).ravel()
    dv = rng.normal(size=v.size)
    s, z, dz = projection.at(v, dv)
    assert abs(z - s - v).max() < 1e-14
    assert abs((s * z).reshape(count, size).sum(axis=1)).max() < 1e-13
    assert max(distances(block, s).max(), distances(block, z, dual=True).max()) < 1e-14
    assert np.isfinite(dz).all()
    if not spread:  # Otherwise many points are within the step of a kink.
        ahead, behind = (projection.at(v + t * dv, dv)[1] for t in (1e-6, -1e-6))
        assert dz == pytest.approx((ahead - behind) / 2e-6, abs=1e-6)
