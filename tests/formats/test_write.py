"""What is written reads back as the same problem, and a failed write harms nothing."""

import errno
import os

import numpy as np
import pytest
from scipy import sparse

from coneprog import (
    FileFormatError,
    Problem,
    exponentialcones,
    generalizedpowercones,
    lorentzcones,
    powercones,
    read,
    rotatedcones,
    secondordercone,
    semidefinitecones,
    write,
)
from tests.support.format_samples import CBF, MPS, SDPA, parts, read_content

INF = np.inf
ALL_BOUNDS = {"lb": [0, -INF, -INF, 1.5, -2, 0, 0], "ub": [INF, INF, -3.5, 1.5, -1, -1, 0]}
SIGN_BOUNDS = {"lb": [0, 0, -INF, -INF, 0, 0, -INF], "ub": [INF, INF, INF, 0, 0, INF, INF]}


def drawer(seed):
    """Draws arrays of widely ranging magnitudes, with many zeros."""
    rng = np.random.default_rng(seed)
    return lambda *shape: (
        rng.normal(size=shape) * 10.0 ** rng.integers(-200, 18, shape) * (rng.random(shape) < 0.6)
    )


def linear(draw, **rest):
    data = draw(7), sparse.csr_array(draw(3, 7)), draw(3), draw(2, 7), draw(2)
    return Problem(*data, constant=draw(1)[0], **rest)


def blocks(draw):
    return [
        lorentzcones(draw(4, 7), draw(4), [1, 3]),
        rotatedcones(draw(5, 7), draw(5), [2, 3]),
        exponentialcones(draw(6, 7), draw(6)),
        powercones(draw(9, 7), draw(9), [1 / 3, 1e-3, 1 / 3]),
        semidefinitecones(draw(10, 7), draw(10), [3, 1, 2]),
    ]


def reread(problem, path):
    write(problem, path)
    return read(path)


@pytest.mark.parametrize(
    "name", ["a.mps", "a.QPS.gz", "a.mat", "a.lp", "a.lp.bz2", "a.mps.xz", "a.lp.zip"]
)
@pytest.mark.parametrize("seed", range(4))
def test_quadratic_program(tmp_path, name, seed):
    root = np.random.default_rng(seed).normal(size=(3, 7))
    H = root.T @ root * (-1) ** seed
    p = linear(drawer(seed), H=H, maximize=seed % 2, **ALL_BOUNDS).replace(b=[1, INF, -2])
    assert parts(reread(p, tmp_path / name)) == parts(p)


@pytest.mark.parametrize("seed", range(4))
def test_mat_holds_everything(tmp_path, seed):
    draw = drawer(seed)
    cones = [secondordercone(draw(rows, 7), draw(rows), draw(7), 0.1) for rows in range(seed)]
    options = {"MaxIterations": 5, "Presolve": False, "LinearSolver": "schur"}
    p = linear(draw, socConstraints=cones, cones=blocks(draw)[seed:], options=options)
    back = reread(p.replace(lb=INF), tmp_path / "a.mat.gz")
    assert parts(back) == parts(p.replace(lb=INF))
    assert (len(back.socConstraints), back.options) == (seed, p.options)


@pytest.mark.parametrize("seed", range(4))
def test_cbf_is_exact_but_for_the_root_of_two(tmp_path, seed):
    draw = drawer(seed)
    p = linear(draw, cones=blocks(draw), maximize=seed % 2, **SIGN_BOUNDS)
    once = reread(p, tmp_path / "a.cbf")
    expected, found = parts(p), parts(once)
    for name in ("4.G", "4.h"):
        np.testing.assert_array_max_ulp(np.array(found.pop(name)), np.array(expected.pop(name)), 1)
    assert found == expected
    assert parts(reread(once, tmp_path / "a.cbf.gz")) == parts(once)


