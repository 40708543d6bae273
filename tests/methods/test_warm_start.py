"""A warm start lands on the central path, saves iterations, and never changes the answer."""

import dataclasses
import functools

import numpy as np
import pytest

from coneprog import Problem, coneprog, lorentzcones, optimoptions, smat, svec, verify
from coneprog._driver import solve as driver
from coneprog._ext.form import ConeKind
from coneprog._ext.reductions.standardize import StandardForm
from coneprog._model.results import Multipliers
from tests.support.planted import KINDS, planted_infeasible, planted_optimum, planted_unbounded

QUIET = optimoptions(Display="off")
MIXES = {"linear": (), **{kind: (kind,) for kind in KINDS}, "all": KINDS}
BALL = Problem([1.0, 2.0], cones=lorentzcones([[0, 0], [1, 0], [0, 1]], [-1, 0, 0]))


def nudged(problem, size, seed=0):
    noise = np.random.default_rng(seed).uniform(-size, size, problem.f.size)
    return problem.replace(f=problem.f * (1 + noise), b=problem.b + size * abs(problem.b))


def with_entries(result, make):
    """The result with `make(vector)` in the place of each vector."""
    fields = {
        name: [make(z) for z in value] if isinstance(value, list) else make(value)
        for name, value in dict(result.lambda_).items()
    }
    return result._replace(x=make(result.x), lambda_=type(result.lambda_)(**fields))


def assert_same_answer(problem, result):
    cold = coneprog(problem, QUIET)
    assert result.exitflag == cold.exitflag
    assert verify(problem, result)
    if cold.exitflag == 1:
        assert result.fval == pytest.approx(cold.fval, rel=1e-5, abs=1e-5)


def assert_one_record_for_each_iteration(records, result):
    assert [record.iteration for record in records] == list(range(result.output.iterations + 1))


def central_dual(kind, alpha, s):
    """-F'(s), with the nonsymmetric barriers differentiated by a complex step."""
    if kind == ConeKind.SEMIDEFINITE:
        assert np.linalg.eigvalsh(smat(s)).min() > 0
        return svec(np.linalg.inv(smat(s)))
    if kind in (ConeKind.LORENTZ, ConeKind.ROTATED):
        mirrored = np.r_[s[0], -s[1:]] if kind == ConeKind.LORENTZ else np.r_[s[1], s[0], -s[2:]]
        assert s[0] > 0 and s @ mirrored > 0
        return mirrored / (s @ mirrored)
    a, b, c = s[:, None] + 1e-30j * np.eye(3)
    if kind == ConeKind.EXPONENTIAL:
        margin, weights = b * np.log(a / b) - c, (1, 1)
    else:
        margin, weights = (a**alpha * b ** (1 - alpha)) ** 2 - c**2, (1 - alpha, alpha)
    assert min(margin.real[0], *s[:2]) > 0
    return (np.log(margin) + weights[0] * np.log(a) + weights[1] * np.log(b)).imag / 1e-30


def test_multipliers_return_to_their_rows():
    """A fixed variable has one row, whose multiplier is in `lower` or `upper` by its sign."""
    problem = Problem([1, 1, 1, 1], [[1, 1, 1, 1]], [9], lb=[1, 2, 0, -np.inf], ub=[1, 2, 3, 4])
    standard = StandardForm(problem)
    z = np.array([-2.0, 3, 4, 5, 6, 7])
    multipliers = Multipliers(*standard.split(z))
    assert multipliers.lower.tolist() == [2, 0, 5, 0]
    assert standard.joined(multipliers).tolist() == z.tolist()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mix", MIXES)
def test_start_is_on_the_central_path(mix, seed):
    """The planted cones are active, inactive or at their tip."""
    problem, answer = planted_optimum(seed, MIXES[mix])
    standard = StandardForm(nudged(problem, 0.1))
    method = driver.Workspace(QUIET)._prepare(standard)
    method.run((answer.x, standard.joined(answer.lambda_)), 0, np.inf, 0.0, None)
    _, z, s, tau, mu = method.model.to_arrays()
    layout = method.model.form.cones
    begin, row = layout.equalities, layout.equalities + layout.inequalities
    assert method.is_warm
    assert tau == 1
    assert (s[begin:row] > 0).all()
    assert z[begin:row] == pytest.approx(mu / s[begin:row], rel=1e-9)
    for kind, size, alpha in layout.to_list():
        weight = max(size - 2, 1) if kind in (ConeKind.LORENTZ, ConeKind.ROTATED) else 1
        expected = weight * mu * central_dual(kind, alpha, s[row : row + size])
        assert np.linalg.norm(z[row : row + size] - expected) <= 1e-5 * np.linalg.norm(expected)
        row += size


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("spread", [0, 3])
@pytest.mark.parametrize("mix", MIXES)
def test_nearby_problems_take_fewer_iterations(mix, spread, presolve):
    options, warm, cold = optimoptions(QUIET, Presolve=presolve), 0, 0
    for seed in range(4):
        problem = planted_optimum(seed, MIXES[mix], quadratic=seed % 2, spread=spread).problem
        changed = nudged(problem, 1e-3, seed)
        result = coneprog(changed, options, warmstart=coneprog(problem, options))
        assert_same_answer(changed, result)
        warm += result.output.iterations
        cold += coneprog(changed, options).output.iterations
    assert warm <= 0.6 * cold


