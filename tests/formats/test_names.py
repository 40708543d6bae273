"""Names stay with a problem, serve in messages, and are written so that they read back."""

import pickle
import random

import numpy as np
import pytest

import coneprog as cp
from coneprog._model.names import Names
from tests.support.format_samples import MPS, parts, read_content

DISC = cp.secondordercone(np.eye(2), 0, 0, -1)
NAMES = Names(
    variables=["steel", "iron"],
    inequalities=["demand"],
    equalities=["balance"],
    socConstraints=["disc"],
    cones=[["wedge"]],
    objective="cost",
)


def named(**changes):
    wedge = cp.lorentzcones(np.eye(2), 0)
    p = cp.Problem([1, 1], [-1, 0], 0, [0, 1], 0, socConstraints=DISC, cones=wedge, names=NAMES)
    return p.replace(**changes)


def explained(problem):
    return cp.explain(problem, cp.coneprog(problem, {"Display": "off"}))


def test_names_are_kept_while_they_fit():
    assert pickle.loads(pickle.dumps(named())).names == named(b=[4]).names == NAMES
    assert named(A=np.eye(2), b=[1, 1], cones=[]).names == NAMES.replace(inequalities=[], cones=[])
    assert named(names=None).names is named(names={"variables": ["", ""]}).names is None
    p = cp.Problem.from_mapping({"f": [1, 2], "names": {"variables": np.array(["a", "b"])}})
    assert [(type(name), name) for name in p.names.variables] == [(str, "a"), (str, "b")]


@pytest.mark.parametrize(
    ("names", "error", "cause"),
    [
        (["a", "b"], TypeError, "names must be Names or a mapping"),
        ({"variable": ["a", "b"]}, ValueError, "Did you mean 'variables'"),
        ({"variables": "ab"}, TypeError, "names.variables must be a list"),
        ({"variables": ["a", 2]}, TypeError, r"names.variables\[1\] must be a string"),
        ({"variables": ["a"]}, ValueError, "names.variables has 1 entry; expected 2"),
        ({"cones": [["a", "b"]]}, ValueError, r"names.cones\[0\] has 2 entries; expected 1"),
        ({"cones": [["a"], ["b"]]}, ValueError, "names.cones has 2 entries; expected 1"),
        ({"objective": 1}, TypeError, "names.objective must be a string"),
    ],
)
def test_wrong_names(names, error, cause):
    with pytest.raises(error, match=cause):
        named(names=names)
    with pytest.raises(error, match=cause):
        cp.Problem([1, 1], cones=named().cones, names=names)


def test_messages_use_names():
    conflict = explained(named(b=[-5]))
    assert "demand: A[0] @ x <= -5" in conflict
    assert "disc: socConstraints[0]" in conflict
    conflict = explained(named(beq=[0.5], ub=[0.25, 9]))
    assert all(word in conflict for word in ("balance: ", "wedge: ", "steel <= 0.25"))
    assert r"a\x1b falls" in explained(cp.Problem([1], names={"variables": ["a\x1b"]}))
    with pytest.raises(ValueError, match="square of 'iron'"):
        named(H=np.diag([1, -1]), Aeq=None, beq=None)


def test_explain_says_that_only_the_integers_conflict():
    p = cp.Problem([1, 1], Aeq=[2, 2], beq=1, lb=0, integrality=1)
    assert "whole values" in explained(p)


def test_mps_names_and_ranges_survive(tmp_path):
    p = read_content(tmp_path, "a.mps", MPS)
    rows = ["less", "less", "more", "band", "band"]
    assert p.names == Names(
        variables=list("xyz"), inequalities=rows, equalities=["same"], objective="cost"
    )
    for limits in (p.b, [1000.1, -1e-5, 0, 1, -2]):
        cp.write(p.replace(b=limits), tmp_path / "b.mps")
        back = cp.read(tmp_path / "b.mps")
        assert parts(back) == parts(p.replace(b=limits))
        assert back.names.inequalities[:3] == tuple(rows[:3])
    assert back.names.inequalities[3:] == ("band", "band_2")  # No range has these limits.


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("a.lp", ("a_b_2", "a_b", "x(1)", "_2nd", "x4_2", "x4", "x4_3", "_End")),
        ("a.mps", ("a_b_2", "a_b", "x[1]", "2nd", "x4_2", "x4", "x4_3", "End")),
    ],
)
def test_a_name_that_can_stay_does(tmp_path, name, expected):
    names = {"variables": ["a b", "a_b", "x[1]", "2nd", "", "x4", "x4", "End"]}
    cp.write(cp.Problem(np.ones(8), names=names), tmp_path / name)
    assert cp.read(tmp_path / name).names.variables == expected


@pytest.mark.parametrize("format", ["mps", "mps-csection", "lp"])
def test_any_names_leave_the_problem_as_it_is(tmp_path, format):
    pieces = [*" \n\r\t\0\x1a$*\\:+-<=[]^/.,%1eé\xa0\N{MINUS SIGN}\ufeff\ud800", "%s", "é" * 200]
    pieces += ["RHS", "rhs", "bound", "ENDATA", "NAME", "CSECTION", "'MARKER'", "N", "x0", "r1"]
    pieces += ["end", "st", "inf", "free", "gen", "subject", "to"]
    draw, rng = random.Random(0), np.random.default_rng(0)
    cone = cp.lorentzcones(np.eye(12)[:3], 0)
    data = rng.normal(size=12), rng.normal(size=(8, 12)), rng.normal(size=8)
    p = cp.Problem(*data, lb=[0, -np.inf, 1] * 4, cones=cone, integrality=[0, 1] * 6)

    def some(count):
        return ["".join(draw.choices(pieces, k=draw.choice([0, 1, 1, 1, 2]))) for _ in range(count)]

    for _ in range(25):
        names = Names(
            variables=some(12), inequalities=some(8), cones=[some(1)], objective=some(1)[0]
        )
        cp.write(p.replace(names=names), tmp_path / "a", format)
        back = cp.read(tmp_path / "a", integers=True)
        assert (parts(back), back.integrality.tolist()) == (parts(p), p.integrality.tolist())
        assert max(len(name.encode()) for name in back.names.variables) <= 255


def test_lists_of_cones_may_be_nested():
    cones = []
    for _ in range(3000):
        cones = [cones, DISC]
    assert len(cp.Problem([1, 1], socConstraints=cones).socConstraints) == 3000
    block = named().cones[0]
    assert named(cones=[[], (block, [block]), np.array([block])]).cones == (block,) * 3
    cones.append(cones)
    with pytest.raises(ValueError, match="holds itself"):
        cp.Problem([1, 1], socConstraints=cones)
