"""Power cones of any length: the answers, in the caller's terms."""

import pickle

import numpy as np
import pytest

from coneprog import Problem, Solver, coneprog, powercones, read, secondordercone, verify, write
from coneprog._model.constraints import generalizedpowercones
from coneprog._model.distances import distances
from coneprog._model.lifting import Lifting
from coneprog._model.measures import optimality_measures

QUIET = {"Display": "off"}


def boundary_pair(rng, weights, tail):
    """A point of the cone and one of its dual, whose inner product is zero."""
    w = weights / weights.sum()
    head = np.exp(rng.normal(size=len(w)))
    if not tail:
        return head, 0 * head
    mean, direction = np.prod(head**w), rng.normal(size=tail)
    direction /= np.linalg.norm(direction)
    return np.r_[head, mean * direction], np.r_[w * mean / head, -direction]


def planted(seed, most_weights=7, spread=0.0):
    """A problem with cones of every shape, some of them slack, and its optimal value."""
    rng = np.random.default_rng(seed)
    weights = [rng.uniform(0.05, 1, rng.integers(1, most_weights)) for _ in range(4)]
    pairs = [boundary_pair(rng, w, rng.integers(0, 4)) for w in weights]
    pairs[0][0][: len(weights[0])] += 1
    pairs[0][1][:] = 0
    v = np.concatenate([v * 10 ** (spread * rng.normal()) for v, _ in pairs])
    z = np.concatenate([z * 10 ** (spread * rng.normal()) for _, z in pairs])
    G, x = rng.normal(size=(len(v), 5)), rng.normal(size=5)
    block = generalizedpowercones(G, G @ x - v, weights, [len(v) for v, _ in pairs])
    H = np.eye(5) * (seed % 2)
    ball = secondordercone(np.eye(5), x, 0, -10)
    f = G.T @ z - H @ x
    problem = Problem(f, socConstraints=ball, cones=block, H=H if seed % 2 else None)
    return problem, f @ x + x @ H @ x / 2


def test_a_weighted_mean_under_a_budget_has_its_closed_form():
    w, prices = np.array([0.2, 0.3, 0.1, 0.15, 0.25]), np.array([1.0, 2, 3, 4, 5])
    block = generalizedpowercones(np.eye(6), 0, 20 * w)
    problem = Problem(np.eye(6)[5], [*prices, 0], 1, cones=block, maximize=True)
    x, fval, exitflag, _, multipliers = coneprog(problem, QUIET)
    best = np.prod((w / prices) ** w)
    assert (exitflag, fval) == (1, pytest.approx(best, abs=1e-6))
    assert x == pytest.approx([*(w / prices), best], abs=1e-3)
    assert multipliers.cones[0] == pytest.approx([*(best * prices), -1], abs=1e-4)
    assert multipliers.lower.shape == multipliers.upper.shape == (6,)


@pytest.mark.parametrize(("most_weights", "spread"), [(7, 0), (60, 0), (20, 1.5), (10, 3)])
@pytest.mark.parametrize("seed", range(8))
def test_planted_optima_pass_on_the_callers_cones(seed, most_weights, spread):
    problem, optimum = planted(seed, most_weights, spread)
    result = coneprog(problem, QUIET)
    checked = verify(problem, result)
    assert result.exitflag == 1 and checked
    assert result.fval == pytest.approx(optimum, rel=1e-5, abs=1e-5)
    assert result.output.primalfeasibility == checked.primalfeasibility
    assert len(result.output.history) == result.output.iterations + 1


@pytest.mark.parametrize("dual", [False, True])
def test_distances_agree_with_those_of_three_entries(dual):
    rng = np.random.default_rng(0)
    alpha, v, G = rng.uniform(0.05, 0.95, 50), rng.normal(size=150), np.ones((150, 1))
    general = generalizedpowercones(G, 0, np.column_stack([alpha, 1 - alpha]))
    expected = distances(powercones(G, 0, alpha), v, dual=dual)
    assert distances(general, v, dual=dual) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_a_raised_solution_solves_the_lifted_problem(seed):
    problem, _ = planted(seed)
    result, lifting = coneprog(problem, QUIET), Lifting(problem)
    raised = lifting.raised(result)
    assert verify(lifting.problem, raised, 1e-5)
    assert np.array_equal(lifting.lowered(raised).lambda_.cones[0], result.lambda_.cones[0])


def test_both_certificates_are_in_the_callers_terms():
    block = generalizedpowercones(np.eye(5), 0, [1, 2, 3])
    tight = Problem(np.zeros(5), lb=[0, 0, 0, 3, 4], ub=[4, 4, 4, 9, 9], cones=block)
    loose = Problem([1, 1, 1, -4, -4], cones=block)
    for problem, flag in ((tight, -2), (loose, -3)):
        result = coneprog(problem, QUIET)
        assert result.exitflag == flag and verify(problem, result)


