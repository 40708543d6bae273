"""SeDuMi data and MATLAB problems in .mat files."""

import gzip
import struct

import numpy as np
import pytest
from scipy import sparse

from coneprog import FileFormatError, Problem, secondordercone, svec
from tests.support.format_samples import SEDUMI, dense, mat_bytes, parts, read_content

CONE = {"A": np.eye(2), "b": [1.0, 2.0], "d": [0.0, 3.0], "gamma": -4.0}
FIELDS = {"f": [1.0, 2.0], "Aineq": [[1.0, 1.0]], "bineq": 5.0, "Aeq": [], "lb": [0, -np.inf]}
PROBLEM = Problem(
    [1, 2], [[1, 1]], [5], lb=[0, -np.inf], socConstraints=[secondordercone(**CONE)] * 2
)


def element(code, body, order="<"):
    return struct.pack(order + "II", code, len(body)) + body + bytes(-len(body) % 8)


def array(name, flags, shape, *data, order="<"):
    """A variable as MATLAB or Octave lays it out, for what SciPy does not write."""
    head = element(6, struct.pack(order + "II", flags, 0), order)
    if shape:
        head += element(5, struct.pack(order + "ii", *shape), order)
    return element(14, head + element(1, name, order) + b"".join(data), order)


def int32(*values):
    return element(5, np.array(values, "<i4").tobytes())


def test_sedumi(tmp_path):
    p = read_content(tmp_path, "a.mat", SEDUMI)
    assert p.lb.tolist() == [-np.inf, 0, *[-np.inf] * 8]
    assert [(block.kind, block.sizes.tolist()) for block in p.cones] == [
        ("lorentz", [2]),
        ("rotated", [3]),
        ("semidefinite", [3]),
    ]
    leading, X = np.arange(7.0), np.array([[2.0, 3.0], [3.0, 5.0]])
    theirs, ours = np.r_[leading, X.ravel()], np.r_[leading, svec(X)]
    assert p.f @ ours == pytest.approx(SEDUMI["c"] @ theirs)
    assert p.Aeq @ ours - p.beq == pytest.approx(SEDUMI["A"] @ theirs - SEDUMI["b"])
    assert np.concatenate([block.G @ ours - block.h for block in p.cones]) == pytest.approx(
        ours[2:]
    )


@pytest.mark.parametrize(
    "variables",
    [
        {"At": SEDUMI["A"].T, "b": SEDUMI["b"], "c": SEDUMI["c"], "K": SEDUMI["K"]},
        SEDUMI | {"A": SEDUMI["A"].T},
        SEDUMI | {"A": SEDUMI["A"].toarray().astype(np.uint8), "b": np.int16([1, 2])},
        SEDUMI | {"c": sparse.csc_array(SEDUMI["c"][:, None]), "other": 1j},
        SEDUMI | {"K": SEDUMI["K"] | {"q": np.uint8([0, 2]), "scomplex": []}},
        {"data": SEDUMI},
        mat_bytes(SEDUMI, do_compression=True),
        gzip.compress(mat_bytes(SEDUMI)),
    ],
    ids=range(8),
)
def test_sedumi_spellings(tmp_path, variables):
    expected = parts(read_content(tmp_path, "a.mat", SEDUMI))
    assert parts(read_content(tmp_path, "a.mat", variables)) == expected


def test_square_sedumi_matrix_follows_its_name(tmp_path):
    M, rest = [[1, 2], [3, 4]], {"b": 0, "c": [1, 1], "K": {"l": 2, "q": [], "s": 0}}
    assert dense(read_content(tmp_path, "a.mat", rest | {"A": M}).Aeq).tolist() == M
    assert dense(read_content(tmp_path, "a.mat", rest | {"At": M}).Aeq).T.tolist() == M


def test_small_integer_types_do_not_overflow(tmp_path):
    variables = {"A": np.ones(400), "b": 1, "c": np.ones(400), "K": {"s": np.uint8(20)}}
    assert read_content(tmp_path, "a.mat", variables).cones[0].orders.tolist() == [20]


@pytest.mark.parametrize("name", [None, "problem", "mine"])
@pytest.mark.parametrize(
    "cones",
    [np.array([CONE, CONE]), np.array([tuple(CONE.values())] * 2, [(key, object) for key in CONE])],
    ids=["cells", "structs"],
)
def test_matlab_problem(tmp_path, name, cones):
    fields = FIELDS | {"socConstraints": cones, "solver": "coneprog"}
    assert parts(read_content(tmp_path, "a.mat", {name: fields} if name else fields)) == parts(
        PROBLEM
    )


