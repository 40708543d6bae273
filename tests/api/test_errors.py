"""Bad input raises an error that names the argument and what was expected."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import coneprog as package
from coneprog import (
    ConeBlock,
    Problem,
    coneprog,
    explain,
    exponentialcones,
    lorentzcones,
    powercones,
    rotatedcones,
    secondordercone,
    semidefinitecones,
    smat,
    svec,
    verify,
)

EYE = np.eye(2)
DISC = secondordercone(EYE, 0, 0, -1)
GOOD = {
    "f": [1, 2],
    "A": EYE,
    "b": [1, 1],
    "Aeq": EYE,
    "beq": [0, 0],
    "lb": [-1, -1],
    "ub": [1, 1],
    "H": EYE,
}


def spoilt(value, entry):
    array = np.array(value, dtype=type(entry))
    array.flat[-1] = entry
    return array


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("name", GOOD)
def test_nan_complex_and_infinite_entries(name, form):
    place = r"\[1, 1\]" if np.ndim(GOOD[name]) == 2 else r"\[1\]"
    faults = {np.nan: f"{place} is NaN", 1j: " is complex"}
    if name not in ("b", "lb", "ub"):
        faults |= {np.inf: f"{place} is inf", -np.inf: f"{place} is -inf"}
    for entry, message in faults.items():
        with pytest.raises(ValueError, match=f"^{name}{message}; expected"):
            coneprog(**GOOD | {name: form(spoilt(GOOD[name], entry))})


@pytest.mark.parametrize("wrong", ["12", ["1", "2"], [1, None], {1, 2}, len, np.zeros(2, "M8[s]")])
@pytest.mark.parametrize("name", GOOD)
def test_wrong_types(name, wrong):
    with pytest.raises(TypeError, match=f"^{name} must hold real numbers"):
        coneprog(**GOOD | {name: wrong})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"f": []}, "f is empty"),
        ({"f": EYE}, r"f must be a vector, but has shape \(2, 2\)"),
        ({"f": sparse.eye_array(2)}, r"f must be a vector, but has shape \(2, 2\)"),
        ({"f": [1, 10**400]}, "f holds a number too large"),
        ({"f": np.ma.array([1, 2], mask=[0, 1])}, "f has masked entries"),
        ({"A": np.ones((2, 3))}, "A has 3 columns; expected 2"),
        ({"A": np.ones((2, 2, 2))}, "A must be a matrix"),
        ({"A": [[1, 2], [3]]}, "A must be rectangular"),
        ({"A": None}, "b is given without A"),
        ({"b": None}, "b has 0 entries; expected 2, one for each row of A"),
        ({"b": 1}, "b has 1 entry; expected 2"),
        ({"Aeq": [1]}, "Aeq has 1 column; expected 2"),
        ({"beq": [1, 2, 3]}, "beq has 3 entries; expected 2"),
        ({"lb": [0, 0, 0]}, "lb has 3 entries; expected one number, or 2"),
        ({"ub": [0, 0, 0]}, "ub has 3 entries; expected one number, or 2"),
        ({"H": np.eye(3)}, r"H has shape \(3, 3\); expected \(2, 2\)"),
        ({"H": -EYE}, "H has a negative eigenvalue"),
        (
            {"socConstraints": [DISC, secondordercone(1, 0, 0, 0)]},
            r"socConstraints\[1\].A has 1 col",
        ),
        ({"socConstraints": [{"A": EYE}]}, r"socConstraints\[0\] has the fields \['A'\]"),
        (
            {"socConstraints": [DISC, {"A": EYE, "b": [0, np.nan], "d": 0, "gamma": 0}]},
            r"socConstraints\[1\]: b\[1\] is NaN",
        ),
        ({"cones": [lorentzcones(np.eye(3), 0)]}, r"cones\[0\].G has 3 columns; expected 2"),
    ],
)
def test_wrong_values(changes, message):
    with pytest.raises(ValueError, match=message):
        coneprog(**GOOD | changes)
    with pytest.raises(ValueError, match=message):
        Problem(**GOOD).replace(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"socConstraints": 3}, "socConstraints must be a cone or a list of cones"),
        ({"socConstraints": [DISC, EYE]}, r"socConstraints\[1\] must come from secondordercone"),
        ({"socConstraints": lorentzcones(EYE, 0)}, "pass blocks of cones as cones="),
        ({"cones": DISC}, r"cones\[0\] .* pass it in socConstraints"),
        ({"options": "iter"}, "options must come from optimoptions"),
        ({"callback": 1}, "callback must be callable"),
        ({"warmstart": np.zeros(2)}, "warmstart must be an earlier result"),
        ({"aeq": EYE}, "no argument 'aeq'. Did you mean 'Aeq'"),
    ],
)
def test_wrong_objects(changes, message):
    with pytest.raises(TypeError, match=message):
        coneprog(**GOOD | changes)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (secondordercone, (EYE, [1], 0, 0), "b has 1 entry; expected 2"),
        (secondordercone, (EYE, 0, [0, 0, 0], 0), "d has 3 entries; expected 2"),
        (secondordercone, (EYE, 0, 1, 0), "d has 1 entry; expected 2"),
        (secondordercone, (EYE, 0, sparse.coo_array([0, np.inf]), 0), r"d\[1\] is inf"),
        (secondordercone, (EYE, 0, 0, [1, 2]), "gamma must be one number"),
        (secondordercone, (EYE, 0, 0, np.nan), "gamma is NaN"),
        (lorentzcones, (EYE, [1, 2, 3]), "h has 3 entries; expected 2"),
        (lorentzcones, (EYE, 0, [1, 2]), "G has 2 rows, but the cones' sizes need 3"),
        (lorentzcones, (EYE, 0, [2, 0]), r"sizes\[1\] is 0"),
        (lorentzcones, (EYE, 0, [1.5, 0.5]), r"sizes\[0\] is 1.5"),
        (lorentzcones, (EYE, 0, [2**32 + 2]), r"sizes\[0\] is 4.29"),
        (rotatedcones, (EYE, 0, [1, 1]), r"sizes\[0\] is 1; expected a whole number from 2"),
        (exponentialcones, (EYE, 0), "G has 2 rows; expected 3 for each cone"),
        (powercones, (np.eye(3), 0, 1), "strictly between 0 and 1"),
        (powercones, (np.eye(6), 0, [0.5, 0]), r"alpha\[1\] is 0"),
        (powercones, (np.eye(3), 0, [0.5, 0.5]), "alpha has 2 entries"),
        (semidefinitecones, (EYE, 0), r"G has 2 rows; expected k \(k \+ 1\) / 2"),
        (semidefinitecones, (EYE, 0, [100_000]), "orders need 5000050000"),
        (ConeBlock, ("lorenz", EYE, 0), "Did you mean 'lorentz'"),
        (svec, (np.ones((2, 3)),), "expected a square matrix"),
        (smat, ([1, 2],), "v has 2 entries"),
    ],
)
def test_wrong_cones(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


@pytest.mark.parametrize(
    ("form", "part", "values"),
    [
        *(
            (form, part, np.array(values))
            for form in ("csr", "csc", "bsr")
            for part, values in [
                ("indices", [0, 2]),
                ("indices", [-1, 1]),
                ("indices", [0, 2**32]),
                ("indices", [0]),
                ("indptr", [0, 1, 9]),
                ("indptr", [0, 9, 2]),
                ("indptr", [1, 1, 2]),
                ("indptr", [0, 2]),
            ]
        ),
        ("csr", "data", np.ones(1)),
        ("coo", "data", np.ones(1)),
        ("coo", "row", np.array([0, 2])),
        ("coo", "col", np.array([-1, 0])),
        ("lil", "rows", np.array([[0], [0, 1]], dtype=object)),
        ("lil", "rows", np.fromiter([[0], [7]], dtype=object)),
    ],
)
def test_corrupt_sparse_matrices(form, part, values):
    matrix = sparse.eye_array(2, format=form)
    setattr(matrix, part, values)
    with pytest.raises(ValueError, match="A is not a valid sparse matrix"):
        Problem([1, 2], matrix, [1, 1])


def test_a_shape_beyond_32_bits():
    with pytest.raises(ValueError, match="at most 2147483647 rows and columns"):
        Problem([1], sparse.coo_array((2**31, 1)), [1])


@pytest.mark.parametrize("before", [(), (DISC,), (EYE, [1, 1]), (DISC, *[[]] * 5), ([],) * 5])
def test_a_misplaced_dict_of_options_is_recognised(before):
    with pytest.raises(TypeError, match="pass them as options="):
        coneprog([1, 2], *before, {"display": "off"})


def test_an_option_given_as_an_argument_is_recognised():
    with pytest.raises(TypeError, match="Display is an option; pass it as options="):
        coneprog([1, 2], DISC, Display="off")


def test_an_uncompiled_clone_says_what_to_do(tmp_path):
    source = Path(package.__file__).parent
    shutil.copytree(source, tmp_path / "coneprog", ignore=shutil.ignore_patterns("_ext"))
    # Without site-packages, no editable install can supply the core.
    command = [sys.executable, "-S", "-E", "-c", "import coneprog"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "has no compiled core" in run.stderr
    assert "start Python from another folder" in run.stderr


def test_matlabs_name_for_the_inequalities_is_not_taken_for_the_equalities():
    with pytest.raises(TypeError, match="it is called 'A'"):
        coneprog([1, 2], Aineq=EYE, bineq=[1, 1])
    with pytest.raises(TypeError, match="it is called 'b'"):
        Problem(**GOOD).replace(bineq=[1, 1])


@pytest.mark.parametrize("tool", [verify, explain])
def test_tools_ask_for_the_whole_result(tool):
    problem = Problem(np.ones(5), lb=0)
    result = coneprog(problem, {"Display": "off"})
    assert str(tool(problem, tuple(result))) == str(tool(problem, result))
    with pytest.raises(TypeError, match="what coneprog returned, not ndarray"):
        tool(problem, result.x)
