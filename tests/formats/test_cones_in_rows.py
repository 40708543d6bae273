"""Quadratic rows and CSECTION give the cones that they state, and cones are written as both."""

import numpy as np
import pytest
from scipy import sparse

import coneprog as cp
from coneprog._formats.squares import STACKED_ORDER
from tests.support.format_samples import (
    CONIC_MPS,
    conic_model,
    dense,
    parts,
    read_content,
    solved,
)


def row_problem(folder, row, bounds=""):
    """A row on x and y, which are free, and on t and u, which are not negative."""
    text = f"min\n x + y + t + u\nst\n q: {row}\nbounds\n x free\n y free\n {bounds}\nend"
    return read_content(folder, "a.lp", text)


def margins(block, points):
    """How far inside the block's one cone each point lies."""
    v = block.G @ points - block.h[:, None]
    if block.kind == "rotated":
        v = np.vstack([(v[0] + v[1]) / np.sqrt(2), (v[0] - v[1]) / np.sqrt(2), v[2:]])
    return v[0] - np.linalg.norm(v[1:], axis=0)


@pytest.mark.parametrize(
    ("row", "bounds", "kind", "value"),
    [
        ("[x^2 + 4y^2] <= 4", "", "lorentz", lambda x, y, t, u: x * x + 4 * y * y - 4),
        ("2x - [x^2 + y^2] >= -3", "", "lorentz", lambda x, y, t, u: x * x + y * y - 2 * x - 3),
        ("[x^2] - t + y <= 1", "", "rotated", lambda x, y, t, u: x * x - t + y - 1),
        ("[x^2 - 2x*y + y^2] + x <= 1", "", "rotated", lambda x, y, t, u: (x - y) ** 2 + x - 1),
        ("[1e-9 x^2] + x <= 1", "", "rotated", lambda x, y, t, u: 1e-9 * x * x + x - 1),
        ("[x^2 + y^2 - 4t^2] <= 0", "", "lorentz", lambda x, y, t, u: x * x + y * y - 4 * t * t),
        ("[t^2 - x^2] >= 1", "", "lorentz", lambda x, y, t, u: x * x + 1 - t * t),
        ("[x^2 - t^2] <= 0", "-inf <= t <= 0", "lorentz", lambda x, y, t, u: x * x - t * t),
        ("[x^2 - y^2] <= 0\n -2y <= 0", "", "lorentz", lambda x, y, t, u: x * x - y * y),
        ("[x^2 - t^2] + 2t <= 1", "t >= 1", "lorentz", lambda x, y, t, u: x * x - (t - 1) ** 2),
        ("[x^2 - t^2 - 2t*u - u^2] <= 0", "", "lorentz", lambda x, y, t, u: x * x - (t + u) ** 2),
        (
            "[x^2 + x*y + y^2 - t^2] <= 0",
            "",
            "lorentz",
            lambda x, y, t, u: x * x + x * y + y * y - t * t,
        ),
        ("[x^2 - 3t*u] <= 0", "", "rotated", lambda x, y, t, u: x * x - 3 * t * u),
        ("[t*u] >= 1", "", "rotated", lambda x, y, t, u: 1 - t * u),
        ("[x^2 + t*u] <= 0", "-inf <= u <= 0", "rotated", lambda x, y, t, u: x * x + t * u),
        ("[x^2 - t*y] <= 0", "t >= 1", "rotated", lambda x, y, t, u: x * x - t * y),
        ("[x^2 - t*u] - 2t <= 0", "", "rotated", lambda x, y, t, u: x * x - t * (u + 2)),
    ],
)
def test_a_row_and_its_cone_hold_the_same_points(tmp_path, row, bounds, kind, value):
    p = row_problem(tmp_path, row, bounds)
    points = np.random.default_rng(0).uniform(-3, 3, (4, 4000))
    allowed = (p.lb <= points.T).all(axis=1) & (p.ub >= points.T).all(axis=1)
    points = points[:, allowed & (p.A @ points <= p.b[:, None]).all(axis=0)]
    inside = value(*points) <= 0
    assert (p.cones[0].kind, p.names.cones) == (kind, (("q",),))
    assert 0 < inside.sum() < len(inside)
    assert ((margins(p.cones[0], points) >= 0) == inside).all()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("[x^2] = 1", "has two sides"),
        ("0 <= [x^2] <= 1", "has two sides"),
        ("[x^2] <= -inf", "has an infinite limit"),
        ("[t^2 + u^2] >= 1", "is neither convex"),
        ("[x^2 - t^2] <= 1", "is neither convex"),
        ("[x^2 - t^2] + y <= 0", "is neither convex"),
        ("[t*u] <= 1", "is neither convex"),
        ("[1e-9 x*y + y^2] <= 1", "is neither convex"),
        ("[x^2 + 2.001 x*y + y^2] <= 1", "is neither convex"),
        ("[x^2 - y^2] <= 0", "is not convex as it stands"),
        ("[x^2 - t*y] <= 0", "is not convex as it stands"),
        ("[x^2 + t*u] <= 0", "is not convex as it stands"),
        ("[x^2 - t^2] + 2t <= 1", "is not convex as it stands"),
    ],
)
def test_other_rows_are_refused_by_name(tmp_path, row, cause):
    with pytest.raises(cp.FileFormatError, match=f"line 4: the quadratic constraint 'q' {cause}"):
        row_problem(tmp_path, row)


