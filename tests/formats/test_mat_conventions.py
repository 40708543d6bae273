"""What .mat files mean: workspaces, SeDuMi's short and complex forms, QPs, names and integers."""

import numpy as np
import pytest
from scipy import sparse

from coneprog import FileFormatError, Problem, coneprog, lorentzcones, read, verify, write
from coneprog._model.hermitian import hmat
from tests.support.format_samples import dense, mat_bytes, parts, read_content

from .test_read_mat import array, element

pytestmark = pytest.mark.filterwarnings("error")

DISC = {"A": np.eye(2), "b": [0.0, 0.0], "d": [0.0, 0.0], "gamma": -1.0}
WORKSPACE = DISC | {"f": [3.0, 4.0], "socConstraints": DISC}
LP = {"A": [[1.0, 1, 1], [0, 1, 2]], "b": [3.0, 2], "c": [3.0, 1, 2]}
QP = {
    "P": sparse.csc_array([[4.0, 1], [1, 2]]),
    "q": [1.0, 1],
    "r": 2.0,
    "A": [[1.0, 1], [1, 0], [0, 1], [1, 5]],
    "l": [1.0, 0, -1e20, -np.inf],
    "u": [1.0, 0.7, 0.7, 1e30],
}


def solved(problem):
    result = coneprog(problem, {"Display": "off", "OptimalityTolerance": 1e-8})
    assert result.exitflag == 1 and verify(problem, result)
    return result


@pytest.mark.parametrize("rows", [{"Aineq": [], "bineq": []}, {"Aineq": [[1, 1]], "bineq": 1}])
def test_aineq_wins_over_the_a_of_a_cone(tmp_path, rows):
    with pytest.warns(UserWarning, match="ignored.*'A', 'b', 'd', 'gamma'"):
        problem = read_content(tmp_path, "a.mat", WORKSPACE | rows)
    assert problem.b.size == np.size(rows["bineq"])
    assert solved(problem).fval == pytest.approx(-5)


def test_a_and_b_that_are_no_cones_stay_inequalities(tmp_path):
    variables = {"f": [3, 4], "socConstraints": DISC, "A": -np.eye(2), "b": [0, 0]}
    assert solved(read_content(tmp_path, "a.mat", variables)).fval == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "variables",
    [LP, LP | {"K": []}, {"At": np.transpose(LP["A"]), "b": LP["b"], "c": LP["c"]}, {"lp": LP}],
)
def test_without_k_all_of_x_is_nonnegative(tmp_path, variables):
    problem = read_content(tmp_path, "a.mat", variables)
    assert parts(problem) == parts(read_content(tmp_path, "a.mat", LP | {"K": {"l": 3}}))
    assert solved(problem).x == pytest.approx([1, 2, 0], abs=1e-5)


@pytest.mark.parametrize("zeros", [np.zeros, sparse.csc_array])
def test_matrices_of_zeros(tmp_path, zeros):
    sedumi = {"A": zeros((2, 4)), "b": zeros((2, 1)), "c": zeros((4, 1)), "K": {"s": 2}}
    cone = {"A": zeros((2, 2)), "b": [3, 4], "d": [1, 0], "gamma": 0}
    matlab = {"f": [1, 0], "Aineq": zeros((1, 2)), "bineq": 1, "H": zeros((2, 2))}
    for variables, optimum in (
        (sedumi, 0),
        (LP | {"c": 0}, 0),
        (matlab | {"socConstraints": cone}, 5),
        (QP | {"P": zeros((2, 2))}, 3),
    ):
        problem = read_content(tmp_path, "a.mat", variables)
        assert solved(problem).fval == pytest.approx(optimum, abs=1e-5)


def test_a_qp(tmp_path):
    problem = read_content(tmp_path, "a.mat", QP | {"m": 4, "n": 2})
    assert (problem.beq.tolist(), problem.b.tolist()) == ([1], [0.7, 0, 0.7])
    assert solved(problem).fval == pytest.approx(3.88)
    with pytest.warns(UserWarning, match="upper triangle"):
        assert parts(read_content(tmp_path, "a.mat", QP | {"P": [[4, 1], [0, 2]]})) == parts(
            problem
        )


