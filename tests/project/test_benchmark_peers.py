"""Every solver's adapter, on problems with known answers."""

import math
import tempfile
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("resource", reason="the benchmark needs a system that forks")

import coneprog
from benchmarks.corpus import run
from benchmarks.grading import Reference
from benchmarks.isolation import ChildTimeoutError, in_child, measure
from benchmarks.peers import PEERS
from benchmarks.programs import Csdp
from benchmarks.ranged import RangedRows
from coneprog import Problem

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

SQUARE = np.array([[2.0, 1.0, 0.5], [1.0, 3.0, -1.0], [0.5, -1.0, 4.0]])
EIGENVALUE = coneprog.semidefinitecones(coneprog.svec(np.eye(3))[:, None], coneprog.svec(SQUARE))
FIRST = np.array([[1.0], [0.0], [0.0]])
ROTATED = coneprog.rotatedcones(FIRST, [0, -2, -4])  # 4 x >= 16
EXPONENTIAL = coneprog.exponentialcones(FIRST, [0, -2, -3])  # x >= 2 exp(3 / 2)
POWER = coneprog.powercones(FIRST, [0, -1, -2], 0.25)  # x >= 16
DISC = coneprog.secondordercone(np.eye(2), [0, 0], [0, 0], -1)
RANGED = Problem(
    [1, 2, -1, 1],
    A=[[1, 1, 0, 0], [0, 1, 1, 0], [-1, -1, 0, 0], [1, 0, 0, 0]],
    b=[5, np.inf, -2, 1.5],
    Aeq=[[0, 1, 0, 2]],
    beq=[1],
    lb=[0, -np.inf, 3, 0],
    ub=[4, np.inf, 3, np.inf],
)
CONCAVE = Problem([3, 3], H=[[-2, -1], [-1, -2]], ub=0.5, constant=1, maximize=True)
# A matrix of trace 1, whose entries are -2 x, and a variable that stays at its bound of 1
VARIABLE = Problem(
    np.r_[-2 * coneprog.svec(SQUARE), 1],
    Aeq=np.r_[-2 * coneprog.svec(np.eye(3)), 0.5],
    beq=[1.5],
    lb=[-np.inf] * 6 + [1],
    cones=[coneprog.semidefinitecones(-2 * np.eye(6, 7), np.zeros(6))],
)
CASES = {
    "ranged": (RANGED, "optimal", -0.25),
    "concave": (CONCAVE, "optimal", 3.25),
    "disc": (Problem([3, 4], socConstraints=DISC), "optimal", -5),
    "rotated": (Problem([1], cones=[ROTATED]), "optimal", 4),
    "exponential": (Problem([1], cones=[EXPONENTIAL, ROTATED]), "optimal", 2 * math.exp(1.5)),
    "power": (Problem([1], cones=[POWER, EIGENVALUE, EXPONENTIAL]), "optimal", 16),
    "matrix": (Problem([1], lb=0, cones=[EIGENVALUE]), "optimal", np.linalg.eigvalsh(SQUARE)[-1]),
    "variable": (VARIABLE, "optimal", np.linalg.eigvalsh(SQUARE)[0] + 1),
    "infeasible": (Problem([1, 1], A=[[1, 1]], b=[-1], lb=0), "infeasible", None),
    "unbounded": (Problem([-1, 0], A=[[1, -1]], b=[1], lb=0), "unbounded", None),
}
WITHOUT_CERTIFICATES = {"qoco", "piqp"}


def installed(name):
    try:
        return PEERS[name]()
    except ImportError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("name", PEERS)
def test_a_peer_passes_the_grading_on_each_case_that_it_takes(name):
    peer = installed(name)
    results = [
        run(problem, Reference("set", case, Path(), expected, objective), peer, time_limit=60)
        for case, (problem, expected, objective) in CASES.items()
        if peer.takes(problem) and (expected == "optimal" or name not in WITHOUT_CERTIFICATES)
    ]
    assert {result.outcome for result in results} == {"solved"}, "\n".join(map(str, results))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"beq": [-1]}, "infeasible"),
        ({"Aeq": np.eye(1, 7, 1), "f": -VARIABLE.f}, "unbounded"),
    ],
)
def test_the_verdicts_on_a_dual_change_places(change, expected):
    reference = Reference("set", "case", Path(), expected, None)
    result = run(VARIABLE.replace(**change), reference, installed("csdp"), time_limit=60)
    assert result.outcome == "solved", result


def test_a_program_ends_at_the_limit_and_leaves_no_file(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(Csdp, "command", "sleep")
    monkeypatch.setattr(Csdp, "arguments", lambda *_: ["600"])
    with pytest.raises(ChildTimeoutError):
        in_child(lambda: measure(Csdp().prepare(VARIABLE, 1e-6).solve, 0.2))
    assert list(tmp_path.iterdir()) == []


def test_opposite_rows_become_one():
    rows = RangedRows(RANGED)
    assert rows.matrix.toarray().tolist() == [[1, 1, 0, 0], [1, 0, 0, 0]]
    assert (rows.lower.tolist(), rows.upper.tolist()) == ([2, -np.inf], [5, 1.5])