def test_cbf_turns_bounds_into_rows_and_cones_into_a_block(tmp_path):
    ball = secondordercone(np.eye(3), [1, 2, 3], 0, -4)
    p = Problem([1, 2, 3], lb=[-1, 0, 7], ub=[0, 5, 7], socConstraints=[ball])
    expected = Problem(
        p.f, [[-1, 0, 0], [0, 1, 0]], [1, 5], [0, 0, 1], [7], [-INF, 0, -INF], [0, INF, INF], [ball]
    )
    assert parts(reread(p, tmp_path / "a.cbf")) == parts(expected)


@pytest.mark.parametrize(
    ("source", "text", "target"),
    [("a.cbf", CBF, "b.cbf"), ("a.dat-s", SDPA, "b.cbf"), ("a.qps", MPS, "b.qps")],
    ids=["cbf", "sdpa", "qps"],
)
def test_a_file_survives_conversion(tmp_path, source, text, target):
    p = read_content(tmp_path, source, text)
    assert parts(reread(p, tmp_path / target)) == parts(p)


@pytest.mark.parametrize("name", ["a.cbf", "a.mps", "a.lp", "a.mat"])
def test_a_mapping_with_no_constraint(tmp_path, name):
    assert parts(reread({"f": [0.0]}, tmp_path / name)) == parts(Problem([0.0]))


@pytest.mark.parametrize("name", ["a.cbf", "a.mps", "a.lp"])
@pytest.mark.parametrize("marks", [[1, 1, 0, 1, 0, 0, 1], [0, 0, 1, 0, 1, 1, 0]])
def test_integers_are_written(tmp_path, name, marks):
    p = linear(drawer(0), integrality=marks, **(SIGN_BOUNDS if name == "a.cbf" else ALL_BOUNDS))
    write(p, tmp_path / name)
    back = read(tmp_path / name, integers=True)
    assert (parts(back), back.integrality.tolist()) == (parts(p), marks)
    with pytest.warns(UserWarning, match="integers=True"):
        relaxed = read(tmp_path / name)
    assert (parts(relaxed), relaxed.integrality) == (parts(p), None)


def test_cbf_holds_power_cones_of_any_length(tmp_path):
    draw, weights = drawer(0), [[1, 2, 5], [1], [1, 3], [1, 1]]
    block = generalizedpowercones(draw(14, 7), draw(14), weights, [5, 3, 4, 2])
    p = Problem(draw(7), cones=[powercones(draw(3, 7), draw(3), 0.25), block])
    back = reread(p, tmp_path / "a.cbf")
    assert parts(back) == parts(p)
    assert back.cones[1].weights.tolist() == block.weights.tolist()


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("a.cbf", {"H": [[1]]}, "quadratic objective"),
        ("a.mps.gz", {"cones": semidefinitecones([[1]], [0])}, "cannot hold semidefinite cones"),
        ("a.lp.xz", {"cones": exponentialcones(np.ones((3, 1)), 0)}, "cannot hold exponential"),
        ("a.mps.zip", {"cones": generalizedpowercones(np.ones((3, 1)), 0, [1])}, "two weights"),
        ("a.lp", {"ub": -INF, "names": {"variables": ["steel"]}}, "-inf of 'steel'"),
        ("a.mps", {"lb": INF}, r"lb\[0\] = inf"),
        ("a.cbf", {"A": [[1]], "b": [-INF]}, r"b\[0\] = -inf"),
        ("a.dat-s", {}, "only read"),
        ("a.txt", {}, "unknown extension"),
    ],
)
def test_refusal_leaves_the_old_file(tmp_path, name, changes, cause):
    (tmp_path / name).write_text("old")
    with pytest.raises(FileFormatError, match=cause):
        write(Problem([1], **changes), tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a.cbf").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"No space.*a\.cbf"):
        write(Problem([1]), tmp_path / "a.cbf")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_links_and_permissions_are_kept(tmp_path):
    (tmp_path / "a.cbf").touch(0o600)
    (tmp_path / "link.cbf").symlink_to("a.cbf")
    write(Problem([4]), tmp_path / "link.cbf")
    assert (tmp_path / "link.cbf").is_symlink()
    assert (tmp_path / "a.cbf").stat().st_mode & 0o777 == 0o600
    assert read(tmp_path / "a.cbf").f.tolist() == [4]
