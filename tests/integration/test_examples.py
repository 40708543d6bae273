"""Every example runs, and the models agree with answers that are found another way."""

import itertools
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.special import expit

from coneprog import Problem, quadraticconstraint

pytest.importorskip("matplotlib")

EXAMPLES = Path(__file__).parents[2] / "examples"
WITH_PICTURES = sorted({path.stem for path in EXAMPLES.glob("[!_]*.py")} - {"demo"})


@pytest.fixture(autouse=True)
def examples_on_the_path(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)


def load(name, run_name=None):
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name=run_name))


@pytest.mark.parametrize("name", WITH_PICTURES)
def test_example_runs_and_draws(name, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, "--quick", "--output", str(tmp_path / "new")])
    load(name, "__main__")
    assert (tmp_path / "new" / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_demo_finds_the_circle_through_a_right_triangle():
    assert_allclose(load("demo").x, [3, 4, 5], atol=5e-3)


def test_the_chains_forces_obey_hooke_and_balance_the_weights():
    chain = load("hanging_chain")
    joints, tension = chain.hang(200)
    springs = np.diff(joints, axis=0)
    lengths = norm(springs, axis=1)
    assert_allclose(tension, 200 * (lengths - chain.LENGTH), rtol=1e-3)
    pulls = np.diff(springs * (tension / lengths)[:, None], axis=0)
    assert_allclose(pulls, np.outer(chain.MASSES, [0, chain.GRAVITY]), atol=0.02)


def test_the_flight_has_its_known_cost_and_arrives():
    flight = load("minimum_fuel")
    result = flight.solved(flight.flight_problem(20))
    assert result.fval == pytest.approx(192.2811, abs=5e-5)
    h, p, v = 20 / 50, np.zeros(3), np.zeros(3)
    for a in result.x[300:].reshape(-1, 4)[:, 1:]:
        following = v + h * (a + flight.GRAVITY)
        p, v = p + h * (v + following) / 2, following
    assert_allclose([p, v], [[5, 10, 3], [0, 0, 0]], atol=1e-4)


def test_no_asset_beats_the_robust_portfolio_in_its_worst_case():
    market = load("robust_portfolio")
    result = market.solved(market.portfolio_problem(1.5))
    w = result.x[:-1]
    worst_means = market.ESTIMATE - 1.5 * market.ERROR**2 * w / norm(market.ERROR * w)
    assert worst_means @ w == pytest.approx(result.fval, abs=1e-6)
    assert worst_means.max() == pytest.approx(result.fval, abs=1e-3)


def test_the_quadratics_meet_their_optimality_conditions():
    qp = load("quadratic_as_cones")
    assert_allclose(qp.solved(qp.program_with_cone()).x[:2], [4 / 3, 5 / 3], atol=1e-3)
    x = qp.solved(Problem(qp.f, H=qp.H, socConstraints=quadraticconstraint(qp.Q, qp.q, qp.c))).x
    assert x @ qp.Q @ x + 2 * qp.q @ x + qp.c == pytest.approx(0, abs=1e-6)
    descent, normal = -(qp.H @ x + qp.f), qp.Q @ x + qp.q
    assert_allclose(descent / norm(descent), normal / norm(normal), atol=1e-3)


def test_the_regression_balances_its_gradient_against_the_penalty():
    fit = load("logistic_regression")
    X, y = fit.samples(200)
    x = fit.solved(fit.regression_problem(X, y, 8)).x
    w, offset = x[: fit.FEATURES], x[fit.FEATURES]
    pull = y * expit(-y * (X @ w + offset))
    assert_allclose([*(pull @ X)[:2], pull.sum()], [8, -8, 0], atol=1e-2)
    assert abs(pull @ X)[2:].max() < 8
    assert_allclose(w[2:], 0, atol=1e-5)


@pytest.mark.parametrize(("limit", "sides"), [(2, [2, 2, 1]), (0.25, [3, 3, 0.25])])
def test_the_box_has_its_closed_form(limit, sides):
    box = load("geometric_program")
    assert_allclose(np.exp(box.solved(box.box_problem(limit)).x[:3]), sides, rtol=1e-3)


def test_the_cut_bound_of_a_pentagon_has_its_closed_form():
    cut = load("max_cut")
    edges = np.array([[k, (k + 1) % 5] for k in range(5)])
    bound = cut.solved(cut.relaxation(cut.laplacian(edges, 5))).fval
    assert bound == pytest.approx(2.5 * (1 + np.cos(np.pi / 5)), rel=1e-7)


def test_the_controllers_gradient_matches_differences():
    cart = load("learned_controller")
    P, start, change = cart.RICCATI, cart.STARTS[2], np.array([[1.0, -2], [-2, 3]])
    ahead, behind = (cart.trip(P + t * change, start)[1] for t in (1e-6, -1e-6))
    slope = (cart.trip(P, start)[2] * change).sum()
    assert slope == pytest.approx((ahead - behind) / 2e-6, rel=1e-6)


def test_the_few_assets_are_the_best_of_all_triples():
    market, n = load("few_assets"), 8
    S = market.F[:n] @ market.F[:n].T + np.diag(market.OWN[:n] ** 2)
    least = np.inf
    for held in map(list, itertools.combinations(range(n), 3)):
        returns, H = -market.MEAN[held], 2 * S[np.ix_(held, held)]
        if -returns.min() > market.TARGET:
            problem = Problem(np.zeros(3), returns, -market.TARGET, np.ones(3), 1, lb=0, H=H)
            least = min(least, market.solved(problem).fval)
    assert market.solved(market.portfolio_problem(3, n)).fval == pytest.approx(least, rel=2e-4)
