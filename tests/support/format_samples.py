"""Small problem files of our own, and tools to compare what is read from them."""

import io
import warnings

import numpy as np
from scipy import sparse
from scipy.io import savemat

from coneprog import read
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

TEXTS = {".cbf": CBF, ".mps": MPS, ".dat-s": SDPA}

SEDUMI = {
    "A": sparse.csc_array(np.arange(1.0, 23).reshape(2, 11)),
    "b": np.array([1.0, 2.0]),
    "c": np.arange(11.0),
    "K": {"f": 1.0, "l": 1.0, "q": 2.0, "r": 3.0, "s": 2.0},
}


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
