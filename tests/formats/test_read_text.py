"""Text files give the problem that they state, however they were saved."""

import gzip
import math
import random

import numpy as np
import pytest

from coneprog import FileFormatError
from coneprog._formats.text import Words
from tests.support.format_samples import CBF, MPS, SDPA, TEXTS, dense, parts, read_content

INF, ROOT2 = math.inf, math.sqrt(2)


def values(block, x):
    return block.G @ x - block.h


def small_mps(columns=" x cost 1 r 1", rest="", rows=" L r"):
    return f"NAME\nROWS\n N cost\n{rows}\nCOLUMNS\n{columns}\n{rest}\nENDATA\n"


def test_cbf_blocks_and_cones(tmp_path):
    p = read_content(tmp_path, "a.cbf", CBF)
    assert (p.maximize, p.constant) == (True, 7.25)
    assert p.f.tolist() == [1.5, 0, 0, 0, -1e-3, 0, 0, 2, 0.5 * ROOT2, 0]
    assert p.lb.tolist() == [-INF, 0, -INF, 0, *[-INF] * 6]
    assert p.ub.tolist() == [INF, INF, 0, 0, *[INF] * 6]
    x = np.arange(1.0, 11)
    assert (p.A @ x - p.b).tolist() == [-(2 * 1 - 1), 3 * 2 - 2]
    assert p.Aeq @ x - p.beq == pytest.approx([4 * 3 + 2 * 3 * 9 / ROOT2 - 3])
    lorentz, rotated, exponential, power, semidefinite = p.cones
    assert values(lorentz, x).tolist() == [5, 6, 7]
    assert (rotated.kind, values(rotated, x).tolist()) == ("rotated", [6, 0, 0])
    assert values(exponential, x) == pytest.approx([1, 0, 0, math.e, 3, -16])
    assert power.alpha.tolist() == [0.25, 0.8]
    assert values(power, x) == pytest.approx([0, 0, 0, 4 / 0.8, 24 / 0.2, 5])
    assert semidefinite.orders.tolist() == [2, 2]
    assert values(semidefinite, x) == pytest.approx([8, 9, 10, 1, 4 * ROOT2, 9])


def test_cbf_dual_exponential_cone_keeps_its_boundary(tmp_path):
    p = read_content(tmp_path, "a.cbf", "VER\n2\nOBJSENSE\nMIN\nVAR\n3 1\nEXP* 3\n")
    u2, u3 = 0.7, -1.3
    v = values(p.cones[0], np.array([-u3 * math.exp(u2 / u3 - 1), u2, u3]))
    assert v[1] > 0
    assert v[0] == pytest.approx(v[1] * math.exp(v[2] / v[1]))


@pytest.mark.parametrize(
    ("tail", "note"), [("INT\n1\n2\n", "relaxation"), ("CHANGE\nOBJACOORD\n1\n0 9\n", "first")]
)
def test_cbf_says_what_it_leaves_out(tmp_path, tail, note):
    with pytest.warns(UserWarning, match=note) as caught:
        p = read_content(tmp_path, "a.cbf", CBF + tail)
    assert caught[0].filename.endswith("format_samples.py")
    assert parts(p) == parts(read_content(tmp_path, "a.cbf", CBF))


def test_sdpa(tmp_path):
    p = read_content(tmp_path, "a.dat-s", SDPA)
    assert (p.f.tolist(), p.lb.tolist()) == ([1.5, -2], [-INF, -INF])
    assert (dense(p.A).tolist(), p.b.tolist()) == ([[-6, 0], [0, -8.5]], [0, -4])
    assert dense(p.cones[0].G).tolist() == [[0, 0], [5 * ROOT2, 0], [0, 7]]
    assert p.cones[0].h.tolist() == [3, 0, 0]
    wrapped = SDPA.replace("1.5, ", "1.5,\n").replace("1 1 1 2", "1 1 2 1").replace(" = ", "=")
    assert parts(read_content(tmp_path, "a.dat-s", wrapped)) == parts(p)


def test_mps_sections(tmp_path):
    assert parts(read_content(tmp_path, "a.qps", MPS)) == {
        "f": [1.5, -2, 0],
        "A": [[1, 0, 5], [-1, 0, -5], [-2, 0, 0], [0, 4, 0], [0, -4, 0]],
        "b": [10, -6, -1, 8, -6],
        "Aeq": [[0, 3, 0.25]],
        "beq": [6],
        "lb": [0, -INF, -1],
        "ub": [3, INF, INF],
        "H": [[-2, 1, 0], [1, -4, 0], [0, 0, 0]],
        "constant": 7,
        "maximize": True,
    }


MPS_SPELLINGS = {
    "free": lambda text: "\n".join(" ".join(line.split()) for line in text.split("\n")),
    "indented": lambda text: text[text.index("NAME") :].replace("\n", "\n  "),
    "lower case": str.lower,
    "names with spaces": lambda text: text.replace("less", "l  s").replace("x  ", "x 1"),
    "set with spaces": lambda text: text.replace("rhs  ", "r h s").replace("bound", "b 1 2"),
    "numbers for names": lambda text: text.replace("less", "10.0").replace("x ", "1 "),
    "keywords for names": lambda text: text.replace("rhs", "RHS").replace(" y", " NAME"),
    "no set names": lambda text: text.replace("rhs", "").replace("range", "").replace("bound", ""),
    "sense inline": lambda text: text.replace("\n    MAX", " MAXIMIZE"),
    "objname": lambda text: text.replace("ROWS\n", "OBJNAME\n cost\nROWS\n N first\n"),
    "qmatrix": lambda text: text.replace("QUADOBJ", "QMATRIX\n y x 1"),
    "qsection": lambda text: text.replace("QUADOBJ", "QSECTION cost"),
    "comments": lambda text: text.replace("0\n", "0 $ a b\n").replace("ROWS", "ROWS $\n$no"),
    "dollars in names": lambda text: (
        text.replace(" x ", " $x ").replace(" less", " $l").replace("4.0\n", "4.0 $x1 1\n")
    ),
    "comments and spaces": lambda text: text.replace("less", "l $s").replace(
        "cost\n", "cost       $ c\n"
    ),
    "pulp": lambda text: "*SENSE:Maximize\n" + text.replace("OBJSENSE\n    MAX\n", ""),
    "lazy rows": lambda text: text.replace(" E  same", "LAZYCONS\n E  same 2"),
    "free with a value": lambda text: text.replace("bound     y", "y 0").replace("bound", ""),
    "repeated zeros": lambda text: text.replace("RHS\n", " x less 0 less 0\nRHS\n"),
    "repeated limit": lambda text: text.replace("RANGES\n", " rhs more 1\nRANGES\n"),
    "repeated square": lambda text: text.replace("x         -2.0", "x -1.5\n x x -0.5"),
    "split column": lambda text: text.replace("    y         band      4.0\n", "").replace(
        "RHS\n", " y band 0.4D1\nRHS\n"
    ),
}


@pytest.mark.parametrize("spelling", MPS_SPELLINGS)
def test_mps_spellings(tmp_path, spelling):
    p = read_content(tmp_path, "a.mps", MPS_SPELLINGS[spelling](MPS))
    assert parts(p) == parts(read_content(tmp_path, "a.mps", MPS))


@pytest.mark.parametrize(
    ("kind", "width", "limits"),
    [
        ("L", 2, [5, -3]),
        ("L", -2, [5, -3]),
        ("G", -2, [7, -5]),
        ("E", 2, [7, -5]),
        ("E", -2, [5, -3]),
    ],
)
def test_mps_ranges(tmp_path, kind, width, limits):
    text = small_mps(rows=f" {kind} r", rest=f"RHS\n s r 5\nRANGES\n s r {width}")
    assert read_content(tmp_path, "a.mps", text).b.tolist() == limits


