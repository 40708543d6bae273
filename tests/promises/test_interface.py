"""The released interface may grow, and loses nothing."""

import copy
import json
from pathlib import Path

import pytest

from .interface import SECTIONS, described, losses

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("section", RELEASED)
def test_nothing_is_lost(section):
    if section == "cvxpy":
        pytest.importorskip("cvxpy")
    assert losses(RELEASED[section], SECTIONS[section](), section) == []


def released(a, b=1, *, c=2, d=3):
    pass


@pytest.mark.parametrize(
    "later",
    [
        lambda a, b=1, *, c=2, d=3: None,
        lambda a, b=1, new=0, *, c=2, d=3: None,
        lambda a, b=1, *, c=2, new=0, d=3: None,
        lambda a, b=1, *, c=2, d=3, **more: None,
        lambda a, b=1, c=2, *, d=3: None,
        lambda a=0, b=1, *, c=2, d=3: None,
    ],
)
def test_a_wider_signature_passes(later):
    assert losses(described(released), described(later)) == []


@pytest.mark.parametrize(
    "later",
    [
        lambda a, *, c=2, d=3: None,
        lambda a, b=1, *, c=2: None,
        lambda a, renamed=1, *, c=2, d=3: None,
        lambda a, b=1, *, renamed=2, d=3: None,
        lambda b=1, a=0, *, c=2, d=3: None,
        lambda a, b=1, *, d=3, c=2: None,
        lambda a, new=0, b=1, *, c=2, d=3: None,
        lambda a, b=1, *, c=2, d=3, new: None,
        lambda a, *, b=1, c=2, d=3: None,
        lambda a, /, b=1, *, c=2, d=3: None,
        lambda a, b=5, *, c=2, d=3: None,
        lambda a, b, *, c=2, d=3: None,
    ],
)
def test_a_narrower_or_shifted_signature_fails(later):
    assert losses(described(released), described(later))


def after(change, path):
    """The losses from a change to one part of the snapshot."""
    part = later = copy.deepcopy(RELEASED)
    for key in path.split("/"):
        part = part[key]
    change(part)
    return losses(RELEASED, later)


@pytest.mark.parametrize(
    "path",
    [
        "names/verify",
        "names/Solver/members/update",
        "names/Problem/members/lb",
        "options/Presolve",
        "options/LinearSolver/accepts/'schur'",
        "cvxpy/CONEPROG",
        "flags/commands/convert",
        "flags/commands/solve/flags/--MaxTime",
        "exit_codes/stalled",
        "json_keys/solve, optimal/output/history/each/mu",
        "json_keys/info/cones/power",
    ],
)
def test_a_name_can_be_added_but_not_removed_or_renamed(path):
    parent, _, key = path.rpartition("/")
    assert after(lambda part: part.update(new=part[key]), parent) == []
    assert after(lambda part: part.pop(key), parent) == [f"/{path} is gone"]
    assert after(lambda part: part.update(new=part.pop(key)), parent) == [f"/{path} is gone"]


def test_a_field_can_be_added_but_not_removed_or_moved():
    assert after(lambda fields: fields.insert(3, "new"), "names/Output/fields") == []
    assert after(list.pop, "names/Output/fields")
    assert after(list.reverse, "names/Output/fields")


def test_a_changed_value_fails():
    assert after(lambda option: option.update(default="1e-08"), "options/OptimalityTolerance")
    assert after(lambda verdict: verdict.update(code=9), "exit_codes/infeasible")
    longer = {"unpacks as": "x, fval, exitflag, output, lambda_, new"}
    assert after(lambda result: result.update(longer), "names/Result")
