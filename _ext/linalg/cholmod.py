"""CHOLMOD through scikit-sparse, where that is installed."""

import contextlib
import ctypes
import functools
import importlib
import warnings
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

Columns = tuple[NDArray[np.intc], NDArray[np.intc], NDArray[np.float64]]


@functools.cache
def cholmod_module() -> ModuleType | None:
    """Return sksparse.cholmod, or None unless it has the interface of release 0.4 or 0.5."""
    try:
        module = importlib.import_module("sksparse.cholmod")
    except ImportError:
        return None
    if hasattr(module, "analyze") or hasattr(module, "CholeskyFactor"):
        return module
    warnings.warn(
        "scikit-sparse is installed but unused: coneprog knows only its releases 0.4 and 0.5",
        RuntimeWarning,
        stacklevel=2,
    )
    return None


def require_cholmod() -> Any:
    """Return sksparse.cholmod, or raise ImportError with what to install."""
    module = cholmod_module()
    if module is None:
        raise ImportError(
            'Factorization="cholmod" needs scikit-sparse 0.4 or 0.5. Install SuiteSparse '
            '(libsuitesparse-dev on Debian) and then run pip install "coneprog[cholmod]", '
            'or use Factorization="builtin".'
        )
    return module


def cholmod_order(adjacency: Any, is_leading: NDArray[np.bool_]) -> NDArray[np.intc] | None:
    """Return the leading vertices and then CHOLMOD's nested dissection of the rest, if it can."""
    cholmod = cholmod_module()
    if cholmod is None:
        return None
    leading, rest = np.flatnonzero(is_leading), np.flatnonzero(~is_leading)
    columns = adjacency[:, rest]
    remaining = scipy.sparse.csc_matrix(columns[rest] + columns[leading].T @ columns[leading])
    try:
        if hasattr(cholmod, "CholeskyFactor"):
            order = cholmod.CholeskyFactor(
                scipy.sparse.csc_array(remaining), order="metis", supernodal_mode="simplicial"
            ).get_perm()
        else:
            order = cholmod.analyze(remaining, mode="simplicial", ordering_method="metis").P()
    except cholmod.CholmodError:  # built without METIS, or out of memory
        return None
    return np.concatenate([leading, rest[order]], dtype=np.intc)


class CholmodFactor:
    """Factors symmetric matrices of one pattern, in the order in which they are given.

    The pattern is the diagonal and the edges (first[k], second[k]), which may repeat. The caller
    fills `values` through `edge_slots` and `diagonal_slots` before each `factor`.
    """

    def __init__(
        self, size: int, first: NDArray[np.intc], second: NDArray[np.intc], supernodal: bool
    ) -> None:
        cholmod = require_cholmod()
        self._binding = _Release05 if hasattr(cholmod, "CholeskyFactor") else _Release04
        self._cholmod = cholmod
        keys = np.minimum(first, second) * np.int64(size) + np.maximum(first, second)
        diagonal = np.arange(size, dtype=np.int64) * (size + 1)
        keys, slots = np.unique(np.concatenate([keys, diagonal]), return_inverse=True)
        start = np.searchsorted(keys, np.arange(size + 1, dtype=np.int64) * size)
        self._lower = scipy.sparse.csc_matrix(
            (np.ones(len(keys)), (keys % size).astype(np.intc), start.astype(np.intc)), (size, size)
        )
        self.values = self._lower.data
        self.edge_slots, self.diagonal_slots = np.split(slots.astype(np.intc), [len(first)])
        self.has_roots = False
        self._modes = ("supernodal", "simplicial") if supernodal else ("simplicial",)
        self._factors: dict[str, _Release04 | _Release05] = {}

    def factor(self) -> Columns | None:
        """Return the starts, rows and values of the factor's columns, or None if there is none.

        With `has_roots` it is the L of L L'. Otherwise it is that of L D L', with D on its
        diagonal. Only the simplicial mode goes on past a pivot of the wrong sign.
        """
        cholmod = self._cholmod
        too_large = getattr(cholmod, "CholmodTooLargeError", None) or cholmod.CholmodOverflowError
        for mode in self._modes:
            self.has_roots = mode == "supernodal"
            try:
                if mode not in self._factors:
                    self._factors[mode] = self._binding(cholmod, self._lower, mode)
                with _without_openmp() if self.has_roots else contextlib.nullcontext():
                    L = self._factors[mode].factor(self._lower)
            except cholmod.CholmodNotPositiveDefiniteError:
                continue
            except (cholmod.CholmodOutOfMemoryError, too_large) as error:
                raise MemoryError(
                    'CHOLMOD ran out of memory; try Factorization="builtin"'
                ) from error
            return np.asarray(L.indptr, np.intc), np.asarray(L.indices, np.intc), L.data
        return None


class _Release04:
    """One mode of CHOLMOD, through scikit-sparse 0.4."""

    def __init__(self, cholmod: Any, lower: Any, mode: str) -> None:
        self._bad_pivot = cholmod.CholmodNotPositiveDefiniteError
        self._is_supernodal = mode == "supernodal"
        self._factor = cholmod.analyze(lower, mode=mode, ordering_method="natural")

    def factor(self, lower: Any) -> Any:
        if self._is_supernodal:
            self._factor.cholesky_inplace(lower)
            return self._factor.L()
        with contextlib.suppress(self._bad_pivot):  # The factor ends at a zero pivot.
            self._factor.cholesky_inplace(lower)
        return self._factor.LD()


class _Release05:
    """One mode of CHOLMOD, through scikit-sparse 0.5."""

    def __init__(self, cholmod: Any, lower: Any, mode: str) -> None:
        self._is_supernodal = mode == "supernodal"
        self._analyse = functools.partial(
            cholmod.CholeskyFactor, lower=True, order="natural", supernodal_mode=mode
        )
        self._factor: Any = None

    def factor(self, lower: Any) -> Any:
        lower = scipy.sparse.csc_array(lower)
        # This release turns a supernodal factor into a simplicial one, which would then stay so.
        if self._factor is None or self._is_supernodal:
            self._factor = self._analyse(lower)
        self._factor.factorize(lower, ldl=not self._is_supernodal)
        return self._factor.factor.copy()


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
