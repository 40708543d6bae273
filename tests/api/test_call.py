"""How the arguments of coneprog are read."""

import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import coneprog as package
from coneprog import Problem, coneprog, optimoptions, secondordercone
from coneprog._calls.call import read_arguments

F = [1, 2]
DISC = secondordercone(np.eye(2), 0, 0, -9)
PARTS = {
    "A": [[1, 0], [0, 2]],
    "b": [3, 4],
    "Aeq": [5, 6],
    "beq": [7],
    "lb": [-8, -9],
    "ub": [10, 11],
    "socConstraints": [DISC],
}
GROUPS = [("A", "b"), ("Aeq", "beq"), ("lb",), ("ub",), ("socConstraints",)]
DECLARED = ("A", "b", "Aeq", "beq", "lb", "ub", "socConstraints")
MATLAB = ("socConstraints", "A", "b", "Aeq", "beq", "lb", "ub")


def read(*args, **named):
    return read_arguments(args, named)


def assert_has_only(problem, names):
    expected = Problem(F, **{name: PARTS[name] for name in names})
    for name in PARTS:
        assert np.array_equal(getattr(problem, name), getattr(expected, name)), name


@pytest.mark.parametrize("absent", [None, [], np.empty((0, 0))], ids=["None", "list", "array"])
@pytest.mark.parametrize("order", [DECLARED, MATLAB], ids=["declared", "matlab"])
def test_every_choice_of_arguments_in_both_orders(order, absent):
    for choice in range(2 ** len(GROUPS)):
        names = [name for bit, group in enumerate(GROUPS) if choice >> bit & 1 for name in group]
        values = [PARTS[name] if name in names else absent for name in order]
        if names == [order[5]]:
            with pytest.raises(ValueError, match="seventh place is ambiguous.*keyword"):
                read(F, *values)
            continue
        problem, options = read(F, *values, {"MaxTime": 3})
        assert_has_only(problem, names)
        assert options.MaxTime == 3
        used = max((order.index(name) + 1 for name in names), default=0)
        for split in range(used + 1):
            if [name for name in order[:split] if name in names] != [order[5]]:
                rest = {name: PARTS[name] for name in order[split:] if name in names}
                assert_has_only(read(F, *values[:split], **rest)[0], names)


def test_a_keyword_settles_the_seventh_place():
    gaps = [None] * 5
    assert_has_only(read(F, *gaps, PARTS["lb"], ub=PARTS["ub"])[0], ["lb", "ub"])
    assert_has_only(read(F, *gaps, PARTS["ub"], lb=PARTS["lb"])[0], ["lb", "ub"])
    assert_has_only(read(F, *gaps, PARTS["ub"], socConstraints=[])[0], ["ub"])


@pytest.mark.parametrize(
    "collect",
    [lambda c: c, lambda c: (c,), lambda c: np.array([[c]]), lambda c: iter([c])],
    ids=["alone", "tuple", "array", "iterator"],
)
def test_collections_of_cones(collect):
    assert read(F, collect(DISC))[0].socConstraints == (DISC,)
    assert read(F, *[None] * 6, collect(DISC))[0].socConstraints == (DISC,)


def test_matlabs_problem_structure():
    fields = {"Aineq" if k == "A" else "bineq" if k == "b" else k: v for k, v in PARTS.items()}
    fields |= {"f": F, "solver": "coneprog", "options": {"maxtime": 3}}
    problem, options = read(fields)
    assert_has_only(problem, PARTS)
    assert options.MaxTime == read(problem=problem)[1].MaxTime == 3
    assert read(fields, optimoptions(MaxTime=4))[1].MaxTime == 4
    assert read(problem, options={})[1].MaxTime == np.inf
    assert read(fields, H=np.eye(2))[0].H.tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"f": F, "Aineg": [1, 1]}, "Did you mean 'Aineq'"),
        ({"f": F, "A": [1, 1], "Aineq": [1, 1], "b": 1}, "gives A twice"),
        ({"f": F, "intcon": [1]}, "'intcon' is not a field"),
        ({"lb": 0}, "f is empty"),
    ],
)
def test_wrong_structures(fields, message):
    with pytest.raises(ValueError, match=message):
        coneprog(fields)


@pytest.mark.parametrize(
    ("args", "named", "message"),
    [
        ((), {}, "needs the costs f"),
        ((F, *[None] * 9), {}, "too many positional"),
        ((F, None, None, DISC), {}, "cones as argument 4"),
        ((F, DISC, optimoptions()), {}, "options in the place of A"),
        ((F, *[None] * 4, 0, 1, optimoptions()), {}, "options in the place of socConstraints"),
        ((F, DISC), {"socConstraints": DISC}, "socConstraints twice"),
        ((F,), {"f": F}, "f twice"),
        ((Problem(F), None, None), {}, "too many positional"),
        ((), {"problem": F}, "problem must be a Problem or a mapping"),
    ],
)
def test_wrong_calls(args, named, message):
    with pytest.raises(TypeError, match=message):
        coneprog(*args, **named)


def test_the_declared_signature_is_shown():
    names = ("f", *DECLARED, "options", "H", "cones", "integrality", "warmstart", "callback")
    assert tuple(inspect.signature(coneprog).parameters) == names


USER_SCRIPT = """
import numpy as np
from coneprog import Problem, coneprog, optimoptions, secondordercone

f, A, b = np.ones(2), np.eye(2), [1, 2]
soc = secondordercone(A, b, [0, 0], -1)
options = optimoptions("coneprog", Display="iter")
options.MaxIterations = 10
x, fval, exitflag, output, lambda_ = coneprog(f, A, b, [], [], None, 1, [soc], options)
print(x[0] + fval, output.iterations + 1, lambda_.soc[0])
print(coneprog(f, [soc], A, b, [], [], 0, np.ones(2), options).output.message.lower())
print(coneprog(f, soc, A=A, b=b, H=A, callback=lambda record: record.fval < 0).exitflag + 1)
print(coneprog(Problem(f), options={"Display": "off"}).exitflag + 1)
print(coneprog({"f": f}, options).exitflag + 1)
coneprog(f, lower=0)  # type: ignore[call-overload]
"""


def test_a_users_script_passes_the_type_checker(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "script.py").write_text(USER_SCRIPT)
    (tmp_path / "coneprog").symlink_to(Path(package.__file__).parent)
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "script.py"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout
