"""The command line: its answers, its files, and its exit codes."""

import csv
import io
import json
import lzma
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat

import coneprog
from coneprog import Problem, read, secondordercone, write
from coneprog._cli.commands import main
from coneprog._formats.solution import write_solution
from tests.support.format_samples import CBF, MPS, parts

# The lowest point of 3 x + 4 y on the unit disc is (-0.6, -0.8).
DISC = Problem([3, 4], socConstraints=secondordercone(np.eye(2), 0, 0, -1), constant=1)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder with disc.cbf, and returns (code, out, err)."""
    monkeypatch.chdir(tmp_path)
    write(DISC, "disc.cbf")

    def run(line):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_solve(run):
    code, out, err = run("solve disc.cbf")
    assert (code, err) == (0, "")
    assert out.startswith("Optimal solution found.\nObjective")
    assert float(out.split()[4]) == pytest.approx(-4, abs=1e-5)
    assert run("solve disc.cbf --display off") == (0, "", "")


def test_solve_keeps_json_apart_from_the_display(run):
    code, out, err = run("solve disc.cbf --json --display iter --OptimalityTolerance 1e-9")
    result = strict_json(out)
    assert (code, result["status"], result["exitflag"]) == (0, "optimal", 1)
    assert result["x"] == pytest.approx([-0.6, -0.8], abs=1e-5)
    assert result["lambda"]["cones"][0] == pytest.approx([5, 3, 4], abs=1e-3)
    assert result["output"]["dualitygap"] <= 1e-9
    assert "Primal Infeas" in err


@pytest.mark.parametrize(
    ("problem", "code", "status"),
    [
        (DISC.replace(lb=1), 3, "infeasible"),
        (Problem([1, 1], [[1, -1]], [0]), 4, "unbounded"),
        (DISC.replace(options={"MaxIterations": 1}), 5, "limit"),
    ],
)
def test_solve_exit_codes(run, tmp_path, problem, code, status):
    write(problem, "a.mat")
    found, out, _ = run("solve a.mat --json --solution x.txt")
    assert (found, strict_json(out)["status"]) == (code, status)
    assert (tmp_path / "x.txt").read_text().startswith(f"# status {status}\n")
    found, out, _ = run("solve a.mat --solution x.mat")
    assert (found, status in out) == (code, True)
    assert loadmat("x.mat")["status"] == status


def test_solve_flags_override_the_options_of_the_file(run):
    write(DISC.replace(options={"MaxIterations": 1}), "a.mat")
    assert run("solve a.mat --max-iterations 50 --presolve off")[0] == 0


@pytest.mark.parametrize("name", ["x.txt", "x.json", "x.mat"])
def test_solve_saves_every_digit(run, tmp_path, name):
    x = strict_json(run(f"solve disc.cbf --json --solution {name}")[1])["x"]
    loaders = {
        "x.txt": lambda: np.loadtxt(name).tolist(),
        "x.json": lambda: strict_json((tmp_path / name).read_text())["x"],
        "x.mat": lambda: loadmat(name)["x"].ravel().tolist(),
    }
    assert loaders[name]() == x


def test_solve_plots(run, tmp_path):
    pytest.importorskip("matplotlib")
    assert run("solve disc.cbf --plot a.SVG")[0] == 0
    assert "Iteration" in (tmp_path / "a.SVG").read_text(encoding="utf-8")


def test_info(run, tmp_path):
    (tmp_path / "a.cbf").write_text(CBF + "INT\n1\n0\n")
    code, out, err = run("info a.cbf --json")
    facts = strict_json(out)
    assert (code, facts["variables"], facts["inequalities"], facts["equalities"]) == (0, 10, 2, 1)
    assert facts["cones"]["semidefinite"] == {"count": 2, "largest": 2}
    assert facts["ranges"]["f"] == [1e-3, 2]
    assert err.startswith("coneprog: warning: a.cbf: integer")
    assert "Lorentz cones 1 (size up to 3)" in " ".join(run("info disc.cbf")[1].split())


def test_convert(run, tmp_path):
    (tmp_path / "a.qps").write_text(MPS)
    assert run("convert a.qps a.mat") == (0, "", "")
    assert parts(read("a.mat")) == parts(read("a.qps"))


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 2, "required"),
        ("solve disc.cbf --linear-solver shur", 2, "Did you mean 'schur'"),
        ("solve disc.cbf --max-iterations many", 2, "MaxIterations must be"),
        ("solve disc.cbf --max-time nan", 2, "MaxTime must be"),
        ("info disc.cbf --max-size inf", 2, "expected a number"),
        ("info disc.cbf \x1b[2J", 2, r"\x1b[2J"),
        ("solve absent\x1b.cbf", 1, r"absent\x1b.cbf: No such file"),
        ("convert disc.cbf a.doc", 1, "unknown extension"),
        ("convert disc.cbf a.dat-s", 1, "only read"),
        ("convert disc.cbf ./disc.cbf", 1, "is the input file"),
        ("convert disc.cbf link.cbf", 1, "is the input file"),
        ("solve disc.cbf --solution link.cbf", 1, "is the input file"),
        ("solve disc.cbf --solution a.png --plot a.png", 1, "two outputs"),
        ("solve disc.cbf --solution absent/x.txt", 1, "folder does not exist"),
        ("solve disc.cbf --solution .", 1, "directory"),
        ("solve disc.cbf --solution s.xlsx", 1, "Spreadsheets open .csv"),
        ("solve disc.cbf --solution s.npz.gz", 1, "not written as .npz"),
        ("solve disc.cbf --solution - --json", 1, "two outputs"),
        ("convert disc.cbf -", 1, "--to"),
        ("info disc.cbf --format doc", 2, "invalid choice"),
        ("solve disc.cbf --plot a.doc", 1, ".png"),
    ],
)
def test_mistakes(run, line, code, message):
    os.link("disc.cbf", "link.cbf")
    found, out, err = run(line)
    assert (found, out) == (code, "")
    assert message in err
    assert sorted(os.listdir()) == ["disc.cbf", "link.cbf"]
    assert parts(read("disc.cbf")) == parts(DISC)


def test_help_has_every_option_and_exit_code(run):
    code, out, _ = run("solve --help")
    flags = out.replace("-", "")
    assert code == 0
    assert all(name.lower() in flags for name in dir(coneprog.optimoptions()))
    assert "prodchol" in out
    assert "the problem is infeasible" in out


def test_runs_as_a_module():
    folder = os.path.dirname(os.path.dirname(coneprog.__file__))
    command = [sys.executable, "-m", "coneprog", "--version"]
    assert (
        subprocess.check_output(command, cwd=folder, text=True)
        == f"coneprog {coneprog.__version__}\n"
    )


NAMED = Problem([1, 1], lb=[0.5, 2], names={"variables": ["tea", 'a,"b"']})
KNAPSACK = Problem([5, 4], [[6, 4], [1, 2]], [24, 6], lb=0, maximize=True, integrality=1)


def test_a_solution_is_what_its_name_says(run, tmp_path):
    write(NAMED, "a.mat")
    for name in ("s.npy", "s.txt.gz", "s.out", "s.CSV", "s.json.xz", "s.mat", "s.npy.zip"):
        assert run(f"solve a.mat --solution {name}")[0] == 0
    assert np.load("s.npy").tolist() == np.load("s.npy.zip")["s"].tolist() == [0.5, 2]
    assert np.loadtxt("s.txt.gz").tolist() == np.loadtxt("s.out").tolist() == [0.5, 2]
    assert (tmp_path / "s.CSV").read_text() == 'name,value\n"tea",0.5\n"a,""b""",2.0\n'
    saved = strict_json(lzma.decompress((tmp_path / "s.json.xz").read_bytes()))
    assert saved["names"]["variables"] == list(NAMED.names.variables)
    assert loadmat("s.mat", simplify_cells=True)["names"]["variables"][0] == "tea"


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    risky = ["=1+1", "+a", "-a", "@a", "\t=a", " =a", "007", "1E5", "TRUE", "Mar1", "'a"]
    plain = ["x[0]", "a;=b", "_1", "market1a", "\xe9"]
    problem = Problem(np.ones(17), lb=1, names={"variables": ["", *risky, *plain]})
    write_solution(coneprog.coneprog(problem, {"Display": "off"}), tmp_path / "s.tsv", problem)
    with open(tmp_path / "s.tsv", encoding="utf-8", newline="") as file:
        cells = [row["name"] for row in csv.DictReader(file, delimiter="\t")]
    assert cells == ["x[0]_", *("'" + name for name in risky), *plain]


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_a_solution_has_standard_output_to_itself(run, name):
    code, out, err = run(f"solve disc.cbf --display iter --solution {name}")
    assert np.loadtxt(io.StringIO(out)) == pytest.approx([-0.6, -0.8], abs=1e-5)
    assert (code, "Primal Infeas" in err, os.listdir()) == (0, True, ["disc.cbf"])
    out = run(f"solve disc.cbf --solution {name} --solution-format csv")[1]
    assert out.startswith('name,value\n"x[0]",-0.')


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
def test_an_open_file_is_added_to_and_a_device_stays_one(run, tmp_path):
    with open("log", "ab", buffering=0) as log:
        log.write(b"before\n")
        assert run(f"solve disc.cbf --solution /dev/fd/{log.fileno()}")[0] == 0
    assert (tmp_path / "log").read_text().startswith("before\n# status optimal\n")
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        assert run("solve disc.cbf --solution pipe")[0] == 0
        assert pipe.read().startswith("# status optimal\n")


