"""Measures the time and memory of reading each text format, for files of several sizes.

Both are given for each megabyte of the file, so a reader that is linear shows level rows.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from coneprog import Problem, lorentzcones, read, write

from .isolation import in_child, measure
from .report import table

ENTRIES_IN_ROW = 8
CONE_SIZE = 4
MATRIX_ORDER = 10
# A file with this many variables shows how many a megabyte holds.
TRIAL_VARIABLES = 4000


def write_problem(path: Path, n: int, *, has_cones: bool) -> None:
    """Write sparse rows on n variables, and perhaps a small cone on each few of them."""
    rng = np.random.default_rng(0)
    n -= n % CONE_SIZE
    m = n // 20 if has_cones else n // 2
    rows = np.arange(m).repeat(ENTRIES_IN_ROW)
    entries = rng.normal(size=len(rows)).round(6), (rows, rng.integers(n, size=len(rows)))
    cones = lorentzcones(sparse.eye_array(n), 0, [CONE_SIZE] * (n // CONE_SIZE))
    A, f = sparse.csr_array(entries, (m, n)), rng.normal(size=n).round(6)
    write(Problem(f, A, np.ones(m), lb=0, cones=cones if has_cones else None), path)


def write_sdpa(path: Path, n: int) -> None:
    """Write n variables, each with one row of one small block."""
    values = np.random.default_rng(0).normal(size=(n, MATRIX_ORDER)).round(6)
    blocks = n // MATRIX_ORDER + 1
    with path.open("w") as file:
        file.write(f"{n}\n{blocks}\n{f'{MATRIX_ORDER} ' * blocks}\n{'1 ' * n}\n")
        for k, row in enumerate(values.tolist()):
            block, i = divmod(k, MATRIX_ORDER)
            file.writelines(f"{k + 1} {block + 1} {i + 1} {j} {v}\n" for j, v in enumerate(row, 1))


FILES: dict[str, Callable[[Path, int], None]] = {
    "rows.mps": partial(write_problem, has_cones=False),
    "cones.mps": partial(write_problem, has_cones=True),
    "rows.lp": partial(write_problem, has_cones=False),
    "cones.lp": partial(write_problem, has_cones=True),
    "cones.cbf": partial(write_problem, has_cones=True),
    "blocks.dat-s": write_sdpa,
}


def processor_seconds(path: Path) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def measured_row(path: Path, variables: int, time_limit: float) -> list[str]:
    """Write one file and read it, each in a process of its own."""
    in_child(partial(FILES[path.name], path, variables))
    megabytes = path.stat().st_size / 1e6
    run = in_child(partial(measure, partial(processor_seconds, path), time_limit))
    memory = "" if run.memory is None else f"{run.memory / 1e6 / megabytes:.1f}"
    return [path.name, f"{megabytes:.0f}", f"{1e3 * run.value / megabytes:.0f}", memory]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", nargs="+", choices=list(FILES), default=list(FILES))
    parser.add_argument("--megabytes", nargs="+", type=float, default=[5, 15, 50])
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for one reading")
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.files:
            path = Path(folder, name)
            FILES[name](path, TRIAL_VARIABLES)
            read(path)  # Loads what is imported late.
            density = TRIAL_VARIABLES * 1e6 / path.stat().st_size
            counts = [round(size * density) for size in arguments.megabytes]
            rows += [measured_row(path, count, arguments.time_limit) for count in counts]
    print(table(["File", "MB", "CPU ms per MB", "Peak memory, MB per MB"], rows))


if __name__ == "__main__":
    main()
