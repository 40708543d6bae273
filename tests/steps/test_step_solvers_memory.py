"""A step solver that would not fit is refused before it allocates, and the others stay linear."""

import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from coneprog import Problem, coneprog, lorentzcones, semidefinitecones
from coneprog._ext.steps import budget

MEGABYTE = 10**6


def ball(size):
    """The least f'x with norm(B x) <= 1. The normal equations are dense from either side."""
    B = sparse.diags_array([2.0, 1.0], offsets=[0, 1], shape=(size, size))
    cone = lorentzcones(sparse.vstack([sparse.csr_array((1, size)), B]), -np.eye(1, size + 1)[0])
    return Problem(B.T @ np.ones(size), cones=[cone])


def scattered(size, per_column):
    """Short columns in random rows: a sparse normal matrix whose factor fills in."""
    rng = np.random.default_rng(0)
    rows = rng.integers(size, size=2 * size * per_column)
    columns = np.repeat(np.arange(2 * size), per_column)
    A = sparse.csr_array((rng.uniform(1, 2, rows.size), (rows, columns)), (size, 2 * size))
    return Problem(np.ones(2 * size), Aeq=A, beq=A @ np.ones(2 * size), lb=0)


@pytest.fixture
def peak_bytes(monkeypatch):
    """With 40 MB said to be available, a function that gives the peak of the memory taken."""
    monkeypatch.setattr(budget, "available_memory", lambda: 40 * MEGABYTE)
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.parametrize("solver", ["normal", "normal-dense"])
def test_dense_normal_equations_are_refused_with_an_estimate_and_advice(solver, peak_bytes):
    with pytest.raises(
        MemoryError, match=f'"{solver}" needs at least .* 0.04 GB .*prodchol'
    ) as error:
        coneprog(ball(5000), {"LinearSolver": solver})
    assert 0.1 <= float(re.search(r"least (\S+) GB", str(error.value))[1]) <= 1
    assert peak_bytes() < 20 * MEGABYTE


@pytest.mark.parametrize("solver", ["augmented", "normal", "schur", "prodchol"])
def test_fill_is_refused_before_the_factor_is_allocated(solver, peak_bytes):
    with pytest.raises(MemoryError, match=f'"{solver}" needs at least'):
        coneprog(scattered(7000, 4), {"LinearSolver": solver, "Presolve": False})
    assert peak_bytes() < 40 * MEGABYTE


@pytest.mark.parametrize("solver", ["auto", "augmented", "schur", "prodchol"])
def test_the_advised_solvers_fit(solver, peak_bytes):
    result = coneprog(ball(5000), {"LinearSolver": solver, "Display": "off"})
    assert result.fval == pytest.approx(-np.sqrt(5000), rel=1e-5)
    assert peak_bytes() < 20 * MEGABYTE


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 1024 * 900),
        (
            {
                "proc/self/cgroup": "0::/jobs/one\n",
                "sys/fs/cgroup/jobs/one/memory.max": "max\n",
                "sys/fs/cgroup/jobs/memory.max": "5000\n",
                "sys/fs/cgroup/jobs/memory.current": "3000\n",
                "sys/fs/cgroup/jobs/memory.stat": "anon 2500\ninactive_file 400\n",
            },
            2400,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/\n4:memory:/not/mounted/here\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "7000\n",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "1000\n",
            },
            6000,
        ),
    ],
    ids=["no group", "version 2", "version 1"],
)
def test_available_memory_respects_control_groups(files, expected, tmp_path):
    for name, text in {
        "proc/meminfo": "MemTotal: 999 kB\nMemAvailable:  900 kB\n",
        **files,
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert budget.available_memory(tmp_path) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="reads the address space from /proc")
def test_available_memory_respects_the_address_space_limit():
    program = """
import resource
from coneprog._ext.steps.budget import available_memory
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**8, resource.getrlimit(resource.RLIMIT_AS)[1]))
print(available_memory())
"""
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert float(printed.stdout) == pytest.approx(10**8, rel=0.1)


def test_a_clique_that_no_solver_could_hold_is_refused(peak_bytes):
    order = 90
    size = order * (order + 1) // 2
    block = semidefinitecones(sparse.eye_array(size), np.zeros(size))
    problem = Problem(np.ones(size), H=sparse.diags_array(1.0 + np.arange(size)), cones=[block])
    with pytest.raises(MemoryError, match=r"Every LinearSolver needs at least 0\.1\d+ GB"):
        coneprog(problem, {"Display": "off"})
    assert peak_bytes() < 20 * MEGABYTE