@pytest.mark.parametrize(
    ("bounds", "lb", "ub", "note"),
    [
        ("FX b x 2", 2, 2, None),
        ("MI b x", -INF, INF, None),
        ("UP b x 4; PL b x", 0, INF, None),
        ("FR b x; LO b x 1; LO b x 2", 2, INF, None),
        ("LO b x -1e30; UP b x +Infinity", -INF, INF, None),
        ("UP b x -1; LO b x 0", 0, -1, None),
        ("UP b x -1", -INF, -1, "negative upper"),
        ("BV b x", 0, 1, "relaxation"),
        ("LI b x 2; UI b x 5", 2, 5, "relaxation"),
        ("LO b x 2; SC b x 5", 0, 5, "semicontinuous"),
        ("UP b x 2; UP other x 5", 0, 2, "only 'b' is read"),
    ],
)
def test_mps_bounds(tmp_path, recwarn, bounds, lb, ub, note):
    p = read_content(tmp_path, "a.mps", small_mps(rest="BOUNDS\n " + bounds.replace(";", "\n")))
    assert (p.lb[0], p.ub[0]) == (lb, ub)
    assert [note in str(warning.message) for warning in recwarn] == [True] * (note is not None)


def test_mps_markers(tmp_path):
    columns = " m 'MARKER' 'INTORG'\n x r 1\n y r 1\n m 'MARKER' 'INTEND'\n z r 1"
    with pytest.warns(UserWarning, match="integer"):
        p = read_content(tmp_path, "a.mps", small_mps(columns, "BOUNDS\n UP b y 9"))
    assert p.ub.tolist() == [1, 9, INF]


def test_mps_bound_whose_two_words_name_columns(tmp_path):
    def bounds(lines):
        text = small_mps(" x r 1\n 0 r 1", f"BOUNDS\n FR x 0\n{lines}")
        return read_content(tmp_path, "a.mps", text).lb.tolist()

    assert (bounds(" UP x 5"), bounds(" UP x x 5")) == ([-INF, 0], [0, -INF])
    with pytest.raises(FileFormatError, match="both words name columns"):
        bounds("")


def test_mps_user_cuts_are_dropped(tmp_path):
    with pytest.warns(UserWarning, match="user cuts"):
        p = read_content(
            tmp_path, "a.mps", small_mps(" x r 1 cut 2", rows=" L r\nUSERCUTS\n G cut")
        )
    assert dense(p.A).tolist() == [[1]]


def test_mps_objsense_wins_over_the_comment(tmp_path):
    with pytest.warns(UserWarning, match="SENSE differs"):
        assert read_content(tmp_path, "a.mps", "*SENSE:Minimize\n" + MPS).maximize


def test_semicontinuous_variables_are_not_relaxed_beside_integers(tmp_path):
    with pytest.raises(FileFormatError, match="semicontinuous"):
        read_content(tmp_path, "a.mps", small_mps(rest="BOUNDS\n SC b x 5"), integers=True)


def test_sdpa_marks(tmp_path):
    with pytest.warns(UserWarning, match="RANK1 is dropped"):
        p = read_content(tmp_path, "a.sdpa", SDPA + "*INTEGER\r*2\r*RANK1\r*1\r", integers=True)
    assert p.integrality.tolist() == [False, True]
    with pytest.raises(FileFormatError, match="expected 1 to 2"):
        read_content(tmp_path, "a.sdpa", SDPA + "*INTEGER\n*3\n")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.cbf", "VER\n4\nOBJSENSE\nMIN\nVAR\n2 1\nL+ 2\nCON\n1 1\nL+ 1\n"),
        ("a.dat-s", "2\n1\n-1\n1 0\n1 1 1 1 0\n"),
    ],
)
def test_rows_and_matrices_may_be_all_zero(tmp_path, name, text):
    with pytest.warns(UserWarning, match="may be cut off"):
        assert dense(read_content(tmp_path, name, text).A).tolist() == [[0, 0]]


def test_cbf_power_cones_of_any_length(tmp_path):
    sets = "1 3\n3\n1\n1\n2\n"
    text = (
        f"VER\n3\nPOWCONES\n{sets}POW*CONES\n{sets}OBJSENSE\nMIN\nVAR\n8 2\n@0:POW 3\n@0:POW* 5\n"
    )
    (block,) = read_content(tmp_path, "a.cbf", text).cones
    assert block.weights.tolist() == [0.25, 0.25, 0.5, 0.25, 0.25, 0.5, 0, 0]
    assert values(block, np.ones(8)).tolist() == [1, 1, 1, 4, 4, 2, 1, 1]


