"""CHOLMOD through scikit-sparse, where that is installed."""

import contextlib
import ctypes
import functools
import importlib
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray


@functools.cache
def cholmod_module() -> ModuleType | None:
    """Return sksparse.cholmod, or None unless a release with the interface of 0.4 is there."""
    try:
        module = importlib.import_module("sksparse.cholmod")
    except ImportError:
        return None
    return module if hasattr(module, "analyze") else None


def cholmod_order(adjacency: Any, is_leading: NDArray[np.bool_]) -> NDArray[np.intc] | None:
    """Return the leading vertices and then CHOLMOD's nested dissection of the rest, if it can."""
    cholmod = cholmod_module()
    if cholmod is None:
        return None
    leading, rest = np.flatnonzero(is_leading), np.flatnonzero(~is_leading)
    columns = adjacency[:, rest]
    remaining = scipy.sparse.csc_matrix(columns[rest] + columns[leading].T @ columns[leading])
    try:
        order = cholmod.analyze(remaining, mode="simplicial", ordering_method="metis").P()
    except cholmod.CholmodError:  # built without METIS, or out of memory
        return None
    return np.concatenate([leading, rest[order]], dtype=np.intc)


class CholmodFactor:
    """P M P' = L D L' for positive definite matrices of one pattern, which is analysed once.

    The pattern is the lower triangle by columns. The caller fills `values` before each `factor`,
    which then writes D to `pivots`. Row k of P M P' is row `order[k]` of M.
    """

    def __init__(self, start: NDArray[np.intc], index: NDArray[np.intc]) -> None:
        size = len(start) - 1
        self._cholmod: Any = cholmod_module()
        self._matrix = scipy.sparse.csc_matrix((np.ones(len(index)), index, start), (size, size))
        with self._memory_errors():
            # Nested dissection seldom repays its own cost within one solve.
            self._factor = self._cholmod.analyze(self._matrix, ordering_method="amd")
        self.values = self._matrix.data
        self.order = np.array(self._factor.P(), dtype=np.intc)
        self.pivots = np.ones(size)
        self._roots = np.ones(size)

    def factor(self) -> bool:
        """Factor the present values, and return whether every pivot is positive."""
        try:
            with self._memory_errors(), _without_openmp():
                self._factor.cholesky_inplace(self._matrix)
        except self._cholmod.CholmodNotPositiveDefiniteError:
            return False
        self.pivots[:] = self._factor.D()
        if not 0 < self.pivots.min() <= self.pivots.max() < np.inf:
            return False
        np.sqrt(self.pivots, out=self._roots)
        return True

    def substitute(self, x: NDArray[np.float64], transposed: bool) -> Any:
        """Return L^-1 x, or L'^-1 x, for vectors that lie one after the other."""
        # Asking CHOLMOD for the unit triangle would turn a supernodal factor into a simplicial one.
        rows = x.reshape(-1, len(self.order))
        with np.errstate(all="ignore"):  # the caller's refinement deals with an overflow
            if transposed:
                solved = self._factor.solve_Lt((rows * self._roots).T, False).T
            else:
                solved = self._factor.solve_L(rows.T, False).T * self._roots
        return np.ascontiguousarray(solved)

    @contextlib.contextmanager
    def _memory_errors(self) -> Iterator[None]:
        try:
            yield
        except (self._cholmod.CholmodOutOfMemoryError, self._cholmod.CholmodTooLargeError) as error:
            raise MemoryError(
                'CHOLMOD ran out of memory on the normal equations; try LinearSolver="augmented"'
            ) from error


@functools.cache
def _openmp() -> ctypes.CDLL | None:
    """The OpenMP library that CHOLMOD is linked to, if any."""
    try:
        library = ctypes.CDLL(getattr(cholmod_module(), "__file__", ""))
    except OSError:
        return None
    return library if hasattr(library, "omp_set_max_active_levels") else None


@contextlib.contextmanager
def _without_openmp() -> Iterator[None]:
    """Keep CHOLMOD's own loops on this thread, so that they do not fight the threads of BLAS."""
    openmp = _openmp()
    if openmp is None:
        yield
        return
    levels, threads = openmp.omp_get_max_active_levels(), openmp.omp_get_max_threads()
    # CHOLMOD asks for a fixed number of threads, which only the first setting overrides. The
    # second keeps a BLAS built on OpenMP from waiting for threads that it will not get.
    openmp.omp_set_max_active_levels(0)
    openmp.omp_set_num_threads(1)
    try:
        yield
    finally:
        openmp.omp_set_num_threads(threads)
        openmp.omp_set_max_active_levels(levels)
