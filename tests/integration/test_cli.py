"""The command line: its answers, its files, and its exit codes."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat

import coneprog
from coneprog import Problem, read, secondordercone, write
from coneprog._cli.commands import main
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
        ("info disc.txt", 1, "unknown extension"),
        ("convert disc.cbf a.mps", 1, "cannot hold cones"),
        ("convert disc.cbf ./disc.cbf", 1, "is the input file"),
        ("convert disc.cbf link.cbf", 1, "is the input file"),
        ("solve disc.cbf --solution link.cbf", 1, "is the input file"),
        ("solve disc.cbf --solution a.png --plot a.png", 1, "two outputs"),
        ("solve disc.cbf --solution absent/x.txt", 1, "folder does not exist"),
        ("solve disc.cbf --solution .", 1, "directory"),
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
