"""Every form of input means the same problem, and none is changed."""

import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from coneprog import Problem, coneprog, lorentzcones, secondordercone, verify

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # np.matrix


def pandas():
    return pytest.importorskip("pandas")


def read_only(array):
    array.setflags(write=False)
    return array


def untidy(form):
    """Indices unsorted, each entry split in two, and every zero stored."""

    def convert(matrix):
        lines = matrix if form is sparse.csr_array else matrix.T
        count, length = lines.shape
        data = np.hstack([lines[:, ::-1] - 1, np.ones_like(lines)]).ravel()
        indices = np.tile(np.r_[np.arange(length)[::-1], np.arange(length)], count)
        return form((data, indices, 2 * length * np.arange(count + 1)), shape=matrix.shape)

    return convert


def with_parts(convert, index_type, data_type=float):
    def build(matrix):
        result = convert(matrix)
        result.indices = read_only(result.indices.astype(index_type))
        result.indptr = read_only(result.indptr.astype(index_type))
        result.data = read_only(result.data.astype(data_type))
        return result

    return build


ARRAY_FORMS = {
    "list": lambda a: a.tolist(),
    "tuple": lambda a: tuple(a.tolist()),
    **{code: lambda a, code=code: a.astype(code) for code in ("u1", ">i2", "f2", "f4", ">f8", "g")},
    "fractions": np.vectorize(Fraction, otypes=[object]),
    "decimals": np.vectorize(Decimal, otypes=[object]),
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a[::-1], 2, axis=-1)[::-1][..., ::2],
    "read-only": lambda a: read_only(a.copy()),
    "np.matrix": np.matrix,
    "unmasked": np.ma.array,
}
MATRIX_FORMS = ARRAY_FORMS | {
    **{
        f"{name}_{family}": getattr(sparse, f"{name}_{family}")
        for name in ("csr", "csc", "coo", "bsr", "lil", "dok", "dia")
        for family in ("matrix", "array")
    },
    "untidy csr": untidy(sparse.csr_array),
    "untidy csc": untidy(sparse.csc_array),
    "untidy coo": lambda a: untidy(sparse.csr_array)(a).tocoo(),
    "wide indices": with_parts(untidy(sparse.csr_array), np.int64),
    "big-endian sparse": with_parts(sparse.csc_matrix, ">i4", ">i2"),
    "DataFrame": lambda a: pandas().DataFrame(a),
}
VECTOR_FORMS = ARRAY_FORMS | {
    "row": lambda a: a[None],
    "column": lambda a: a[:, None],
    "nested column": lambda a: a[:, None].tolist(),
    "Series": lambda a: pandas().Series(a, index=range(len(a), 0, -1)),
    "nullable Series": lambda a: pandas().Series(a, dtype="Int64"),
    "sparse row": lambda a: untidy(sparse.csr_array)(a[None]),
    "sparse column": lambda a: sparse.csc_matrix(a[:, None]),
    "sparse 1-D": sparse.coo_array,
}
FORMS = [
    *(pytest.param(form, np.copy, id=f"matrix {name}") for name, form in MATRIX_FORMS.items()),
    *(pytest.param(np.copy, form, id=f"vector {name}") for name, form in VECTOR_FORMS.items()),
]

MATRICES = {
    "A": [[1, 2, 0], [0, 1, 3]],
    "Aeq": [[1, 1, 1]],
    "H": [[2, 1, 0], [1, 2, 0], [0, 0, 0]],
    "Asc": [[1, 0, 0], [0, 2, 0]],
    "G": [[0, 1, 4], [1, 0, 0]],
}
VECTORS = {
    "f": [1, 0, 9],
    "b": [7, 9],
    "beq": [4],
    "lb": [0, 1, 0],
    "ub": [5, 5, 3],
    "bsc": [1, 0],
    "d": [0, 0, 3],
    "h": [0, 1],
}


def inputs(matrix_form=np.copy, vector_form=np.copy):
    matrices = {name: matrix_form(np.array(value, float)) for name, value in MATRICES.items()}
    return matrices | {name: vector_form(np.array(value, float)) for name, value in VECTORS.items()}


def arguments(given):
    rest = dict(given)
    soc = secondordercone(rest.pop("Asc"), rest.pop("bsc"), rest.pop("d"), -1)
    block = lorentzcones(rest.pop("G"), rest.pop("h"))
    return rest | {"socConstraints": soc, "cones": block}


def stored(problem):
    (soc,), (block,) = problem.socConstraints, problem.cones
    parts = {"Asc": soc.A, "bsc": soc.b, "d": soc.d, "G": block.G, "h": block.h}
    return {name: parts.get(name, getattr(problem, name, None)) for name in MATRICES | VECTORS}


def snapshot(given):
    """Every byte of the inputs, but for the caches that pandas fills when it is read."""
    return [pickle.dumps(v.to_dict() if hasattr(v, "to_dict") else v) for v in given.values()]