def test_what_is_ignored_is_named(tmp_path):
    fields = FIELDS | {"Ub": 1, "options": {"MaxIterations": 7, "Display": "off", "TolX": 1}}
    with pytest.warns(UserWarning, match="ignored") as caught:
        p = read_content(tmp_path, "a.mat", fields)
    assert [str(warning.message).split()[-1] for warning in caught] == ["'Ub'", "'TolX'"]
    assert (p.options.MaxIterations, p.options.Display) == (7, "off")


def test_matlab_objects(tmp_path):
    with pytest.raises(FileFormatError, match=r"'socConstraints' is a MATLAB object.*arrayfun"):
        read_content(tmp_path, "a.mat", mat_bytes(FIELDS) + array(b"socConstraints", 17, None))
    with pytest.warns(UserWarning, match="options are a MATLAB object"):
        p = read_content(tmp_path, "a.mat", mat_bytes(FIELDS) + array(b"options", 17, None))
    assert p.b.tolist() == [5]


def test_big_endian(tmp_path):
    f = array(b"f", 6, (2, 1), element(3, struct.pack(">hh", -300, 2), ">"), order=">")
    assert read_content(tmp_path, "a.mat", bytes(124) + b"\1\0MI" + f).f.tolist() == [-300, 2]


@pytest.mark.parametrize("flags", [0x205, 0x209], ids=["MATLAB", "Octave"])
def test_sparse_logical(tmp_path, flags):
    Aeq = array(b"Aeq", flags, (1, 2), int32(0), int32(0, 0, 1), element(9, b"\1"))
    p = read_content(tmp_path, "a.mat", mat_bytes({"f": [1, 2], "beq": 1}) + Aeq)
    assert dense(p.Aeq).tolist() == [[0, 1]]


HEADER = mat_bytes({})
ONE = element(9, struct.pack("<d", 1))
TALL = sparse.csc_array((4_000_000, 2))


def nested(depth):
    value = array(b"", 6, (1, 1), ONE)
    for level in range(depth):
        value = array(b"f" * (level == depth - 1), 1, (1, 1), value)
    return value


REFUSALS = {
    "v7.3.*-v7": b"MATLAB 7.3 MAT-file".ljust(600),
    "Octave's own format.*-v7": b"# Created by Octave 7.3.0\n",
    "not a MATLAB file": b"VER\n3\n",
    "variables are: 'x'": {"x": 1},
    "several problems": {"one": FIELDS, "two": FIELDS},
    "'f' is complex": {"f": [1j]},
    "'f' must hold numbers": HEADER + nested(2000),
    "'f' must be a vector": {"f": np.eye(2)},
    r"f\[0\] is NaN": {"f": np.nan},
    "'maximize' must be true or false": {"f": 1, "maximize": 3},
    "'socConstraints.b' is missing": {"f": 1, "socConstraints": {"A": 1}},
    "'cones.kind' is 'round'": {"f": 1, "cones": {"kind": "round", "G": 1, "h": 0}},
    "describe 3 variables, but c has 11": SEDUMI | {"K": {"l": 3}},
    "'A' does not fit": SEDUMI | {"b": [1, 2, 3]},
    "'b' must be finite": SEDUMI | {"b": [1, np.nan]},
    "'K.q' must hold whole": SEDUMI | {"K": {"q": 1.5}},
    "size of 500,000,500,003,": SEDUMI | {"c": 0, "K": {"s": 1e6}},
    "size of 2,000,000,000,": HEADER
    + array(b"f", 5, (2 * 10**9, 1), int32(), int32(0, 0), element(9, b"")),
    "size of 12,000,0": {"f": [1, 1], "socConstraints": np.array([CONE | {"A": TALL}] * 500)},
    "entries holds 1": HEADER + array(b"f", 6, (10**6, 10**6), ONE),
    "an array is missing": HEADER + array(b"f", 1, (10**6, 10**6)),
    "lacks one of its parts": HEADER + array(b"f", 6, (1, 1), element(77, bytes(8))),
    "misplaced entries": HEADER + array(b"f", 5, (1, 1), int32(9), int32(0, 1), ONE),
    "column starts": HEADER + array(b"f", 5, (1, 2), int32(0), int32(0, 9, 1), ONE),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals(tmp_path, cause):
    with pytest.raises(FileFormatError, match=cause):
        read_content(tmp_path, "a.mat", REFUSALS[cause])


@pytest.mark.parametrize("compressed", [False, True])
def test_every_cut_is_noticed(tmp_path, compressed):
    data = mat_bytes({"problem": FIELDS}, do_compression=compressed)
    for length in range(len(data)):
        with pytest.raises(FileFormatError):
            read_content(tmp_path, "a.mat", data[:length])
