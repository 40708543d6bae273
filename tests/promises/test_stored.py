"""What a release pickled or wrote opens whole, and gives the same answer.

The folders `format*` come from store.py. If a test here fails, mend the code, not the data.
"""

import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

import coneprog as cp

from .interface import run
from .store import QUIET, cvxpy_solver, plain

FOLDERS = sorted(Path(__file__).parent.glob("format*"))
CONTENTS = {
    folder / name: shown
    for folder in FOLDERS
    for name, shown in json.loads((folder / "contents.json").read_text(encoding="utf-8")).items()
}
# The measures of 1e-6 bound the error of the objective, and about its root that of x.
FVAL_ERROR, X_ERROR = 1e-4, 1e-2

each_folder = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def each(paths):
    paths = sorted(paths)
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.name}")


def matching(pattern):
    return [path for folder in FOLDERS for path in folder.glob(pattern)]


class PublicUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("coneprog._"), "private modules must stay free to move"
        if module.startswith("numpy._core") and np.lib.NumpyVersion(np.__version__) < "1.26.1":
            pytest.skip("this NumPy cannot open the arrays of NumPy 2")
        return super().find_class(module, name)


def unpickled(data):
    return PublicUnpickler(io.BytesIO(data)).load()


def load(folder, name):
    return unpickled((folder / f"{name}.pickle").read_bytes())


def opened(path):
    return unpickled(path.read_bytes()) if path.suffix == ".pickle" else cp.read(path)


def subject(path):
    """The name of the problem that a stored file holds or answers."""
    return path.name.removeprefix("result_").replace("_", ".").partition(".")[0]


def without_additions(now, then):
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: without_additions(now[key], then[key]) for key in now if key in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(without_additions, now, then))
    return now


def assert_same_answer(result, stored):
    assert result.exitflag == stored.exitflag
    if stored.x is None:
        assert (result.x, result.fval, result.lambda_) == (None, None, None)
    else:
        assert result.fval == pytest.approx(stored.fval, abs=FVAL_ERROR)
        assert_allclose(result.x, stored.x, atol=X_ERROR)


@each(CONTENTS)
def test_it_opens_whole_and_can_be_pickled_again(path):
    value = opened(path)
    assert without_additions(plain(value), CONTENTS[path]) == CONTENTS[path]
    assert repr(value)
    assert str(value)
    assert plain(unpickled(pickle.dumps(value))) == plain(value)


@each(matching("result_*"))
def test_a_result_holds_and_serves_every_tool(path):
    problem, result = load(path.parent, f"problem_{subject(path)}"), opened(path)
    x, _, exitflag, output, _ = result
    assert cp.verify(problem, result).ok == (exitflag != 0)
    assert cp.explain(problem, result)
    fresh = cp.coneprog(problem, QUIET)
    assert list(dict(output)) == list(dict(fresh.output))
    assert all(name in repr(output) for name in fresh.output)
    if x is not None:
        assert list(dict(result.lambda_)) == list(dict(fresh.lambda_))
    if exitflag != 0:
        assert_same_answer(fresh, result)
    assert_same_answer(cp.coneprog(problem, QUIET, warmstart=result), fresh)


@each_folder
def test_every_kind_of_ending_is_stored(folder):
    assert {opened(path).exitflag for path in folder.glob("result_*")} == {1, 0, -2, -3}


def test_a_result_from_before_attempts_has_none():
    assert load(FOLDERS[0], "result_dense").output.attempts == ()


@each_folder
def test_a_history_can_be_plotted(folder):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    for name in ("result_dense", "result_disc_kernel"):
        assert cp.plot_convergence(load(folder, name), figure.add_subplot()).lines