@pytest.mark.parametrize("size", [2, 5, STACKED_ORDER + 4])
@pytest.mark.parametrize("rank_lost", [0, 1])
def test_random_convex_rows(tmp_path, size, rank_lost):
    rng = np.random.default_rng(size)
    units = 10.0 ** rng.integers(-3, 4, size)
    root = rng.normal(size=(size - rank_lost, size)) * units
    Q, a = root.T @ root, rng.normal(size=size) * units

    def text(Q):
        entries = "".join(f" x{i} x{j} {float(Q[i, j])!r}\n" for i, j in np.ndindex(Q.shape))
        columns = "".join(f" x{j} q {value!r}\n" for j, value in enumerate(a.tolist()))
        return f"ROWS\n L q\nCOLUMNS\n{columns}RHS\n q {size}\nQCMATRIX q\n{entries}ENDATA"

    points = rng.normal(size=(size, 500)) * rng.random(500) / units[:, None]
    inside = (points * (Q @ points)).sum(axis=0) + a @ points <= size
    assert 0 < inside.sum() < 500
    (block,) = read_content(tmp_path, "a.mps", text(Q)).cones
    assert ((margins(block, points) >= 0) == inside).all()
    with pytest.raises(cp.FileFormatError, match=r"'q' is (neither|not) convex"):
        read_content(tmp_path, "a.mps", text(Q - 0.9 * np.diag(Q.diagonal())))


def test_a_far_centre_keeps_its_accuracy(tmp_path):
    p = row_problem(tmp_path, "[x^2 + y^2] - 20000 x <= -99999999")
    assert solved(p).fval == pytest.approx(1e4 - np.sqrt(2), abs=1e-4)


def test_rows_without_a_limit_or_a_square_are_no_cones(tmp_path):
    p = row_problem(tmp_path, "[x*y] <= 1e30\n r: x + [0 y^2] = 1")
    assert (p.cones, len(p.b), p.names.equalities) == ((), 0, ("r",))


def test_qsection_holds_one_triangle_of_twice_the_matrix(tmp_path):
    whole = "QCMATRIX disc\n x x 2\n x y 1\n y x 1\n y y 2"
    text = CONIC_MPS.replace(whole, "QSECTION disc\n x x 4\n y x 2\n y y 4")
    p, expected = (read_content(tmp_path, "a.mps", t, integers=True) for t in (text, CONIC_MPS))
    assert text != CONIC_MPS
    assert parts(p) == parts(expected)
    assert p.names.cones == (("first", "disc"), ("wedge",), ("second",))
    with pytest.raises(cp.FileFormatError, match=r"QCMATRIX holds both .* \('x', 'y'\)"):
        read_content(tmp_path, "a.mps", CONIC_MPS.replace(" y x 1\n", ""))
    with pytest.raises(cp.FileFormatError, match="second quadratic section"):
        read_content(tmp_path, "a.mps", CONIC_MPS.replace("QCMATRIX wedge", "QCMATRIX disc"))


