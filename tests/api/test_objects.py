"""Problems, cones and results: copies, pickles, reprs, explanations and plots."""

import pickle
import sys

import numpy as np
import pytest

from coneprog import (
    IterationRecord,
    Multipliers,
    Output,
    Problem,
    Result,
    coneprog,
    explain,
    lorentzcones,
    optimoptions,
    plot_convergence,
    powercones,
    secondordercone,
    semidefinitecones,
    smat,
    svec,
    verify,
)
from tests.support.planted import planted_infeasible, planted_optimum, planted_unbounded

HISTORY = tuple(IterationRecord(k, 1.0, 0.1**k, 0.2**k, 0.0, 0.5**k, 1.0, 0.0) for k in range(4))


def output(certificate=None):
    return Output(
        **dict.fromkeys(("primalfeasibility", "dualfeasibility", "dualitygap", "time"), 0.25),
        iterations=3,
        algorithm="interior-point",
        linearsolver="augmented",
        factorization="builtin",
        message="The verdict.\nThe advice.",
        history=HISTORY,
        certificate=certificate,
    )


def completed(answer):
    return answer._replace(output=output(answer.output.certificate))


def test_svec_is_the_lower_triangle_by_columns():
    X = np.array([[1, 2, 3], [2, 4, 5], [3, 5, 6]])
    root = np.sqrt(2)
    assert svec(X) == pytest.approx([1, 2 * root, 3 * root, 4, 5 * root, 6])
    assert svec(X) @ svec(X @ X) == pytest.approx(np.trace(X @ X @ X))
    assert smat(svec(X)) == pytest.approx(X)


def test_blocks_count_the_rows_of_each_cone():
    G = np.eye(6)
    assert lorentzcones(G, 0).sizes.tolist() == [6]
    assert semidefinitecones(G, 0).orders.tolist() == [3]
    assert semidefinitecones(G, 0, [2, 1, 1, 1]).sizes.tolist() == [3, 1, 1, 1]
    block = powercones(G, 0, 0.25)
    assert (block.sizes.tolist(), block.alpha.tolist()) == ([3, 3], [0.25, 0.25])
    assert block.sizes.dtype == np.int32


def test_an_empty_block_restricts_nothing():
    problem = Problem([0], cones=[lorentzcones([], []), powercones(np.empty((0, 1)), [], 0.5)])
    assert [block.G.shape for block in problem.cones] == [(0, 1), (0, 1)]
    multipliers = Multipliers([0], [0], [], [], [], [], [[], []])
    assert verify(problem, Result([3], 0, 1, None, multipliers))


def test_problems_and_cones_cannot_be_changed():
    problem = planted_optimum(0).problem
    for target, name in ((problem, "b"), (problem.socConstraints[0], "b"), (problem.cones[0], "h")):
        with pytest.raises(AttributeError, match=f"replace\\({name}="):
            setattr(target, name, 0)
        with pytest.raises(ValueError, match="read-only"):
            getattr(target, name)[0] = 0
        changed = target.replace(**{name: getattr(target, name) + 1})
        assert np.array_equal(getattr(changed, name), getattr(target, name) + 1)


def test_replace_shares_what_is_unchanged():
    old = planted_optimum(0, quadratic=True).problem
    new = old.replace(A=None, b=None, lb=0)
    assert (new.A.shape, new.lb.tolist(), old.A.shape) == ((0, 12), [0] * 12, (6, 12))
    assert new.H is old.H
    assert new.cones is old.cones
    with pytest.raises(ValueError, match="f has 1 entry; expected 12"):
        old.replace(f=[1])
    with pytest.raises(ValueError, match="H has a positive eigenvalue"):
        old.replace(maximize=True)
    with pytest.raises(TypeError, match="Did you mean 'beq'"):
        old.replace(Beq=[1])


@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
@pytest.mark.parametrize("plant", [planted_optimum, planted_infeasible, planted_unbounded])
def test_pickles_round_trip_and_name_only_public_classes(plant, protocol):
    problem, answer = plant(0, quadratic=True, as_sparse=True)
    options = optimoptions("coneprog", Algorithm="kernel")
    pickled = pickle.dumps((problem.replace(options=options), completed(answer)), protocol)
    assert b"coneprog._" not in pickled
    loaded, result = pickle.loads(pickled)
    assert verify(loaded, result, tolerance=1e-10)
    assert loaded.options == options
    assert not loaded.f.flags.writeable
    assert result.output.history[2].mu == 0.25