def test_formats_by_flag_and_standard_streams(run, tmp_path, monkeypatch):
    def given(text):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))

    code, text, _ = run("convert disc.cbf - --to cbf")
    assert (code, text) == (0, (tmp_path / "disc.cbf").read_text())
    given(text)
    assert run("convert - copy.mps --format CBF --to cbf")[0] == 0
    assert parts(read("copy.mps", "cbf")) == parts(read("disc.cbf"))
    given(text + "INT\n1\n0\n")
    assert run("info - --format cbf")[2].startswith("coneprog: warning: stdin: integer")
    given("VER\nx\n")
    assert run("info - --format cbf")[2].startswith("coneprog: error: stdin, line 2")


def test_convert_keeps_names_and_integers(run):
    write(KNAPSACK.replace(names={"variables": ["tea", "milk"]}), "a.mat")
    assert run("convert a.mat b.mps --integers") == run("convert b.mps c.mat --integers")
    copy = read("c.mat", integers=True)
    assert (copy.names.variables, copy.integrality.all()) == (("tea", "milk"), True)
    facts = strict_json(run("info c.mat --integers --json")[1])
    assert (facts["integers"], facts["named"][0]) == (2, "variables")


def test_integers_are_reported_with_their_bound(run):
    write(KNAPSACK, "a.mat")
    assert strict_json(run("solve a.mat --json")[1])["fval"] == pytest.approx(21)
    code, out, _ = run("solve a.mat --integers --relative-gap-tolerance 0 --solution s.mat")
    report = dict(line.split("  ", 1) for line in out.splitlines()[1:])
    assert (code, float(report["Objective"])) == (0, pytest.approx(20))
    assert float(report["Bound"]) == pytest.approx(20) == loadmat("s.mat")["fval"].item()
    assert "node" in report["Time"] and "Duality gap" not in report