@each_folder
def test_the_kernel_objects_work(folder):
    problem, stored = load(folder, "problem_disc"), load(folder, "result_disc_kernel")
    options, start = load(folder, "options_kernel"), load(folder, "start_point")
    assert options.KernelFunction == load(folder, "kernel") == cp.Kernel("parametric", p=0.75, q=3)
    for name in ("kernel", "custom_kernel"):
        options.KernelFunction = load(folder, name)
        assert cp.check_kernel(options.KernelFunction)
        for warmstart in (None, start):
            result = cp.coneprog(problem, options, warmstart=warmstart)
            assert result.output.algorithm == "kernel"
            assert_same_answer(result, stored)


@each_folder
def test_the_small_objects_behave(folder):
    assert load(folder, "options_default") == cp.optimoptions()
    assert load(folder, "verification")
    eligibility = load(folder, "eligibility")
    assert not eligibility
    assert "23c" in str(eligibility)
    assert str(load(folder, "file_format_error")) == "model.cbf, line 65: row '19' is out of range"
    assert load(folder, "second_order_cone").replace(gamma=-3).d.tolist() == [1, 0, 0]
    assert load(folder, "cone_block").replace(h=np.ones(6)).alpha.tolist() == [0.25, 0.5]


@each(matching("solver*"))
def test_a_solver_goes_on_warm(path):
    solver = opened(path)
    warm, cold = solver.solve(), opened(path).solve(warmstart=False)
    assert warm.exitflag == 1
    assert_same_answer(warm, cold)
    assert warm.output.iterations < cold.output.iterations
    solver.update(f=solver.problem.f + 0.1)
    assert_same_answer(solver.solve(), cp.coneprog(solver.problem, QUIET))


@each_folder
def test_the_solver_of_cvxpy_stays_one(folder):
    pytest.importorskip("cvxpy")
    stored, fresh = (s.solve(False) for s in (load(folder, "solver_cvxpy"), cvxpy_solver()))
    assert [a.reason for a in stored.output.attempts] == [a.reason for a in fresh.output.attempts]
    assert stored.fval == pytest.approx(-5, abs=1e-6)


@each(path for path in CONTENTS if path.suffix != ".pickle")
def test_a_problem_file_gives_the_same_answer(path):
    stored = load(path.parent, f"result_{subject(path)}")
    assert_same_answer(cp.coneprog(cp.read(path), QUIET), stored)


def read_solution(path):
    """A file of `--solution`, as a user's script would read it."""
    if path.suffix == ".json":
        return json.loads(path.read_text(encoding="utf-8"))
    if path.suffix == ".mat":
        return {k: v for k, v in loadmat(path, simplify_cells=True).items() if k[0] != "_"}
    lines = path.read_text(encoding="utf-8").splitlines()
    facts = dict(line.split()[1:] for line in lines if line.startswith("#"))
    return facts | {"fval": float(facts["fval"]), "x": np.loadtxt(path)} if lines[1:] else facts


def key_paths(value, place=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, place)}
    if isinstance(value, dict):
        return {place}.union(*(key_paths(item, f"{place}/{key}") for key, item in value.items()))
    return {place}


@each(matching("*_solution.*"))
def test_a_solution_file_is_still_written_alike(path, tmp_path):
    run("solve", path.with_name(f"{subject(path)}.mat"), "--solution", tmp_path / path.name)
    then, now = read_solution(path), read_solution(tmp_path / path.name)
    lost = key_paths(then) - key_paths(now)
    # Presolve may come to decide the infeasible problem alone, which leaves no history.
    assert all(key.startswith("/output/history/") for key in lost)
    assert now["status"] == then["status"]
    if then["status"] == "optimal":
        assert not lost
        assert now["fval"] == pytest.approx(then["fval"], abs=FVAL_ERROR)
        assert_allclose(now["x"], then["x"], atol=X_ERROR)


@each_folder
def test_a_stored_solution_still_verifies(folder):
    saved = read_solution(folder / "dense_solution.json")
    parts = {
        name: [np.array(z) for z in value] if name in ("socvectors", "cones") else np.array(value)
        for name, value in saved["lambda"].items()
    }
    result = cp.Result(np.array(saved["x"]), saved["fval"], 1, None, cp.Multipliers(**parts))
    assert cp.verify(cp.read(folder / "dense.mat"), result)