@pytest.mark.parametrize(
    ("header", "least"),
    [
        ("0 QUAD", np.hypot(2, 3)),
        ("QUAD", np.hypot(2, 3)),
        ("0 RQUAD", 9 / 4),
        ("0 PEXP", 2 * np.exp(-3 / 2)),
        ("0 DEXP", 3 * np.exp(-2 / 3 - 1)),
        ("0.25 PPOW", 3**4 / 2**3),
        ("0.25 DPOW", 0.25 * 3**4 / (2 / 0.75) ** 3),
    ],
)
def test_csection(tmp_path, header, least):
    text = (
        "ROWS\n N c\nCOLUMNS\n t c 1\n RHS c 0\n z c 0\n w c -1\nBOUNDS\n FX b RHS 2\n FX b z -3\n"
        f"CSECTION k {header}\n t\n RHS\n z\nCSECTION none 0 ZERO\nw\nENDATA"
    )
    assert solved(read_content(tmp_path, "a.mps", text)).fval == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("format", ["mps", "mps-csection", "lp"])
@pytest.mark.parametrize("seed", range(12))
def test_cones_survive_writing(tmp_path, format, seed):
    p = conic_model(seed)
    cp.write(p, tmp_path / "a", format)
    back = cp.read(tmp_path / "a")
    assert solved(back).fval == pytest.approx(solved(p).fval, abs=1e-5)
    assert back.names.variables[: len(p.f)] == p.names.variables
    assert (b"CSECTION" in (tmp_path / "a").read_bytes()) == (format == "mps-csection")


@pytest.mark.parametrize("name", ["a.mps", "a.lp"])
def test_cones_on_plain_variables_need_no_new_ones(tmp_path, name):
    rows = np.eye(6)[[0, 3, 4, 1, 2, 5]] * np.array([1, 2, 1, 1, 1, 3])[:, None]
    ball = sparse.vstack([sparse.csr_array((1, 6)), sparse.eye_array(6)])
    cones = [
        cp.lorentzcones(
            sparse.vstack([sparse.csr_array(rows[:3]), ball]), -2 * np.eye(10)[3], [3, 7]
        ),
        cp.rotatedcones(rows[3:], 0),
    ]
    p = cp.Problem(np.ones(6), lb=[0, 0, 0, -1, -1, -1], cones=cones)
    cp.write(p, tmp_path / name)
    assert parts(cp.read(tmp_path / name)) == parts(p)


def test_exponential_and_power_cones_go_under_csection(tmp_path):
    x = np.eye(3)
    cones = [
        cp.exponentialcones([x[0], 0 * x[0], x[1]], [0, -1, 0]),
        cp.powercones([x[1], x[0], x[2]], [0, 0, -3], 0.3),
        cp.generalizedpowercones([x[0], x[1], x[2], x[2]], [0, 0, 1, 0], [1, 3]),
        cp.lorentzcones(x, 0),
    ]
    p = cp.Problem([1, 1, 0.1], cones=cones)
    cp.write(p, tmp_path / "a.mps")
    back = cp.read(tmp_path / "a.mps")
    assert [block.kind for block in back.cones] == [
        "lorentz",
        "exponential",
        "power",
        "generalizedpower",
    ]
    assert solved(back).fval == pytest.approx(solved(p).fval, abs=1e-5)
    # MOSEK lets a variable be in one cone only.
    assert sum(dense(block.G).sum(axis=0) for block in back.cones).max() == 1
