"""HiGHS and SCIP read our files as we mean them, and we read theirs."""

import numpy as np
import pytest

import coneprog as cp
from tests.support.format_samples import conic_model, solved

INF = np.inf
COLUMNS = ("steel", "inflow", "e1", "rhs", "x(1,2)", "größe")
each_format = pytest.mark.parametrize("extension", ["mps", "lp"])


def planted(quadratic, sign):
    """A problem with every kind of bound, and its optimum."""
    rng = np.random.default_rng(0)
    lb, ub = [0, -INF, -INF, 1.5, -2, 0], [INF, INF, -3.5, 1.5, -1, 4]
    x, bound_multipliers = np.array([0, 0.7, -3.5, 1.5, -2, 1]), np.array([1, 0, -2, 3, 1, 0])
    A, Aeq, root = rng.normal(size=(3, 3, 6))
    H = root.T @ root * quadratic
    f = bound_multipliers - H @ x - A.T @ [1, 0, 0] - Aeq[:1].T @ [0.5]
    data = sign * f, A, A @ x + [0, 1, INF], Aeq[:1], Aeq[:1] @ x, lb, ub
    names = {"variables": COLUMNS, "inequalities": ["rhs", "cost", "c"], "equalities": ["same"]}
    H_given = sign * H if quadratic else None
    p = cp.Problem(*data, H=H_given, constant=2.5, maximize=sign < 0, names=names)
    return p, sign * (x @ H @ x / 2 + f @ x) + 2.5


def through_highs(problem, path):
    highspy = pytest.importorskip("highspy")
    cp.write(problem, path)
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs


def through_scip(problem, path, back):
    """SCIP's optimum of our file, which it also writes again."""
    model = pytest.importorskip("pyscipopt").Model()
    cp.write(problem, path)
    model.hideOutput()
    model.readProblem(str(path))
    model.writeProblem(str(back), verbose=False)
    model.setParam("limits/gap", 1e-6)
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit")
    return model.getObjVal()


@each_format
@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_highs_finds_the_planted_optimum_and_the_names(tmp_path, extension, quadratic, sign):
    p, optimum = planted(quadratic, sign)
    highs = through_highs(p, tmp_path / f"a.{extension}")
    assert highs.getObjectiveValue() == pytest.approx(optimum)
    assert tuple(highs.getLp().col_names_) == COLUMNS
    assert highs.getLp().row_names_ == ["rhs", "cost", "c", "same"]


@each_format
@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_files_of_highs(tmp_path, extension, quadratic, sign):
    p, optimum = planted(quadratic, sign)
    p = p.replace(names=p.names.replace(variables=list("abcduv")))
    through_highs(p, tmp_path / "a.mps").writeModel(str(tmp_path / f"b.{extension}"))
    back = cp.read(tmp_path / f"b.{extension}")
    assert solved(back).fval == pytest.approx(optimum, abs=1e-5)
    assert sorted(back.names.variables) == list("abcduv")
    assert (back.names.inequalities[:2], back.names.equalities) == (("rhs", "cost"), ("same",))


@each_format
@pytest.mark.filterwarnings("ignore:.*no line in COLUMNS")
@pytest.mark.parametrize(("cost", "optimum"), [(0, 0.75), (-1, 0.25)])
def test_variables_that_highs_writes_only_in_squares(tmp_path, extension, cost, optimum):
    H = [[2, 1, 0], [1, 2, 0], [0, 0, 1]]
    p = cp.Problem([0, 0, cost], lb=[1, -INF, 0], H=H, names={"variables": list("abc")})
    through_highs(p, tmp_path / "a.mps").writeModel(str(tmp_path / f"b.{extension}"))
    back = cp.read(tmp_path / f"b.{extension}")
    assert solved(back).fval == pytest.approx(optimum, abs=1e-5)
    assert dict(zip(back.names.variables, back.lb, strict=True)) == {"a": 1, "b": -INF, "c": 0}


@each_format
def test_integers_and_mended_names(tmp_path, extension):
    names = {"variables": ["a b", "1[2]", "end", "NAME", "*"], "inequalities": ["st", "", "", "$"]}
    A = [[1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, -1, 0, 0], [0, 0, 0, 1, 1]]
    p = cp.Problem(
        [-1, -1, 1, -1, -2], A, [2.5, 3.5, 4.5, 5.5], lb=[0, 1, -INF, 0, 0], ub=[INF] * 4 + [2.25]
    ).replace(integrality=[1, 1, 1, 0, 1], names=names)
    path, back = tmp_path / f"a.{extension}", tmp_path / f"b.{extension}"
    assert through_highs(p, path).getObjectiveValue() == pytest.approx(-16.5)
    assert through_scip(p, path, back) == pytest.approx(-16.5)
    assert cp.read(back, integers=True).integrality.sum() == 4


@each_format
@pytest.mark.parametrize("seed", range(6))
def test_cones_make_the_round_trip_through_scip(tmp_path, extension, seed):
    p, back = conic_model(seed), tmp_path / f"b.{extension}"
    optimum = solved(p).fval
    assert through_scip(p, tmp_path / f"a.{extension}", back) == pytest.approx(optimum, abs=1e-3)
    assert solved(cp.read(back)).fval == pytest.approx(optimum, abs=1e-5)