def test_warm_starts_save_iterations():
    problem, _ = planted(1)
    solver = Solver(problem, QUIET)
    cold = solver.solve()
    solver.update(f=problem.f * 1.001)
    for warm in (solver.solve(), coneprog(solver.problem, QUIET, warmstart=cold)):
        assert verify(solver.problem, warm)
        assert warm.output.iterations < cold.output.iterations
    solver.update(planted(2)[0])
    assert verify(solver.problem, solver.solve())


def test_the_verdict_is_printed_once_and_limits_hold(capsys):
    problem, _ = planted(0)
    coneprog(problem, {"Display": "iter"})
    assert capsys.readouterr().out.count("Optimal solution found.") == 1
    stopped = coneprog(problem, QUIET, callback=lambda record: record.iteration == 2)
    assert (stopped.exitflag, stopped.output.iterations, stopped.x.shape) == (0, 2, (5,))


@pytest.mark.parametrize(("misses", "exitflag"), [(1, 1), (3, -7)])
def test_an_answer_that_misses_the_callers_cones_is_improved_or_not_claimed(
    monkeypatch, misses, exitflag
):
    errors = iter([1.0] * misses)

    def measures(*arguments):
        return optimality_measures(*arguments) | {"dualconedistance": next(errors, 0.0)}

    monkeypatch.setattr("coneprog._driver.lifted.optimality_measures", measures)
    problem, _ = planted(0)
    result = coneprog(problem, QUIET)
    assert [run.reason for run in result.output.attempts[:2]] == ["first", "tighter"]
    assert result.exitflag == exitflag and verify(problem, result, 1e-7)
    assert result.output.message.startswith("Optimal") == (exitflag == 1)
    assert len(result.output.history) == result.output.iterations + 1


def test_integers_and_the_cone_go_together():
    """The best whole (a, b, c) with a + b + c <= 7 for (a b c)^(1/3) is (2, 2, 3), in any order."""
    block = generalizedpowercones(np.eye(4), 0, [1, 1, 1])
    problem = Problem([0, 0, 0, -1], [1, 1, 1, 0], 7, cones=block, integrality=[1, 1, 1, 0])
    result = coneprog(problem, QUIET)
    assert sorted(result.x[:3]) == [2, 2, 3] and verify(problem, result)
    assert result.fval == pytest.approx(-(12 ** (1 / 3)), abs=1e-5)


def test_pickles_and_mat_files_keep_the_weights_exactly(tmp_path):
    problem, _ = planted(3)
    write(problem, tmp_path / "p.mat")
    for copy in (pickle.loads(pickle.dumps(problem)), read(tmp_path / "p.mat")):
        assert np.array_equal(copy.cones[0].weights, problem.cones[0].weights)
        assert np.array_equal(copy.cones[0].sizes, problem.cones[0].sizes)


@pytest.mark.parametrize(
    ("weights", "sizes"),
    [
        ([1, 3], [3, 3]),
        (np.array([[1], [3]]), [3, 3]),
        ([[1, 3], [2, 6]], None),
        (np.array([[1, 3], [2, 6]]), None),
        ([1, 3, 0, 0.25, 0.75, 0], [3, 3]),
    ],
)
def test_forms_of_the_weights(weights, sizes):
    block = generalizedpowercones(np.eye(6), 0, weights, sizes)
    assert block.weights.tolist() == [0.25, 0.75, 0] * 2
    assert block.sizes.tolist() == [3, 3]


@pytest.mark.parametrize(
    ("weights", "sizes", "message"),
    [
        (None, None, "cone 0 has 0 weights"),
        ([1, 0], None, "weight 1 of cone 0 is 0"),
        ([[1, 1], [-1, -1]], None, "weight 0 of cone 1 is -1"),
        ([1, 0, 1, 1, 1, 0], [3, 3], "weight 1 of cone 0 is 0"),
        ([1, 1, 1], [4, 2], "cone 1 has 3 weights"),
        ([[1]] * 4, None, "cannot share 6 rows"),
        ([[1]] * 3, [3, 3], "has 3 vectors"),
        ([1, 1], [3, 4], "sizes need 7"),
        ([1, np.nan], None, r"weights\[1\] is NaN"),
    ],
)
def test_wrong_weights_are_named(weights, sizes, message):
    with pytest.raises(ValueError, match=message):
        generalizedpowercones(np.eye(6), 0, weights, sizes)


def test_an_empty_block_constrains_nothing():
    result = coneprog([1], lb=2, cones=generalizedpowercones([], [], [1, 1]), options=QUIET)
    assert result.fval == pytest.approx(2) and result.lambda_.cones[0].size == 0
