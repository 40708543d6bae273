"""A bad file gets its name, line and cause: never another error, a misread or all the memory."""

import contextlib
import gzip
import os
import pickle
import random
import re
import struct
import tracemalloc
import zlib

import pytest

from coneprog import FileFormatError, read
from tests.support.format_samples import (
    CBF,
    LP,
    MPS,
    PACKERS,
    SDPA,
    SEDUMI,
    TEXTS,
    mat_bytes,
    read_content,
    read_quietly,
)

# The format, a piece of its sample, what replaces it, and the cause at the replacement's end.
FAULTS = [
    (".cbf", "VER\n3", "VER\n5", "version '5' is out of range"),
    (".cbf", "VER", "VAR", "expected VER"),
    (".cbf", "\nQ 3", "\nSVECPSD 3", "'SVECPSD' is unknown or not supported"),
    (".cbf", "\nVAR\n7 5\nF 1", "\nVAR\n7 5\nF -1", "cone size '-1'"),
    (
        ".cbf",
        "@0:POW 3\n@0:POW* 3",
        "L+ 5\n@0:POW* 1",
        "power cone of size '1' has too many weights",
    ),
    (".cbf", "@0:POW 3", "@1:POW 3", "no weight set"),
    (".cbf", "4.0\n1.0", "4.0\n0", "positive number"),
    (".cbf", "17 2 8.0", "19 2 8.0", r"row '19' is out of range \(0 to 18\)"),
    (".cbf", "17 2 8.0", "17 2.5 8.0", "not a whole number"),
    (".cbf", "17 2 8.0", "17 1e300 8.0", "out of range"),
    (".cbf", "17 2 8.0", "17 2 8,5", "expected a number, found '8,5'"),
    (".cbf", "17 2 8.0", "17 2 1e999", "finite"),
    (".cbf", "17 2 8.0", "17 2", "expected 'row variable value', found '17 2'"),
    (".cbf", "17 2 8.0", "0 0 8.0", "second time"),
    (".cbf", "17 2 8.0", "17 2 8.0\n18 2 1", "a keyword after the ACOORD block"),
    (".cbf", "0 0 0 2.0\n0 0 1 0.5", "0 1 0 2.0\n0 0 1 0.5", "second time"),
    (".cbf", "0 1 1 9.0", "0 2 1 9.0", "matrix index '2'"),
    (".cbf", "OBJBCOORD", "OBJSENSE", "a second 'OBJSENSE'"),
    (".cbf", "7.25", "7\0", "not a text file"),
    (".cbf", "7 5", "2000000000 5", "over the limit"),
    (".cbf", "PSDCON\n1\n2", "PSDCON\n1\n4294967296", "over the limit"),
    (".mps", " G  more", " X  more", "unknown row type 'X'"),
    (".mps", " E  band", " E  less", "a second row named 'less'"),
    (".mps", "y         band", "y         bend", "unknown row 'bend'"),
    (".mps", "y         band", "y         same", "second entry in row 'same'"),
    (".mps", "FR bound     y", "FR bound     w", "unknown column 'w'"),
    (".mps", "FR bound     y", "UP y", "a bound with a value"),
    (".mps", "RANGES", "RANGE", "neither a known section"),
    (".mps", "RANGES", "RHS", "a second 'RHS'"),
    (".mps", "QUADOBJ", "QCMATRIX", "expected 'QCMATRIX row'"),
    (".mps", "QUADOBJ", "QCMATRIX cost", "the objective 'cost' needs QUADOBJ"),
    (".mps", "QUADOBJ", "QMATRIX\n x z 1", r"QMATRIX holds both .* \('x', 'z'\)"),
    (".mps", "QUADOBJ", "SOS", "special ordered sets"),
    (".mps", "rhs       band      8.0", "rhs more 2", "second entry for row 'more'"),
    (".mps", "QUADOBJ", "CSECTION k 0 CUBE", "unknown cone type 'CUBE'"),
    (".mps", "QUADOBJ", "CSECTION k 1.5 PPOW", "'k' needs a parameter between 0 and 1"),
    (".mps", "QUADOBJ", "CSECTION k 0 QUAD\n x y 1", "expected one column"),
    (".lp", "Maximize", "Maximize:", "lp_solve"),
    (".lp", "Maximize", "Optimize", "expected Minimize or Maximize"),
    (".lp", "- 2 y", "2 y", r"expected \+ or -, found '2'"),
    (".lp", "1.5 x", "1,5 x", "found '1,5'"),
    (".lp", "1.5 x", "1e999 x", "finite"),
    (".lp", "] / 2 + 7", "] + 7", "/ 2 after the objective's brackets"),
    (".lp", "] / 2", "] / 4", "2 after /"),
    (".lp", "x^2", "x^3", "the exponent 2"),
    (".lp", "x^2", "x", "within brackets"),
    (".lp", "2 x >= 1", "2 x >= y", "expected a number, found 'y'"),
    (".lp", "2 x >= 1", "2 x >= 1 + y", "the end of the line"),
    (".lp", "2 x >= 1", "x = 1 -> y <= 0", "indicator constraints"),
    (".lp", "4 y <= 8", "4 y >= 8", "a range's second side"),
    (".lp", "2 x >= 1", "[ z^2 ] >= 1", "quadratic constraint 'more' is not convex as it stands"),
    (".lp", "y free", "y frei", "expected a comparison or 'free'"),
    (".lp", "y free", "2 y <= 4", "expected a comparison, found 'y'"),
    (".lp", "Bounds", "SOS", "special ordered sets"),
    (".lp", "Bounds", "Minimize", "a second objective"),
    (".mps", "QUADOBJ", "QSECTION less", "quadratic constraint 'less'"),
    (".mps", "y         y ", "y         x ", "one triangle"),
    (".mps", "    MAX", "    MAXI", "objective sense"),
    (".dat-s", "(2, -2)", "(2, -2, 1)", "one number too many"),
    (".dat-s", "(2, -2)", "(2, 0)", "cannot be '0'"),
    (".dat-s", "(2, -2)", "(100000, -2)", "over the limit"),
    (".dat-s", "1 2 1 1 6.0", "1 2 1 2 6.0", "is diagonal"),
    (".dat-s", "1 2 1 1 6.0", "1 1 2 1 6.0", "second time"),
    (".dat-s", "1 2 1 1 6.0", "1 2 0 0 6.0", r"index '0' is out of range \(1 to 2\)"),
]


