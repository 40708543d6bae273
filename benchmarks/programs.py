"""The semidefinite peers that are programs, and read and write SDPA's files.

Only their solving is timed, by their own report or by when they print: not their start, and not
their reading or writing of text.
"""

import contextlib
import os
import pty
import re
import shutil
import signal
import subprocess
import tempfile
import time
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np
import scipy.sparse as sp

from coneprog import Problem

from .conic import Vector
from .grading import Answer
from .inequalities import Inequalities
from .solvers import Contestant, Prepared

PROBLEM, SOLUTION = "problem.dat-s", "solution"


class Line(NamedTuple):
    """One that a program printed, and when."""

    text: str
    time: float


class Program(Contestant):
    """Creating one raises ImportError if its command is missing."""

    command: ClassVar[str]
    # Lines of the output that state a verdict on the inequalities; the first found counts.
    claims: ClassVar[Mapping[str, str]]
    iteration: ClassVar[str]  # matches the start of a line of the log, and captures its number

    def __init__(self) -> None:
        if shutil.which(self.command) is None:
            raise ImportError(f"{self.command} is not on the path")

    def takes(self, problem: Problem) -> bool:
        return Inequalities.can_state(problem)

    @abstractmethod
    def arguments(self, folder: Path, tolerance: float) -> list[str]:
        """Those after the command, which runs in this folder."""

    @abstractmethod
    def seconds(self, lines: list[Line]) -> float:
        """The time from the data in memory to the answer in memory."""

    def prepare(self, problem: Problem, tolerance: float) -> Prepared:
        form, folder = Inequalities(problem), tempfile.TemporaryDirectory()
        write_problem(form, Path(folder.name, PROBLEM))
        command = [self.command, *self.arguments(Path(folder.name), tolerance)]

        def translate(lines: list[Line]) -> Answer:
            texts = [line.text for line in lines]
            status = next((claim for claim in self.claims if claim in texts), "no verdict")
            iterations = max(int(k[1]) for text in texts if (k := re.match(self.iteration, text)))
            y, z = read_solution(form, Path(folder.name, SOLUTION))
            verdict, x, multipliers = form.restored(self.claims.get(status, "optimal"), y, z)
            return Answer(status, verdict, status in self.claims, iterations, x, multipliers)

        return Prepared(lambda: _run(command, folder), translate, self.seconds)


class Dsdp(Program):
    name, command = "dsdp", "dsdp5"
    claims: ClassVar = {
        "DSDP Primal Unbounded, Dual Infeasible": "infeasible",
        "DSDP Dual Unbounded, Primal Infeasible": "unbounded",
        "DSDP Converged.": "optimal",
    }
    iteration = r"(\d+) +-?\d\.\d+e"

    def arguments(self, folder: Path, tolerance: float) -> list[str]:
        return [PROBLEM, "-save", SOLUTION, "-gaptol", str(tolerance)]

    def seconds(self, lines: list[Line]) -> float:
        report = next(line for line in lines if "Preparation and Solve Time" in line.text)
        return float(report.text.split()[-2])


class Csdp(Program):
    name = command = "csdp"
    claims: ClassVar = {
        "Success: SDP is dual infeasible": "infeasible",
        "Success: SDP is primal infeasible": "unbounded",
        "Success: SDP solved": "optimal",
    }
    iteration = r"Iter: *(\d+)"

    def arguments(self, folder: Path, tolerance: float) -> list[str]:
        settings = "".join(f"{name}={tolerance}\n" for name in ("axtol", "atytol", "objtol"))
        (folder / "param.csdp").write_text(settings, encoding="ascii")
        return [PROBLEM, SOLUTION]

    def seconds(self, lines: list[Line]) -> float:
        # It prints its name once it has read the file, and its verdict before it writes one.
        first = next(line for line in lines if line.text.startswith("CSDP"))
        last = next((line for line in lines if re.search("Success|Failure", line.text)), lines[-1])
        return last.time - first.time


def _run(command: list[str], folder: "tempfile.TemporaryDirectory[str]") -> list[Line]:
    """Run on a terminal, where C prints each line at once, and within the caller's alarm."""
    remaining, _ = signal.setitimer(signal.ITIMER_REAL, 0)
    reader, writer = pty.openpty()
    with subprocess.Popen(command, cwd=folder.name, stdout=writer) as process:
        os.close(writer)

        def end(*_: object) -> None:
            """Leave no process or file behind, and then die as the alarm would have it."""
            process.kill()
            folder.cleanup()
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.raise_signal(signal.SIGALRM)

        before, lines = signal.signal(signal.SIGALRM, end), []
        signal.setitimer(signal.ITIMER_REAL, remaining)
        # Linux ends a terminal's output with an error.
        with open(reader, encoding="ascii", errors="replace") as log, contextlib.suppress(OSError):
            for text in log:
                lines.append(Line(text.rstrip(), time.perf_counter()))  # noqa: PERF401
        signal.signal(signal.SIGALRM, before)
    return lines


def write_problem(form: Inequalities, path: Path) -> None:
    """As the sum of y_k F_k, less F_0, in the cones."""
    blocks, i, j, factors = form.places()
    F = sp.hstack([sp.csc_matrix(form.b[:, None]), form.A], format="csc").tocoo()
    sizes = [*form.orders, *([-form.orthant] if form.orthant else [])]
    header = [[len(form.q)], [len(sizes)], sizes, form.q.tolist()]
    np.savetxt(
        path,
        np.c_[F.col, blocks[F.row] + 1, i[F.row] + 1, j[F.row] + 1, -F.data * factors[F.row]],
        "%d %d %d %d %.17g",
        header="\n".join(" ".join(map(repr, line)) for line in header),
        comments="",
    )


def read_solution(form: Inequalities, path: Path) -> tuple[Vector, Vector]:
    """Return y, and the multiplier, which the file calls matrix 2."""
    with path.open(encoding="ascii") as file:
        y, table = np.array(file.readline().split(), float), np.loadtxt(file, ndmin=2)
    table = table[table[:, 0] == 2]
    block, i, j = table[:, 1:4].astype(int).T - 1
    i, j = np.minimum(i, j), np.maximum(i, j)
    starts = form.orthant + np.cumsum([0, *(n * (n + 1) // 2 for n in form.orders)])
    z = np.zeros(len(form.b))
    rows = np.where(block == len(form.orders), i, starts[block] + j * (j + 1) // 2 + i)
    z[rows] = table[:, 4] * np.where(i == j, 1, np.sqrt(2))
    return y, z