def test_start_passes_through_presolve_and_a_maximised_objective():
    problem = Problem(
        [1, 2, -1, 3, 1],
        A=[[1, 1, 0, 0, 0], [2, 2, 0, 0, 0], [0, 3, 0, 0, 0], [1, 0, 1, 1, 0]],
        b=[4, 9, 9, np.inf],
        Aeq=[[1, 0, -1, 1, 1]],
        beq=[2],
        lb=[0, 0, 0, 1, -np.inf],
        ub=[9, 9, 9, 1, np.inf],
        H=-np.diag([1.0, 0.1, 1, 0, 0]),
        maximize=True,
    )
    result = coneprog(problem, QUIET, warmstart=coneprog(problem, QUIET))
    assert_same_answer(problem, result)
    assert result.output.iterations <= 1


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("size", [0, 1e-300, 1e-6, 1, 1e6, 1e150, 1e300])
def test_useless_start_ends_in_the_right_answer(mix, size):
    rng = np.random.default_rng(0)
    for plant in (planted_optimum, planted_infeasible, planted_unbounded):
        problem = plant(1, MIXES[mix], quadratic=size == 1).problem
        shaped = coneprog(problem, optimoptions(QUIET, MaxIterations=0))
        junk = with_entries(shaped, lambda vector: size * rng.normal(size=vector.shape))
        result = coneprog(problem, QUIET, warmstart=junk)
        assert_same_answer(problem, result)
        assert result.output.iterations <= 60


@pytest.mark.parametrize("mix", ["linear", "exponential", "power"])
def test_solution_of_an_unrelated_problem_is_harmless(mix):
    problems = [planted_optimum(seed, MIXES[mix], spread=seed % 3).problem for seed in range(8)]
    result = None
    for problem in problems:
        result = coneprog(problem, QUIET, warmstart=result)
        assert_same_answer(problem, result)


def smooth_sequence(seed, n=200):
    """Random costs on numbers in [-1, 1], each at most 1/n above the one before."""
    costs = np.random.default_rng(seed).normal(size=n)
    return Problem(costs, np.diff(np.eye(n), axis=0), np.full(n - 1, 1 / n), lb=-1, ub=1)


def test_unrelated_start_that_gains_too_slowly_is_given_up(capsys):
    """Without the corrector, a run from another vertex creeps along the boundary."""
    options, restarts = optimoptions(Display="iter", Corrector=False), 0
    for seed in range(1, 7):
        problem, start = smooth_sequence(seed), coneprog(smooth_sequence(seed + 1), QUIET)
        result = coneprog(problem, options, warmstart=start)
        warm_part, restart, _ = capsys.readouterr().out.partition("The warm start makes no")
        assert_same_answer(problem, result)
        if restart:
            restarts += 1
            spent = int(warm_part.splitlines()[-1].split()[0])
            cold = coneprog(problem, optimoptions(options, Display="off"))
            assert result.output.iterations == spent + cold.output.iterations
            # It was still moving, so it was given up for its pace and not for a stall.
            assert result.output.history[spent].step > 0.01
            assert spent < cold.output.iterations
    assert restarts


@pytest.mark.parametrize("entry", [np.nan, np.inf])
def test_result_with_entries_that_are_not_finite_starts_cold(entry):
    cold = coneprog(BALL, QUIET)
    spoilt = with_entries(cold, functools.partial(np.full_like, fill_value=entry))
    for start in (spoilt, cold._replace(x=spoilt.x), cold._replace(lambda_=spoilt.lambda_)):
        assert np.array_equal(coneprog(BALL, QUIET, warmstart=start).x, cold.x)


