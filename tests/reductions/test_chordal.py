"""Decomposed cones give the answers of whole ones: solutions, multipliers and certificates."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from coneprog import Problem, Solver, coneprog, optimoptions, semidefinitecones, smat, svec, verify
from coneprog._driver import methods
from coneprog._driver.solve import Workspace
from coneprog._ext.reductions.chordal.decomposition import Decomposition
from coneprog._ext.reductions.standardize import StandardForm

from .sparse_cones import SHAPES, in_company, inequality, pattern, side_by_side, variable

QUIET = {"Display": "off"}
WHOLE = {**QUIET, "Chordal": False}
TIGHT = {"ConstraintTolerance": 1e-9, "OptimalityTolerance": 1e-9}
FORMS = [inequality, variable]


@pytest.fixture
def insisting(monkeypatch):
    """The tests' cones are too small for a decomposition to pay."""
    monkeypatch.setattr(methods, "Decomposition", functools.partial(Decomposition, insists=True))


def decomposed(problem, insists=True):
    reduction = Decomposition(StandardForm(problem).form, insists)
    assert reduction.reduced is not reduction.original
    return reduction


def orders(reduction):
    return sorted(int((2 * size) ** 0.5) for _, size, _ in reduction.reduced.cones.to_list())


def least(z):
    """The least eigenvalue, as a share of the largest."""
    values = np.linalg.eigvalsh(smat(z))
    return values[0] / values[-1]


