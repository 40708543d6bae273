"""Problems of the MPC Benchmarking Collection (Ferreau, Peyrl, Kouzoupis and Zanelli).

The variables are the states x_0 to x_N, the inputs u_0 to u_N-1 and the outputs y_0 to y_N-1.
The first equalities fix x_0.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from coneprog import Problem

from .conic import Vector

# The perturbation of Chen, Goulart and Jones (2025), section 7.4.
PERTURBED_SHARE, MOST_PERTURBED, ZERO = 0.1, 20, 1e-6


class Plant:
    """One file of the collection. An empty field means zeros, or no limit."""

    def __init__(self, path: Path) -> None:
        self.name = path.stem
        self._fields = scipy.io.loadmat(path)["problem"][0, 0]
        self.steps = int(self._fields["ni"].item())
        self.states, self.inputs = self._fields["B"].shape
        self.has_outputs = bool(self._fields["C"].size)
        self.outputs = len(self._fields["C"]) if self.has_outputs else self.states

    def problem(self) -> Problem:
        """The first problem that the controller solves."""
        N, nx, nu, ny = self.steps, self.states, self.inputs, self.outputs
        ends = np.cumsum([0, (N + 1) * nx, N * nu, N * ny * self.has_outputs])
        pick = sp.identity(ends[-1], format="csr")
        x, following, last = pick[: N * nx], pick[nx : ends[1]], pick[N * nx : ends[1]]
        u = pick[ends[1] : ends[2]]
        y = pick[ends[2] :] if self.has_outputs else x

        Aeq = [pick[:nx], following - self._each("A", nx, nx) @ x - self._each("B", nx, nu) @ u]
        beq = [self._path("x0", nx, 1), self._path("f", nx, N)]
        lb, ub = np.full(ends[-1], -np.inf), np.full(ends[-1], np.inf)
        lb[u.indices], ub[u.indices] = self._limits("u", nu, N)
        reference = np.zeros(N * ny)
        if self.has_outputs:
            Aeq.append(y - self._each("C", ny, nx) @ x - self._each("D", ny, nu) @ u)
            beq.append(self._path("e", ny, N))
            lb[y.indices], ub[y.indices] = self._limits("y", ny, N)
            reference = self._path("yr", ny, N)

        mixed, terminal = max(len(self._fields[name]) for name in "MN"), len(self._fields["T"])
        rows = sp.vstack(
            [
                self._each("M", mixed, ny) @ y + self._each("N", mixed, nu) @ u,
                sp.csr_matrix(self._matrix("T", terminal, nx)) @ last,
            ]
        )
        low, high = np.hstack([self._limits("d", mixed, N), self._limits("dN", terminal, 1)])

        S = self._each("S", ny, nu)
        stages = sp.bmat([[self._each("Q", ny, ny), S], [S.T, self._each("R", nu, nu)]])
        weight = sp.block_diag([stages, self._matrix("P", nx, nx)])
        weight = (weight + weight.T) / 2
        tracked = sp.vstack([y, u, last])
        aim = np.r_[reference, self._path("ur", nu, N), self._path("xNr", nx, 1)]
        return Problem(
            -2 * tracked.T @ (weight @ aim),
            A=sp.vstack([rows, -rows]),
            b=np.r_[high, -low],
            Aeq=sp.vstack(Aeq),
            beq=np.concatenate(beq),
            lb=lb,
            ub=ub,
            H=2 * tracked.T @ weight @ tracked,
            constant=aim @ (weight @ aim),
        )

    def _matrix(self, name: str, rows: int, columns: int) -> Any:
        value = self._fields[name]
        return value.astype(float) if value.size else np.zeros((rows, columns))

    def _each(self, name: str, rows: int, columns: int) -> sp.csr_matrix:
        """A stage's matrix, for all stages."""
        return sp.kron(sp.identity(self.steps), self._matrix(name, rows, columns), format="csr")

    def _path(self, name: str, size: int, steps: int, default: float = 0.0) -> Vector:
        """A vector for each step, from one for all or from a cell array."""
        value = self._fields[name]
        if not value.size:
            return np.full(size * steps, default)
        cells = list(value.flat) if value.dtype == object else [value]
        return np.concatenate([cells[min(k, len(cells) - 1)].ravel() for k in range(steps)]) * 1.0

    def _limits(self, name: str, size: int, steps: int) -> tuple[Vector, Vector]:
        low = self._path(f"{name}min", size, steps, -np.inf)
        return low, self._path(f"{name}max", size, steps, np.inf)


def plants(folder: Path) -> Iterator[Plant]:
    """The plants in a folder, by name."""
    paths = sorted(folder.glob("*.mat"))
    if not paths:
        raise SystemExit(f"{folder} holds no .mat files")
    return map(Plant, paths)


def perturbed(values: Vector, delta: float, rng: np.random.Generator) -> Vector:
    """A copy with a few finite entries changed by up to delta: relatively, unless they are zero."""
    finite = np.flatnonzero(np.isfinite(values))
    count = min(int(np.ceil(PERTURBED_SHARE * finite.size)), MOST_PERTURBED)
    chosen = rng.choice(finite, count, replace=False)
    changed, old, r = values.copy(), values[chosen], delta * rng.uniform(-1, 1, count)
    changed[chosen] = np.where(abs(old) <= ZERO, r, (1 + r) * old)
    return changed


def perturbation(
    problem: Problem, part: str, delta: float, rng: np.random.Generator
) -> dict[str, Any]:
    """Arguments for `update` that perturb the costs "f", the constants "b" or the matrix "A"."""
    if part == "f":
        return {"f": perturbed(problem.f, delta, rng)}
    if part == "A":
        Aeq = sp.csr_array(problem.Aeq, copy=True)
        Aeq.data = perturbed(Aeq.data, delta, rng)
        return {"Aeq": Aeq}
    names = ("beq", "b", "lb", "ub")
    vectors = [getattr(problem, name) for name in names]
    joined = perturbed(np.concatenate(vectors), delta, rng)
    return dict(
        zip(names, np.split(joined, np.cumsum([len(v) for v in vectors[:-1]])), strict=True)
    )