@pytest.mark.parametrize(("extension", "old", "new", "cause"), FAULTS)
def test_fault_is_located(tmp_path, extension, old, new, cause):
    before, _, after = TEXTS[extension].partition(old)
    with pytest.raises(FileFormatError, match=cause) as caught:
        read_content(tmp_path, "a" + extension, before + new + after)
    line = (before + new).count("\n") + 1
    assert str(caught.value).startswith(f"{tmp_path / ('a' + extension)}, line {line}: ")


def test_fault_in_the_fixed_layout_is_not_blamed_on_a_spaced_name(tmp_path):
    with pytest.raises(FileFormatError, match=r"line 27: .*'one'"):
        read_content(tmp_path, "a.mps", MPS.replace("less", "le s").replace("-1.0", "one"))


def test_nonconvex_objective(tmp_path):
    with pytest.raises(FileFormatError, match="not convex"):
        read_content(tmp_path, "a.qps", MPS.replace("MAX", "MIN"))


def test_error_is_a_value_error_that_pickles():
    error = pickle.loads(pickle.dumps(FileFormatError("a.cbf", 3, "why")))
    assert isinstance(error, ValueError)
    assert (error.path, error.line, error.cause, str(error)) == (
        "a.cbf",
        3,
        "why",
        "a.cbf, line 3: why",
    )


def test_quoted_text_is_short_and_inert(tmp_path):
    with pytest.raises(FileFormatError) as caught:
        read_content(tmp_path, "a.cbf", CBF.replace("7.25", "\x1b[2J\u202e{}%s" + "x" * 10_000))
    assert caught.value.cause.isprintable()
    assert r"'\x1b[2J\u202e{}%sxx" in caught.value.cause
    assert len(caught.value.cause) < 100


def test_what_is_not_a_problem_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        read(tmp_path / "absent.cbf")
    for name, content, cause in [
        ("a.txt", "x", "unknown extension"),
        ("a.lp", "\\ nothing\n", "only comments"),
        ("a.mps", "$ nothing\n", "only comments"),
        ("a.mps", LP, "looks like LP, so try format='lp'"),
        ("a.cbf", "", "empty"),
        ("a.cbf", "# nothing\n", "only comments"),
        ("a.cbf", CBF.encode("utf-16")[:-1], "UTF-16"),
        ("a.cbf.gz", gzip.compress(CBF.encode())[:-8] + bytes(8), "damaged"),
    ]:
        with pytest.raises(FileFormatError, match=cause):
            read_content(tmp_path, name, content)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_does_not_hang(tmp_path):
    os.mkfifo(tmp_path / "a.cbf")
    with pytest.raises(FileFormatError, match="not a regular file"):
        read(tmp_path / "a.cbf")


