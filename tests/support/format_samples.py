"""Small problem files of our own, and tools to compare what is read from them."""

import bz2
import gzip
import io
import lzma
import warnings
import zipfile

import numpy as np
from scipy import sparse
from scipy.io import savemat

from coneprog import Problem, coneprog, lorentzcones, read, rotatedcones, secondordercone
from coneprog._model.constraints import as_lorentz_block

CBF = """\
# Every block and every cone
VER
3

POWCONES
1 2
2
1.0
3.0

POW*CONES
1 2
2
4.0
1.0

OBJSENSE
MAX

PSDVAR
1
2

VAR
7 5
F 1
L+ 1
L- 1
L= 1
Q 3

PSDCON
1
2

CON
19 9
L+ 1
L- 1
L= 1
F 1
QR 3
EXP 3
EXP* 3
@0:POW 3
@0:POW* 3

OBJFCOORD
2
0 0 0 2.0
0 0 1 0.5

OBJACOORD
2
0 1.5
4 -1e-3

OBJBCOORD
7.25

FCOORD
1
2 0 1 0 3.0

ACOORD
7
0 0 2.0
1 1 3.0
2 2 4.0
3 3 5.0
4 0 6.0
11 1 7.0
17 2 8.0

BCOORD
9
0 -1.0
1 -2.0
2 -3.0
7 1.0
10 1.0
11 2.0
12 -3.0
16 4.0
18 5.0

HCOORD
2
0 0 0 0 1.0
0 1 0 1 2.0

DCOORD
1
0 1 1 9.0
"""

MPS = """\
* Every section
NAME          sample
OBJSENSE
    MAX
ROWS
 N  cost
 L  less
 G  more
 E  same
 N  spare
 E  band
COLUMNS
    x         cost      1.5            less      1.0
    x         more      2.0            spare     9.0
    y         cost      -2.0           same      3.0
    y         band      4.0
    z         less      5.0            same      0.25
RHS
    rhs       cost      -7.0           less      10.0
    rhs       more      1.0            same      6.0
    rhs       band      8.0
RANGES
    range     less      4.0            band      -2.0
BOUNDS
 UP bound     x         3.0
 FR bound     y
 LO bound     z         -1.0
QUADOBJ
    x         x         -2.0
    x         y         1.0
    y         y         -4.0
ENDATA
"""

SDPA = """\
" A matrix block and a diagonal one
2 = mDIM
2 = nBLOCK
(2, -2) = bLOCKsTRUCT
{1.5, -2.0}
0 1 1 1 3.0
0 2 2 2 4.0
1 1 1 2 5.0
1 2 1 1 6.0
2 1 2 2 7.0
2 2 2 2 8.5
"""

LP = """\
\\ The problem of MPS
Maximize
 cost: 1.5 x - 2 y + [ - 2 x^2 + 2 x * y - 4 y ^ 2 ] / 2 + 7
Subject To
 less: 6 <= x + 5 z <= 10
 more: 2 x >= 1
 same: 3 y + 0.25 z = 6
 band: 6 <= 4 y <= 8
Bounds
 x <= 3
 y free
 -1 <= z
End
"""

# Both ways to state a cone, beside what other programs add to MPS.
CONIC_MPS = """\
*SENSE:Maximize
NAME cones
ROWS
 N cost $ a comment
 L disc
 G wedge
LAZYCONS
 L late
COLUMNS
 x cost 3 late 1
 m 'MARKER' 'INTORG'
 y cost 4 disc 0
 m 'MARKER' 'INTEND'
 t cost -1
 u cost -1
RHS
 rhs disc 1 late 9
BOUNDS
 FR x 0
 UP y 8
QCMATRIX disc
 x x 2
 x y 1
 y x 1
 y y 2
QCMATRIX wedge
 t u 1
 u t 1
 x x -1
CSECTION first 0.0 QUAD
 t
 y
CSECTION second 0.25 PPOW
 u
 t
 x
ENDATA
"""

TEXTS = {".cbf": CBF, ".mps": MPS, ".lp": LP, ".dat-s": SDPA}

SEDUMI = {
    "A": sparse.csc_array(np.arange(1.0, 23).reshape(2, 11)),
    "b": np.array([1.0, 2.0]),
    "c": np.arange(11.0),
    "K": {"f": 1.0, "l": 1.0, "q": 2.0, "r": 3.0, "s": 2.0},
}


def zipped(data, name="content", method=zipfile.ZIP_DEFLATED, others=()):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for member in (*others, name):
            archive.writestr(member, data)
    return file.getvalue()


PACKERS = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress, ".zip": zipped}


def mat_bytes(variables, **settings):
    file = io.BytesIO()
    savemat(file, variables, **settings)
    return file.getvalue()


def read_content(folder, name, content, **settings):
    """Save text, bytes or MATLAB variables under a name, and read that."""
    if isinstance(content, dict):
        content = mat_bytes(content)
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read(path, **settings)


def read_quietly(folder, name, content, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return read_content(folder, name, content, **settings)


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def parts(problem):
    """All that defines a problem, as plain lists."""
    names = ("f", "A", "b", "Aeq", "beq", "lb", "ub", "H", "constant", "maximize")
    found = {name: getattr(problem, name) for name in names}
    blocks = list(problem.cones)
    if problem.socConstraints:
        blocks.insert(0, as_lorentz_block(problem.socConstraints))
    for place, block in enumerate(blocks):
        for name in ("kind", "G", "h", "sizes", "alpha", "orders"):
            found[f"{place}.{name}"] = getattr(block, name)
    return {name: np.asarray(dense(value)).tolist() for name, value in found.items()}


def solved(problem):
    result = coneprog(problem, {"Display": "off", "OptimalityTolerance": 1e-7})
    assert result.exitflag == 1
    return result


def conic_model(seed):
    """A bounded problem whose cones have every form of entry: plain, scaled, constant, affine."""
    rng, n = np.random.default_rng(seed), 6
    inside = rng.uniform(1, 2, n)

    def entry(least):
        """A row of G, and its h, that is at least so large at the point inside."""
        plain = np.eye(n)[rng.integers(n)]
        row = [plain, plain * rng.choice([-2, 3]), 0 * plain, rng.normal(size=n)][rng.integers(4)]
        if least is None:
            return row, float(rng.choice([0, 0, 0.5]))
        if row.min() >= 0 and row.any():
            return row * (1 + least), 0.0
        return row, row @ inside - least - 0.5

    def cone(heads):
        tail = [entry(None) for _ in range(rng.integers(1, 4))]
        length = np.linalg.norm([row @ inside - h for row, h in tail])
        rows, h = zip(*(entry(length) for _ in range(heads)), *tail, strict=True)
        return np.array(rows), np.array(h)

    G, h = cone(1)
    return Problem(
        rng.normal(size=n),
        lb=-5,
        ub=5,
        socConstraints=secondordercone(G[1:], h[1:], G[0], h[0]),
        cones=[lorentzcones(*cone(1)), rotatedcones(*cone(2)), rotatedcones(*cone(2))],
        H=np.diag(rng.random(n)) if seed % 3 == 2 else None,
        names={"variables": list("abcduv"), "cones": [["first"], [], ["last"]]},
    )