def test_reprs():
    problem, answer = planted_optimum(0, ["soc", "power"], quadratic=True)
    assert repr(problem) == (
        "<Problem: minimise a quadratic objective, 12 variables, 6 inequalities, 4 equalities, "
        "18 bounds, 4 second-order cones, 4 power cones>"
    )
    assert repr(problem.cones[0]) == "<ConeBlock: 4 power cones, G 12 by 12>"
    assert "A 2 by 2, gamma = -1" in repr(secondordercone(np.eye(2), 0, 0, -1))
    result = completed(answer)
    assert "output: The verdict. (3 iterations, 0.25 s)" in repr(result)
    assert "history: 4 records" in repr(result.output)
    assert "socvectors: 4 vectors" in repr(result.lambda_)
    assert len(repr(result._replace(x=np.ones(10**5)))) < 400


def test_fields_can_be_read_by_key():
    assert output()["iterations"] == dict(output())["iterations"] == 3
    assert "message" in list(output())
    with pytest.raises(KeyError):
        output()["keys"]


def test_explain_ranks_the_conflict_whatever_the_units():
    # x0 + x1 <= -3 cannot hold beside x0 >= 0 and |x1| <= 1.
    problem = Problem(
        [0, 0],
        [[1, 0], [1000, 1000]],
        [7, -3000],
        lb=[0, -np.inf],
        socConstraints=secondordercone([1, 0], 0, 0, -5),
        cones=lorentzcones([[0, 0], [0, 0], [0, 1]], [-1, -1, 0], [1, 2]),
    )
    vectors = ([0.5, 0], [0, 0], [1e-9, 0.5e-3], [], [0])
    proof = Multipliers(*map(np.array, vectors), [np.zeros(2)], [np.array([0, 0.5, 0.5])])
    lines = explain(problem, Result(None, None, -2, output(proof), None)).splitlines()
    assert [line.strip() for line in lines[1:-1]] == [
        "50.0%  A[1] @ x <= -3000",
        "25.0%  x[0] >= 0 (lb)",
        "25.0%  lorentz cone 1 of cones[0] (rows 1:3)",
    ]


def test_explain_stays_short():
    problem, answer = planted_infeasible(0, ["soc"])
    text = explain(problem, completed(answer))
    assert len(text.splitlines()) == 13
    assert "socConstraints[" in text
    assert "more constraints" in text


def test_explain_names_the_variables_of_a_ray_and_doubts_a_false_one():
    result = Result(None, None, -3, output(np.array([0.25, 0, -0.75])), None)
    lines = explain(Problem([-1, 0, 1]), result).splitlines()
    assert [line.strip() for line in lines[1:-1]] == ["75.0%  x[2] falls", "25.0%  x[0] rises"]
    assert "holds only to" in explain(Problem([-1, 0, 1], lb=0), result)


def test_explain_gives_the_message_where_there_is_no_certificate():
    problem, answer = planted_optimum(0)
    assert explain(problem, completed(answer)) == "The verdict.\nThe advice."


def test_the_plot_shows_the_history():
    axes = pytest.importorskip("matplotlib.figure").Figure().add_subplot()
    assert plot_convergence(Result(None, None, 0, output(), None), axes) is axes
    primal, _, gap, _ = axes.get_lines()
    assert primal.get_ydata() == pytest.approx([1, 0.1, 0.01, 0.001])
    assert np.isnan(gap.get_ydata()).all()
    assert (axes.get_yscale(), axes.get_title()) == ("log", "The verdict.")


def test_the_plot_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.ticker", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot_convergence(Result(None, None, 0, output(), None))


def test_matlabs_placeholder_cone_constrains_nothing():
    cones = [pickle.loads(pickle.dumps(secondordercone([], [], [], 0)))] * 3
    cones[1] = secondordercone(np.eye(2), 0, 0, -1)
    for presolve in (True, False):
        result = coneprog([3, 4], cones, options={"Display": "off", "Presolve": presolve})
        assert result.fval == pytest.approx(-5, abs=1e-5)
        assert result.lambda_.soc[1] == pytest.approx(5, abs=1e-4)