def assert_in_layout(array, dtype):
    assert type(array) is np.ndarray
    assert array.dtype == dtype
    assert array.flags.c_contiguous
    assert not array.flags.writeable


@pytest.mark.parametrize(("matrix_form", "vector_form"), FORMS)
def test_every_form_is_stored_alike(matrix_form, vector_form):
    given = inputs(matrix_form, vector_form)
    before = snapshot(given)
    problem = Problem(**arguments(given))
    assert snapshot(given) == before
    for name, value in stored(problem).items():
        expected = (MATRICES | VECTORS)[name]
        assert sparse.issparse(value) == (name in MATRICES and sparse.issparse(given[name]))
        if sparse.issparse(value):
            assert type(value) is sparse.csr_array
            canonical = sparse.csr_array(np.array(expected))
            for part, dtype in (("data", float), ("indices", np.int32), ("indptr", np.int32)):
                assert_in_layout(getattr(value, part), dtype)
                assert getattr(value, part).tolist() == getattr(canonical, part).tolist()
        else:
            assert_in_layout(value, float)
            assert value.tolist() == expected


@pytest.mark.parametrize(("matrix_form", "vector_form"), FORMS)
def test_every_form_is_solved_alike_and_left_unchanged(matrix_form, vector_form):
    given = inputs(matrix_form, vector_form)
    before = snapshot(given)
    result = coneprog(**arguments(given))
    assert snapshot(given) == before
    plain = Problem(**arguments(inputs()))
    assert verify(plain, result)
    assert result.x == pytest.approx(coneprog(plain).x, abs=1e-4)


@pytest.mark.parametrize("form", [np.copy, sparse.csr_array])
def test_later_changes_to_the_input_do_not_reach_the_problem(form):
    given = inputs(form)
    problem = Problem(**arguments(given))
    for value in given.values():
        for array in (value.data, value.indices) if sparse.issparse(value) else (value,):
            array[:] = 0
    for name, value in stored(problem).items():
        dense = value.toarray() if sparse.issparse(value) else value
        assert dense.tolist() == (MATRICES | VECTORS)[name]


@pytest.mark.parametrize("absent", [None, [], (), [[]], np.empty(0), np.empty((0, 0))])
def test_absent_arguments(absent):
    problem = Problem([1, 2], *[absent] * 6, cones=(), H=absent, options=absent)
    assert problem.A.shape == problem.Aeq.shape == (0, 2)
    assert problem.b.shape == problem.beq.shape == (0,)
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([-np.inf] * 2, [np.inf] * 2)
    assert (problem.H, problem.options) == (None, None)


@pytest.mark.parametrize("absent", [None, [], (), [[]], np.empty((0, 0)), sparse.csr_array((0, 2))])
def test_absent_cones(absent):
    problem = Problem([1, 2], socConstraints=absent, cones=absent)
    assert problem.socConstraints == problem.cones == ()


def test_scalars_and_single_rows():
    problem = Problem([1, 2], [3, 4], 5, sparse.coo_array([6, 0]), 7, 0, np.float32(8))
    assert (problem.A.tolist(), problem.b.tolist()) == ([[3, 4]], [5])
    assert (problem.Aeq.toarray().tolist(), problem.beq.tolist()) == ([[6, 0]], [7])
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([0, 0], [8, 8])


@pytest.mark.parametrize("repeats", [1, 30])
def test_only_huge_limits_on_the_open_side_vanish(repeats):
    given = np.tile([-np.inf, -1e20, -9.9e19, 9.9e19, 1e20, np.inf], repeats)
    problem = Problem(np.ones(given.size), np.eye(given.size), given, lb=given, ub=given)
    assert problem.lb[:6].tolist() == [-np.inf, -np.inf, -9.9e19, 9.9e19, 1e20, np.inf]
    assert problem.ub[:6].tolist() == [-np.inf, -1e20, -9.9e19, 9.9e19, np.inf, np.inf]
    assert problem.b.tolist() == problem.ub.tolist()


def test_duplicates_are_summed_without_overflow():
    A = sparse.coo_array((np.array([200, 200], np.uint8), ([0, 0], [0, 0])), shape=(1, 1))
    assert Problem([1], A, [1]).A.toarray() == 400


def test_finite_entries_whose_sum_overflows_are_accepted():
    assert Problem([1e308, 1e308]).f.tolist() == [1e308, 1e308]


@pytest.mark.parametrize(
    "form", [np.copy, sparse.coo_array, lambda d: sparse.csc_array(d[:, None])]
)
def test_a_long_d_is_stored_by_its_nonzeros(form):
    d = np.zeros(10_000)
    d[[5, 9_000]] = 2, 3
    cone = secondordercone(None, None, form(d), 0)
    for kept in (cone, cone.replace(gamma=1), pickle.loads(pickle.dumps(cone))):
        assert_in_layout(kept._d_index, np.int32)
        assert_in_layout(kept._d_value, float)
        assert (kept._d_index.tolist(), kept._d_value.tolist()) == ([5, 9_000], [2, 3])
        assert np.array_equal(kept.d, d)
