"""The LP format, in the spellings of the programs that write it."""

import math

import pytest

from coneprog import FileFormatError
from tests.support.format_samples import LP, MPS, dense, parts, read_content

INF = math.inf

SPELLINGS = {
    "as it is": lambda text: text,
    "no spaces": lambda text: text.replace(" ", "").replace("tTo", "t To").replace("yf", "y f"),
    "a token to a line": lambda text: text.replace(" + ", "\n+\n").replace(" >= ", "\n>=\n"),
    "short keywords": lambda text: text.replace("imize\n", " ").replace(
        "Subject To\n", "s.t." + " "
    ),
    "other keywords": lambda text: text.replace("ize", "um").replace("Subject To", "such  that"),
    "other comparisons": lambda text: (
        text.replace(">=", "=>").replace("<=", "<").replace("= 6", "== 6")
    ),
    "comments": lambda text: text.replace("\n", " \\ End: x <= 1\n"),
    "lazy rows": lambda text: text.replace(" same:", "Lazy Constraints\n same:"),
    "empty sections": lambda text: text.replace("End", "bin\ngen\nsemi-continuous\nsos\nend"),
    "repeated terms": lambda text: text.replace("2 x >= 1", "3 x + 0 y - x + 2 >= 3"),
    "signs": lambda text: text.replace("- 2 y", "+ - 2 * y").replace("= 6", "= --.6e+1"),
    "negated brackets": lambda text: text.replace(
        "+ [ - 2 x^2 + 2 x * y - 4", "- [ 2 x*x - 2 y*x + 4"
    ),
    "reversed": lambda text: text.replace("6 <= 4 y <= 8", "8 >= 4 y >= 6").replace(
        "x <= 3", "3 >= x"
    ),
    "infinite bounds": lambda text: text.replace("y free", "-INF <= y <= +infinity"),
    "rows on one line": lambda text: text.replace("\n same", " same"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_problem_of_the_mps_sample(tmp_path, spelling):
    p = read_content(tmp_path, "a.lp", SPELLINGS[spelling](LP))
    expected = read_content(tmp_path, "a.mps", MPS)
    assert (parts(p), p.names) == (parts(expected), expected.names)


@pytest.mark.parametrize(
    "name",
    ["x[1,2]", "f[a-b][c:d]", "e1", "inflow", "a/b", "é#$", "gen", "bin", "end", "st", "max"],
)
def test_names(tmp_path, name):
    text = (
        f"min\n {name}: 2\n {name} + w\nst\n {name}:\n {name} - w >= 1\n {name} + w >= 0\n"
        f"bounds\n {name} <= 4\ngenerals\n {name}\nend\n"
    )
    p = read_content(tmp_path, "a.lp", text, integers=True)
    assert (p.names.variables, p.names.inequalities) == ((name, "w"), (name, ""))
    assert (p.f.tolist(), dense(p.A).tolist()) == ([2, 1], [[-1, 1], [-1, -1]])
    assert (p.ub.tolist(), p.integrality.tolist()) == ([4, INF], [True, False])


@pytest.mark.parametrize(
    ("rest", "lb", "ub", "note"),
    [
        ("bounds\n x = -2", -2, -2, None),
        ("bounds\n 2 = x", 2, 2, None),
        ("bounds\n x >= -1e30", -INF, INF, None),
        ("bounds\n x free\n x <= 1\n x <= 2", -INF, 2, None),
        ("bounds\n 5 >= x >= 1", 1, 5, None),
        ("bounds\n x <= -1", 0, -1, "keeps the default lower bound"),
        ("binary\n x", 0, 1, "relaxation"),
        ("bounds\n x = 1\nbinary\n x", 1, 1, "relaxation"),
        ("general\n x", 0, INF, "relaxation"),
        ("bounds\n 2 <= x <= 5\nsemi\n x", 0, 5, "semicontinuous"),
        ("user cuts\n x <= 0", 0, INF, "cuts are dropped"),
        ("end\n x <= 0", 0, INF, "after End"),
    ],
)
def test_bounds(tmp_path, recwarn, rest, lb, ub, note):
    p = read_content(tmp_path, "a.lp", f"min\n x\nst\n{rest}\nend\n")
    assert (p.lb[0], p.ub[0], len(p.b)) == (lb, ub, 0)
    assert [note in str(warning.message) for warning in recwarn] == [True] * (note is not None)


def test_an_objective_and_rows_without_variables(tmp_path):
    p = read_content(tmp_path, "a.lp", "min\n obj:\nst\n a: <= +1\n b: 0 >= -2\n x <= 3\nend")
    assert (p.f.tolist(), dense(p.A).tolist(), p.b.tolist()) == ([0], [[0], [0], [1]], [1, 2, 3])
    with pytest.raises(FileFormatError, match="no variable"):
        read_content(tmp_path, "a.lp", "min\n 3\nend")


def test_a_variable_that_could_be_a_header_is_refused(tmp_path):
    text = "min\n2 bin + 3 y\ngeneral\ny\nbin\nend"
    with pytest.raises(FileFormatError, match="line 5: 'bin' may be a header or a variable"):
        read_content(tmp_path, "a.lp", text)
    p = read_content(tmp_path, "a.lp", text.replace("y\nbin", "y\nbin\n bin"), integers=True)
    assert p.ub.tolist() == [1, INF]


def test_a_misspelt_header_in_a_list_is_mentioned(tmp_path):
    with pytest.warns(UserWarning, match="'Generls' is listed"):
        read_content(tmp_path, "a.lp", "min\n x + y\nbin\n x\nGenerls\n y\nend", integers=True)