def test_a_search_that_stops_with_a_point_has_its_own_code(run, monkeypatch):
    write(KNAPSACK, "a.mat")
    stopped = coneprog.coneprog(KNAPSACK, {"Display": "off"})._replace(exitflag=2)
    monkeypatch.setattr("coneprog._cli.commands.coneprog", lambda *_, **__: stopped)
    code, out, _ = run("solve a.mat --integers --max-nodes 1 --json")
    assert (code, strict_json(out)["status"]) == (8, "feasible")


def test_a_solve_that_presolve_finishes_shows_the_measures_of_its_answer(run):
    write(NAMED, "a.mat")
    lines = run("solve a.mat --display iter")[1].splitlines()
    assert [float(word) for word in lines[1].split()[:5]] == [0, 2.5, 0, 0, 0]
    seen = []
    history = coneprog.coneprog(NAMED, {"Display": "off"}, callback=seen.append).output.history
    assert [record.dualitygap for record in (*seen, *history)] == [0, 0]


@pytest.mark.filterwarnings("error")
def test_plots_of_a_lone_record_and_of_a_search():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    lone, search = (
        coneprog.plot_convergence(coneprog.coneprog(problem, {"Display": "off"}), axes)
        for problem, axes in zip((NAMED, KNAPSACK), figure.subplots(2), strict=True)
    )
    figure.savefig(io.BytesIO())
    low, high = lone.get_xlim()
    assert [tick for tick in lone.get_xticks() if low <= tick <= high] == [0]
    assert [line.get_ydata()[-1] for line in search.lines] == pytest.approx([20, 20], abs=1e-2)