@pytest.mark.parametrize("plant", [planted_infeasible, planted_unbounded])
def test_result_without_a_point_starts_cold(plant):
    start = coneprog(plant(0).problem, QUIET)
    assert np.array_equal(coneprog(BALL, QUIET, warmstart=start).x, coneprog(BALL, QUIET).x)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lower": np.zeros(3)}, r"lambda_.lower has shape \(3,\); expected \(2,\)"),
        ({"ineqlin": np.zeros(1)}, r"lambda_.ineqlin has shape \(1,\); expected \(0,\)"),
        ({"eqlin": [1.0]}, "lambda_.eqlin is a list"),
        ({"socvectors": [np.zeros(3)]}, "lambda_.socvectors has 1 vector; expected 0"),
        ({"cones": []}, "lambda_.cones has 0 vectors; expected 1"),
        ({"cones": [np.zeros(2)]}, r"lambda_.cones\[0\] has shape \(2,\); expected \(3,\)"),
    ],
)
def test_multipliers_of_the_wrong_size_are_refused(changes, message):
    result = coneprog(BALL, QUIET)
    start = result._replace(lambda_=dataclasses.replace(result.lambda_, **changes))
    with pytest.raises(ValueError, match=f"warmstart does not fit the problem: {message}"):
        coneprog(BALL, QUIET, warmstart=start)


def test_result_of_a_larger_problem_is_refused():
    with pytest.raises(ValueError, match=r"warmstart .* x has shape \(3,\); expected \(2,\)"):
        coneprog(BALL, QUIET, warmstart=coneprog([1, 1, 1], lb=0, options=QUIET))


def test_start_is_left_unchanged():
    start = coneprog(BALL, QUIET)
    before = with_entries(start, np.copy)
    coneprog(BALL.replace(f=[1.1, 2.0]), QUIET, warmstart=start)
    assert np.array_equal(start.x, before.x)
    assert np.array_equal(start.lambda_.cones[0], before.lambda_.cones[0])


def test_start_must_hold_arrays():
    listed = with_entries(coneprog(BALL, QUIET), np.ndarray.tolist)
    with pytest.raises(ValueError, match="x is a list; expected an array"):
        coneprog(BALL, QUIET, warmstart=listed)


def test_stopped_solve_can_go_on():
    problem = planted_optimum(0).problem
    stopped = coneprog(problem, QUIET, callback=lambda record: record.iteration == 5)
    result = coneprog(problem, QUIET, warmstart=stopped)
    assert_same_answer(problem, result)
    assert result.output.iterations < coneprog(problem, QUIET).output.iterations


@pytest.fixture
def stalling(monkeypatch):
    """A problem and a start, with every warm run made to stall after one iteration."""

    class Stalling:
        def __init__(self, method):
            self.method = method

        def __getattr__(self, name):
            return getattr(self.method, name)

        def run(self, start, iterations, *rest):
            if start is None:
                return self.method.run(start, iterations, *rest)
            self.method.run(start, 1, *rest)
            return driver.Verdict.STALLED

    problem = planted_optimum(0).problem
    start, make = coneprog(problem, QUIET), driver.new_method
    monkeypatch.setattr(driver, "new_method", lambda *arguments: Stalling(make(*arguments)))
    return nudged(problem, 1e-4), start


def test_restart_reads_as_one_solve(stalling, capsys):
    (problem, start), seen = stalling, []
    result = coneprog(problem, {"Display": "iter"}, warmstart=start, callback=seen.append)
    lines = capsys.readouterr().out.splitlines()
    assert_same_answer(problem, result)
    assert_one_record_for_each_iteration(seen, result)
    assert_one_record_for_each_iteration(result.output.history, result)
    assert result.output.iterations == 1 + coneprog(problem, QUIET).output.iterations
    assert [line.split()[0] for line in lines[:5]] == ["Iter", "0", "1", "The", "2"]


def test_restart_keeps_to_the_limit_and_to_the_better_point(stalling):
    problem, start = stalling
    result = coneprog(problem, optimoptions(QUIET, MaxIterations=2), warmstart=start)
    assert (result.exitflag, result.output.iterations) == (0, 2)
    cold = coneprog(problem, optimoptions(QUIET, MaxIterations=1))
    assert result.output.dualitygap < cold.output.dualitygap / 10
    assert result.output.dualfeasibility == pytest.approx(verify(problem, result).dualfeasibility)


def test_restart_does_not_override_the_callback(stalling):
    problem, start = stalling
    result = coneprog(problem, QUIET, warmstart=start, callback=lambda r: r.iteration == 1)
    assert (result.exitflag, result.output.iterations) == (0, 1)
    assert "callback" in result.output.message


def test_feasibility_run_after_a_ray_reads_as_one_solve(capsys):
    seen = []
    result = coneprog(planted_unbounded(0).problem, {"Display": "iter"}, callback=seen.append)
    assert result.exitflag == -3
    assert_one_record_for_each_iteration(seen, result)
    assert_one_record_for_each_iteration(result.output.history, result)
    assert capsys.readouterr().out.count("Looking for a feasible point") == 1


def test_each_run_is_an_attempt(stalling):
    problem, start = stalling
    output = coneprog(problem, QUIET, warmstart=start).output
    assert [each[:2] for each in output.attempts] == [("first", "stalled"), ("cold", "optimal")]
    assert sum(each.iterations for each in output.attempts) == output.iterations