@pytest.mark.parametrize(
    ("name", "whole"),
    [
        ("a.mps", MPS.encode().rstrip()),
        ("a.cbf", CBF[: CBF.index("2 0 1 0 3.0") + 9].encode()),
        ("a.dat-s", SDPA[: SDPA.index("7.0") + 1].encode()),
        ("a.lp", LP.encode().rstrip()),
        *((f"a.cbf{extension}", pack(CBF.encode())) for extension, pack in PACKERS.items()),
    ],
    ids=["mps", "cbf", "sdpa", "lp", *PACKERS],
)
@pytest.mark.filterwarnings("error:.*may be cut off")
def test_every_cut_is_noticed(tmp_path, name, whole):
    # A cut before CON leaves a whole CBF file, of a problem with no constraint.
    for length in range(whole.find(b"\nCON") + 2, len(whole)):
        with pytest.raises((FileFormatError, UserWarning)):
            read_content(tmp_path, name, whole[:length])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("extension", [".cbf", ".dat-s"])
def test_a_cut_in_the_last_number_gets_a_warning(tmp_path, extension, encoding):
    with pytest.warns(UserWarning, match="may be cut off"):
        read_content(tmp_path, "a" + extension, TEXTS[extension][:-2].encode(encoding))


def test_the_size_limit_can_be_moved(tmp_path):
    text = "VER\n1\nOBJSENSE\nMIN\nVAR\n5000 1\nL+ 5000\n"
    with pytest.raises(FileFormatError, match="max_size"):
        read_content(tmp_path, "a.cbf", text, max_size=4000)
    assert len(read_content(tmp_path, "a.cbf", text, max_size=5000).f) == 5000


def endless_mat():
    stream = zlib.compressobj()
    first, repeated = (
        stream.compress(bytes(1 << 20)) + stream.flush(zlib.Z_FULL_FLUSH) for _ in "ab"
    )
    body = first + repeated * 4000
    return mat_bytes({}) + struct.pack("<II", 15, len(body)) + body


@pytest.mark.parametrize(
    ("name", "make", "megabytes"),
    [
        ("a.cbf", lambda: "VER\n1\nVAR\n1000000000 1\nF 1000000000\n", 1),
        ("a.cbf", lambda: "VER\n1\nACOORD\n1000000000\n", 1),
        ("a.cbf", lambda: "VER\n3\nPOWCONES\n1000000000 1000000000\n", 1),
        ("a.dat-s", lambda: "1000000000\n1000000000\n1\n", 1),
        ("a.mps.gz", lambda: gzip.compress(b"\n" * (1 << 20)) * 4000, 40),
        ("a.dat-s", lambda: "1\n1\n5000\n1\n1 1 1 1 1\n", 1),
        ("a.dat-s", lambda: "1\n1\n20000\n1\n" + "1 1 1 1 1\n" * 20000, 4),
        ("a.cbf", lambda: "VER\n1\nOBJSENSE\nMIN\nPSDVAR\n1\n5000\n" + "# filler\n" * 9000, 1),
        ("a.mps.bz2", lambda: PACKERS[".bz2"](b"\n" * (1 << 20)) * 4000, 40),
        ("a.mps.xz", lambda: PACKERS[".xz"](b"\n" * (1 << 20)) * 4000, 40),
        ("a.mps.zip", lambda: PACKERS[".zip"](b"\n" * (1 << 25)), 25),
        ("a.mat", endless_mat, 400),
    ],
)
def test_small_files_cannot_claim_much_memory(tmp_path, name, make, megabytes):
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(FileFormatError, match=r"limit|cut off"):
            read_content(tmp_path, name, content)
        assert tracemalloc.get_traced_memory()[1] < megabytes << 20
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extension", [*TEXTS, ".mat"])
def test_mutations_are_read_or_refused(tmp_path, extension):
    draw, accepted = random.Random(0), 0
    if extension == ".mat":
        pieces = [bytes([byte]) for byte in mat_bytes(SEDUMI)]
        spares = [bytes([byte]) for byte in (*range(20), 127, 128, 255)]
    else:
        pieces = re.split(rb"(\s+)", TEXTS[extension].encode())
        spares = [*pieces, *b"-1 0 1e308 1e-320 inf nan 1e19 0.5 \xff".split() * 9]
    for _ in range(400):
        mutant = list(pieces)
        for _ in range(draw.randint(1, 2)):
            mutant[draw.randrange(len(mutant))] = draw.choice(spares)
        with contextlib.suppress(FileFormatError):
            accepted += len(read_quietly(tmp_path, "a" + extension, b"".join(mutant)).f) > 0
    assert 0 < accepted < 400