def banded(order, band=2):
    """The bound on the largest cut of a banded graph."""
    rng = np.random.default_rng(0)
    W = sum(np.diag(rng.random(order - k), k) for k in range(1, band + 1))
    diagonal = np.flatnonzero(svec(np.eye(order)))
    G = sparse.eye_array(order * (order + 1) // 2, format="csc")[:, diagonal]
    return Problem(np.ones(order), cones=semidefinitecones(G, svec(-W - W.T)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("company", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("form", FORMS)
def test_solutions_and_multipliers_agree(insisting, form, shape, company, seed):
    problem = in_company(form(shape, seed=seed), seed) if company else form(shape, seed=seed)
    decomposed(problem)
    split, whole = coneprog(problem, QUIET), coneprog(problem, WHOLE | TIGHT)
    assert split.exitflag == 1
    assert len(split.output.attempts) == 1
    check = verify(problem, split)
    assert check
    assert check.dualconedistance < 1e-14
    assert split.output.primalfeasibility == pytest.approx(check.primalfeasibility, 1e-3, 1e-13)
    assert split.fval == pytest.approx(whole.fval, rel=1e-5, abs=1e-5)
    # A completion is not unique, but it must fit the other solve's half of the answer.
    assert verify(problem, split._replace(x=whole.x), 1e-2 if company else 1e-5)
    assert verify(problem, whole._replace(x=split.x), 1e-2 if company else 1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("verdict", "flag"), [("infeasible", -2), ("unbounded", -3)])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("form", FORMS)
def test_certificates_hold(insisting, form, shape, verdict, flag, seed):
    problem = form(shape, verdict, seed)
    decomposed(problem)
    split = coneprog(problem, QUIET)
    assert split.exitflag == coneprog(problem, WHOLE).exitflag == flag
    assert "unreduced" not in [run.reason for run in split.output.attempts]
    assert verify(problem, split)


def test_several_cones_of_both_forms(insisting):
    parts = [inequality("band"), variable("arrow"), inequality("blocks"), variable("random")]
    problem = in_company(side_by_side(parts))
    assert len(decomposed(problem).pieces) == len(parts)
    split = coneprog(problem, QUIET)
    assert (split.exitflag, len(split.output.attempts)) == (1, 1)
    assert verify(problem, split)
    assert split.fval == pytest.approx(coneprog(problem, WHOLE).fval, rel=1e-5)
    assert coneprog(problem, QUIET, warmstart=split).output.iterations <= 2


def test_a_solve_that_is_cut_short_has_whole_multipliers(insisting):
    problem = inequality("grid")
    result = coneprog(problem, {**QUIET, "MaxIterations": 2})
    check, output = verify(problem, result), result.output
    assert result.exitflag == 0
    assert check.dualconedistance == 0
    assert output.primalfeasibility == pytest.approx(check.primalfeasibility, rel=1e-3)
    assert output.dualfeasibility == pytest.approx(check.dualfeasibility)
    assert output.dualitygap == pytest.approx(check.dualitygap)


def test_a_certificate_may_rest_on_a_few_vertices(insisting):
    problem = banded(20)
    problem = problem.replace(ub=np.where(np.isin(np.arange(20), [7, 8]), 1e-3, np.inf))
    result = coneprog(problem, QUIET)
    assert result.exitflag == -2
    assert len(result.output.attempts) == 1
    assert verify(problem, result)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("form", FORMS)
def test_a_solution_maps_to_a_solution(form, shape):
    problem = in_company(form(shape))
    result, standard = coneprog(problem, WHOLE | TIGHT), StandardForm(problem)
    reduction = Decomposition(standard.form, True)
    x, z = reduction.reduced_point(result.x, standard.joined(result.lambda_))
    P, q, A, b = reduction.reduced.to_arrays()
    cones, s = reduction.reduced.cones, b - A @ x
    assert_allclose(P @ x + q + A.T @ z, 0, atol=1e-5)
    assert_allclose(s[: cones.equalities], 0, atol=1e-5)
    assert s @ z == pytest.approx(0, abs=1e-4)
    row = cones.equalities + cones.inequalities
    assert min(s[cones.equalities : row].min(), z[cones.equalities : row].min()) > -1e-5
    for kind, size, _ in cones.to_list():
        if kind.name == "SEMIDEFINITE":
            assert min(np.linalg.eigvalsh(smat(v[row : row + size]))[0] for v in (s, z)) > -1e-5
        row += size


@pytest.mark.parametrize("noise", [0, 1e-12, 1e-6])
@pytest.mark.parametrize("rank", [1, 2, 40])
@pytest.mark.parametrize("shape", SHAPES)
def test_completion_is_definite_and_as_close_as_its_cliques_agree(shape, rank, noise):
    rng = np.random.default_rng(rank)
    problem = inequality(shape, order=40)
    reduction = decomposed(problem)
    # Singular overlaps, a row of zeros, and rows that nearly repeat
    Y = rng.normal(size=(40, rank))
    Y[3], Y[10:20] = 0, Y[10] + 1e-7 * Y[10:20]
    Z = svec(Y @ Y.T / rank)
    x, z = reduction.reduced_point(np.zeros(problem.f.size), Z)
    _, completed = reduction.restored(x, z + noise * rng.normal(size=z.size) * (z != 0))
    given = problem.cones[0].h != 0
    assert abs(completed - Z)[given].max() <= 1e-11 + 1e3 * noise
    assert least(completed) > -1e-15
    assert not smat(completed)[3].any()


def test_completion_keeps_the_digits_of_small_rows():
    rng = np.random.default_rng(0)
    problem, units = inequality("grid", order=40), 10.0 ** rng.uniform(-30, 30, 40)
    reduction, Y = decomposed(problem), rng.normal(size=(40, 2))
    Z, sizes = svec(Y @ Y.T), np.outer(units, units)[np.triu_indices(40)]
    _, completed = reduction.restored(*reduction.reduced_point(0 * problem.f, Z * sizes))
    given = problem.cones[0].h != 0
    assert_allclose((completed / sizes)[given], Z[given], atol=1e-10)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1.0, 0.0])
@pytest.mark.parametrize("form", FORMS)
def test_a_meaningless_point_comes_back(form, value):
    reduction = decomposed(form("band"))
    n, m = reduction.reduced.n, reduction.reduced.m
    x, z = reduction.restored(np.full(n, value), np.full(m, value), True)
    assert np.isfinite(z).all() == np.isfinite(value)
    x, z = reduction.reduced_point(np.full_like(x, value), np.full_like(z, value))
    assert np.isfinite(x).all() == np.isfinite(value)


@pytest.mark.parametrize("form", FORMS)
def test_separate_blocks_are_always_split(form):
    problem = form("blocks")  # of orders 1, 1, 3, 5, 5 and 1
    reduction = decomposed(problem, insists=False)
    assert orders(reduction) == [3, 5, 5]
    assert reduction.reduced.cones.inequalities == 3
    result = coneprog(problem, QUIET)
    assert verify(problem, result)
    matrix = result.lambda_.cones[0] if form is inequality else result.x
    assert not smat(matrix)[~pattern("blocks", 16, np.random.default_rng(0))].any()


def test_a_diagonal_cone_becomes_linear_rows():
    G = svec(np.diag([1.0, 2.0, 0.0]))[:, None]
    problem = Problem([1], cones=semidefinitecones(G, svec(np.diag([3.0, 4.0, -1.0]))))
    assert orders(decomposed(problem, insists=False)) == []
    result = coneprog(problem, QUIET)
    assert_allclose(result.x, [3], atol=1e-6)
    assert_allclose(smat(result.lambda_.cones[0]), np.diag([1, 0, 0]), atol=1e-6)


def test_only_what_pays_is_decomposed():
    assert orders(decomposed(banded(300), insists=False))[-1] < 30
    form = StandardForm(banded(100, band=45)).form
    assert Decomposition(form).reduced is form


def test_an_arrow_becomes_a_chain():
    (piece,) = decomposed(inequality("arrow", order=60)).pieces
    parents = [parent for _, parent in piece.cliques.to_list()]
    assert np.bincount(np.array(parents) + 1).max() <= 2


@pytest.mark.parametrize("form", FORMS)
def test_a_matrix_in_one_clique_stays_there(form):
    problem = form("grid", order=40)
    reduced = decomposed(problem).reduced
    _, _, A, _ = reduced.to_arrays()
    linear = reduced.cones.equalities + reduced.cones.inequalities
    ends = linear + np.cumsum([size for _, size, _ in reduced.cones.to_list()])
    if form is inequality:
        rows = [A[:, [j]].nonzero()[0] for j in range(5, 10)]
    else:
        last = range(reduced.cones.equalities - 5, reduced.cones.equalities)
        rows = [linear + A[linear:][:, A[[i]].indices].nonzero()[0] for i in last]
    assert [len(set(np.searchsorted(ends, some, "right"))) for some in rows] == [1] * 5


@pytest.mark.parametrize("chordal", [True, False])
def test_the_option_decides(chordal):
    workspace = Workspace(optimoptions("coneprog", Display="off", Chordal=chordal))
    assert workspace.solve(banded(100), None, None).exitflag == 1
    assert (workspace._method.model.form.cones.count > 1) == chordal


@pytest.mark.parametrize("form", FORMS)
def test_warm_starts_and_new_patterns(insisting, form):
    problem = form("grid")
    solver = Solver(problem, QUIET)
    cold = solver.solve()
    assert coneprog(problem, QUIET, warmstart=cold).output.iterations <= 2
    for share in (1.001, 1.002):
        problem = problem.replace(f=problem.f * share)
        solver.update(f=problem.f)
        warm = solver.solve(warmstart=True)
        assert verify(problem, warm)
        assert warm.output.iterations < cold.output.iterations
    # An entry that was absent now matters.
    if form is variable:
        change = {"f": problem.f + 0.1 * (np.arange(problem.f.size) == np.argmin(abs(problem.f)))}
    else:
        G, h = problem.cones[0].G, problem.cones[0].h.copy()
        h[np.argmin(abs(h))] = 0.1
        change = {"cones": [semidefinitecones(G, h)]}
    solver.update(**change)
    assert verify(problem.replace(**change), solver.solve(warmstart=True))


@pytest.mark.parametrize("options", [{"Algorithm": "kernel"}, {"Presolve": False}, TIGHT])
def test_other_options(options):
    problem = banded(120)
    decomposed(problem, insists=False)
    result = coneprog(problem, QUIET | options)
    assert result.exitflag == 1
    assert verify(problem, result, options.get("OptimalityTolerance", 1e-6))