def test_a_large_sparse_matrix_variable_opens(tmp_path):
    order = 3375
    diagonal = np.arange(order) * (order + 1)
    At = sparse.csc_array((np.ones(order), (diagonal, np.arange(order))))
    c = sparse.csc_array(([2.0], ([1], [0])), shape=(order**2, 1))
    variables = {"At": At, "b": np.ones(order), "c": c, "K": {"s": order}}
    problem = read_content(tmp_path, "a.mat", variables)
    assert problem.Aeq.shape == (order, order * (order + 1) // 2)
    assert problem.f[:3] == pytest.approx([0, np.sqrt(2), 0])


def test_hermitian_blocks_beside_real_ones(tmp_path):
    """The least eigenvalue of each of three matrices, with X = v v' for its eigenvector v."""
    rng = np.random.default_rng(0)
    C = [rng.normal(size=(k, k)) + 1j * rng.normal(size=(k, k)) * (k != 2) for k in (3, 2, 4)]
    C = [each + each.conj().T for each in C]
    variables = {
        "A": sparse.block_diag([np.eye(len(each)).reshape(1, -1) for each in C], "csc"),
        "b": np.ones(3),
        "c": np.concatenate([each.ravel("F") for each in C]),
        "K": {"s": [3, 2, 4], "scomplex": [1, 3]},
    }
    problem = read_content(tmp_path, "a.mat", variables)
    result, block = solved(problem), problem.cones[-1]
    assert result.fval == pytest.approx(sum(np.linalg.eigvalsh(each)[0] for each in C))
    v = np.linalg.eigh(C[0])[1][:, 0]
    X = hmat((block.G @ result.x)[: block.sizes[0]])
    assert pytest.approx(np.outer(v, v.conj()), abs=1e-4) == X
    assert result.x[-9] == pytest.approx(np.sqrt(2) * X[1, 0].imag)


@pytest.mark.parametrize("name", ["A", "At", "flipped"])
def test_complex_equations_and_norms(tmp_path, name):
    """The shortest complex x with M x = b, once under a Lorentz and once under a rotated cone."""
    rng = np.random.default_rng(1)
    M, b = (rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in ((2, 3), 2))
    x = np.linalg.pinv(M) @ b
    A = np.zeros((5, 9), complex)
    A[:2, 1:4], A[2:4, 6:], A[4, 5] = M, M, 2
    K = {"q": 4, "r": 5, "xcomplex": [2, 3, 4, 7, 8, 9], "ycomplex": [1, 2, 3, 4]}
    matrix = {"A": {"A": A}, "At": {"At": A.conj().T}, "flipped": {"A": A.conj().T}}[name]
    variables = matrix | {"b": np.r_[b, b, 1], "c": np.eye(9)[[0, 4]].sum(axis=0), "K": K}
    result = solved(read_content(tmp_path, "a.mat", variables))
    assert result.fval == pytest.approx(np.linalg.norm(x) + np.linalg.norm(x) ** 2)
    assert result.x[1:4] + 1j * result.x[9:12] == pytest.approx(x, abs=1e-4)


def test_complex_data_on_real_variables_are_noted(tmp_path):
    with pytest.warns(UserWarning, match="no effect"):
        problem = read_content(tmp_path, "a.mat", LP | {"c": [3, 1j, 2], "K": {"l": 3}})
    assert problem.f.tolist() == [3, 0, 2]


def test_integers_count_from_one(tmp_path):
    path = tmp_path / "a.mat"
    path.write_bytes(mat_bytes({"f": [1, 1, 1], "intcon": [3, 1]}))
    with pytest.warns(UserWarning, match="integers=True"):
        assert read(path).integrality is None
    write(read(path, integers=True), path)
    assert read(path, integers=True).integrality.tolist() == [True, False, True]


def test_names_make_the_round_trip(tmp_path):
    names = {
        "variables": ["007", "", "caf\xe9 \U0001f375 ", "=1+1" * 99],
        "inequalities": ["only"],
        "cones": [[], ["ball"]],
        "objective": "cost",
    }
    cones = [lorentzcones(np.eye(4), 0)] * 2
    problem = Problem(np.ones(4), np.ones(4), 1, cones=cones, names=names)
    write(problem, tmp_path / "a.mat")
    assert read(tmp_path / "a.mat").names == problem.names


def test_names_that_cannot_be_stored_do_not_clash(tmp_path):
    write(Problem([1, 1, 1], names={"variables": ["a\0", r"a\x00", "\udce9"]}), tmp_path / "a.mat")
    assert read(tmp_path / "a.mat").names.variables == (r"a\x00_", r"a\x00", r"\udce9")


def test_names_in_a_matrix_of_characters(tmp_path):
    variables = {"f": [1, 1], "names": {"variables": np.array(["caf\xe9", "t   "])}}
    assert read_content(tmp_path, "a.mat", variables).names.variables == ("caf\xe9", "t")


def test_a_square_matrix_without_k_keeps_its_orientation(tmp_path):
    variables = {"A": [[1, 2], [3, 4]], "b": [1, 1], "c": 0}
    assert dense(read_content(tmp_path, "a.mat", variables).Aeq).tolist() == variables["A"]


CLASS = element(1, b"MCOS"), element(1, b"optim.coneprog.SecondOrderConeConstraint")
REFUSALS = {
    "'A' and 'b' are those of a cone": WORKSPACE,
    "'d' and 'gamma' look like": DISC | {"f": [3, 4]},
    "'soc' holds cones": {"f": [3, 4], "soc": DISC},
    "'ball' holds cones": mat_bytes({"f": 1}) + array(b"ball", 17, None, *CLASS),
    "without K.*'lb'": LP | {"lb": 0},
    "without K.*'shape'": LP | {"shape": {"q": 3}},
    "'P' holds only its lower triangle": QP | {"P": [[4, 0], [1, 2]]},
    "'u' must have an entry for each of the 4": QP | {"u": [1, 1]},
    r"l\[0\] is NaN": QP | {"l": [np.nan] * 4},
    "'intcon' holds 0; expected indices": {"f": [1, 1], "intcon": [0, 1]},
    "'names.variables' must be a cell array": {"f": 1, "names": {"variables": 5}},
    "names.variables has 1 entry": {"f": [1, 1], "names": {"variables": "x"}},
    "'K.ycomplex' does not list row 2": LP | {"b": [1, 1j]},
    "'K.xcomplex' lists entry 1": LP | {"K": {"q": 3, "xcomplex": 1}},
    "'K.scomplex' holds 2": LP | {"K": {"l": 2, "s": 1, "scomplex": 2}},
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_what_is_ambiguous_or_wrong_is_refused(tmp_path, cause):
    with pytest.raises(FileFormatError, match=cause):
        read_content(tmp_path, "a.mat", REFUSALS[cause])
