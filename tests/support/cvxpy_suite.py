"""A pytest plug-in that runs CVXPY's installed tests with their solves sent to coneprog.

    python -m pytest -p tests.support.cvxpy_suite [test_atoms.py ...]

It adds the files of `FILES`, and finds a bare file name among CVXPY's tests.
"""

import inspect
from pathlib import Path

import cvxpy as cp
import pytest

from coneprog.cvxpy import CONEPROG

FOLDER = Path(cp.__file__).parent / "tests"
FILES = (
    *("dqcp", "complex", "perspective", "dgp2dcp", "quad_form", "zero_sized"),
    *("von_neumann_entr", "quantum_rel_entr", "suppfunc", "constant_atoms"),
)
# The tests that depend on another solver, each with the reason.
OTHER_SOLVERS = {
    "test_dgp2dcp.py::test_paper_example_eye_minus_inv": (
        "only X[0, 1] * X[1, 0] is determined, and it expects the solution that SCS picks"
    ),
    "test_dgp2dcp.py::test_qp_solver_not_allowed": "expects OSQP to be refused",
    "test_dqcp.py::test_multiply_solver_failure_during_bisection": "expects Clarabel to fail",
    "test_suppfunc.py::test_invalid_solver": "expects OSQP to be refused",
}
SOLVE = cp.Problem._solve
SIGNATURE = inspect.signature(SOLVE)
# Keywords that CVXPY reads itself. All others are options of the solver that the test named.
CVXPY_KEYWORDS = {"use_quad_obj", "low", "high", "max_iters_interval_search", "solver_verbose"}


def solve_with_coneprog(*arguments, **keywords):
    given = SIGNATURE.bind(*arguments, **keywords).arguments
    problem, options = given.pop("self"), given.pop("kwargs", {})
    kept = {name: value for name, value in options.items() if name in CVXPY_KEYWORDS}
    return SOLVE(problem, **{**given, "solver": CONEPROG().name()}, **kept)


def pytest_load_initial_conftests(args):
    named = [name for name in args if name.startswith("test_") and ".py" in name]
    args[:] = [argument for argument in args if argument not in named]
    args += [str(FOLDER / name) for name in (*(f"test_{name}.py" for name in FILES), *named)]


def pytest_collection_modifyitems(items):
    for item in items:
        if reason := OTHER_SOLVERS.get(f"{item.path.name}::{item.originalname}"):
            item.add_marker(pytest.mark.skip(reason=reason))


@pytest.fixture(autouse=True)
def send_solves_to_coneprog(monkeypatch):
    monkeypatch.setattr(cp.Problem, "_solve", solve_with_coneprog)
