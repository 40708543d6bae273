"""Writes free-layout MPS, with QUADOBJ for a quadratic objective.

Columns are x0, x1, ...; rows r0, r1, ... are those of A and then those of Aeq.
"""

from typing import BinaryIO

import numpy as np
from scipy import sparse

from .._model.problem import Problem
from .errors import Refusal
from .text import Floats
from .writing import refuse_impossible_limits, write_lines

NO_LIMIT = 1e30  # The spelling of infinity that every MPS reader knows.


def write_mps(problem: Problem, file: BinaryIO) -> None:
    """Write a linear or quadratic program."""
    if problem.socConstraints or any(len(block.h) for block in problem.cones):
        raise Refusal("MPS cannot hold cones; use .mat, or .cbf if the objective is linear")
    refuse_impossible_limits(problem, "MPS")
    rhs = np.concatenate([np.where(np.isinf(problem.b), NO_LIMIT, problem.b), problem.beq])
    rows = np.arange(len(rhs))
    file.write(b"NAME          problem\n" + b"OBJSENSE\n    MAX\n" * problem.maximize)
    file.write(b"ROWS\n N  cost\n")
    write_lines(file, b" L  r%d", rows[: len(problem.b)])
    write_lines(file, b" E  r%d", rows[len(problem.b) :])
    _write_columns(problem, file)
    file.write(b"RHS\n")
    if problem.constant:
        file.write(b"    rhs       cost      %r\n" % -problem.constant)
    write_lines(file, b"    rhs       r%-7d  %r", rows[rhs != 0], rhs[rhs != 0])
    _write_bounds(problem.lb, problem.ub, file)
    if problem.H is not None:
        file.write(b"QUADOBJ\n")
        upper = sparse.triu(sparse.csr_array(problem.H), format="csr").tocoo()
        write_lines(file, b"    x%-7d  x%-7d  %r", upper.row, upper.col, upper.data)
    file.write(b"ENDATA\n")


def _write_columns(problem: Problem, file: BinaryIO) -> None:
    n = len(problem.f)
    # Every column gets a cost entry, even of zero, since only an entry declares it.
    costs = sparse.csr_array((problem.f, np.arange(n), [0, n]))
    parts = [costs, sparse.csr_array(problem.A), sparse.csr_array(problem.Aeq)]
    entries = sparse.vstack(parts, format="csr").tocsc().tocoo()
    names = np.array([b"cost", *(b"r%d" % row for row in range(entries.shape[0] - 1))])
    file.write(b"COLUMNS\n")
    write_lines(file, b"    x%-7d  %-8s  %r", entries.col, names[entries.row], entries.data)


def _write_bounds(lb: Floats, ub: Floats, file: BinaryIO) -> None:
    file.write(b"BOUNDS\n")
    no_lower, no_upper, fixed = np.isinf(lb), np.isinf(ub), lb == ub
    write_lines(file, b" FR bound     x%d", np.flatnonzero(no_lower & no_upper))
    write_lines(file, b" MI bound     x%d", np.flatnonzero(no_lower & ~no_upper))
    # Readers disagree on the default lower bound under a negative upper one, so it is written.
    lower = ~no_lower & ~fixed & ((lb != 0) | (ub < 0))
    for name, chosen, values in (
        (b"FX", fixed, lb),
        (b"LO", lower, lb),
        (b"UP", ~no_upper & ~fixed, ub),
    ):
        write_lines(
            file, b" " + name + b" bound     x%-7d  %r", np.flatnonzero(chosen), values[chosen]
        )