@pytest.mark.parametrize("extension", [".cbf", ".dat-s"])
def test_a_large_matrix_opens_if_the_file_has_its_entries(tmp_path, extension):
    def text(order, count):
        if extension == ".dat-s":
            return f"1\n1\n{order}\n1\n" + "".join(f"1 1 {k} {k} 1\n" for k in range(1, count + 1))
        entries = "".join(f"0 {k} {k} 1\n" for k in range(count))
        return f"VER\n1\nOBJSENSE\nMIN\nPSDVAR\n1\n{order}\nOBJFCOORD\n{count}\n{entries}"

    p = read_content(tmp_path, "a" + extension, text(1000, 1000), max_size=50_000)
    assert p.cones[0].orders.tolist() == [1000]
    with pytest.raises(FileFormatError, match="over the limit"):
        read_content(tmp_path, "a" + extension, text(1000, 900), max_size=50_000)


def test_mps_text_after_the_end_is_mentioned(tmp_path):
    with pytest.warns(UserWarning, match="after ENDATA"):
        assert read_content(tmp_path, "a.mps", small_mps() + "QUADOBJ\n x x 1\nENDATA").H is None


SAVINGS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs and blank lines": lambda text: text.replace(" ", "\t").replace("\n", " \n\n").encode(),
    "capitals": lambda text: text.upper().encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "dos end mark": lambda text: text.encode() + b"\x1a",
    "pasted": lambda text: text.replace(" -", "\xa0\N{MINUS SIGN}").encode(),
    **{
        encoding: lambda text, encoding=encoding: text.replace("\n", " é\x85\n", 1).encode(encoding)
        for encoding in ("latin-1", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
}


@pytest.mark.filterwarnings("ignore:.*no line end")
@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("extension", TEXTS)
def test_ways_of_saving(tmp_path, extension, saving):
    name = "A" + extension.upper() + ".Gz" * (saving == "gzip")
    saved = read_content(tmp_path, name, SAVINGS[saving](TEXTS[extension]))
    assert parts(saved) == parts(read_content(tmp_path, "b" + extension, TEXTS[extension]))


@pytest.mark.parametrize("saving", ["gzip", "crlf", "cr", "utf-16", "latin-1"])
def test_line_numbers_are_those_of_an_editor(tmp_path, saving):
    with pytest.raises(FileFormatError) as caught:
        read_content(tmp_path, "a.cbf", SAVINGS[saving](CBF.replace("MAX", "UP")))
    assert caught.value.line == 18


def parsed(words):
    text = Words.of(" ".join(words).encode())
    return text.spans(np.arange(len(text))).numbers()


def test_numbers_round_as_in_python():
    draw = random.Random(0)
    words = ["9007199254740993", "1e23", "5e-324", "-0", ".5", "5.", "1e999", "1e-99999999999"]
    words += ["18446744073709551617", "0." + "0" * 200_000 + "1e200001", "-INF"]
    for _ in range(20_000):
        digits = str(draw.randrange(10 ** draw.randint(1, 22)))
        point = draw.randint(0, len(digits))
        words.append(
            f"{draw.choice('+-')}{digits[:point]}.{digits[point:]}e{draw.randint(-30, 30)}"
        )
    assert parsed(words).tobytes() == np.array([float(word) for word in words]).tobytes()


def test_near_numbers_are_not_numbers():
    words = ["-", ".", "e5", "1e", "1e+", "1.2.3", "1,5", "0x10", "1_0", "nan", "--1", "1e5.0"]
    assert np.isnan(parsed(words)).all()


def test_many_names_are_told_apart():
    names = np.random.default_rng(0).integers(5000, size=20_000).tolist()
    words, seen = Words.of(" ".join(map(str, names)).encode()), {}
    expected = [seen.setdefault(name, len(seen)) for name in names]
    assert words.distinct(np.arange(len(words)))[0].tolist() == expected
