"""Upper limits on the threads of the BLAS libraries.

A library's thread count usually belongs to the whole process. So solves that overlap share one
ledger: the least of their limits holds, and the last one to leave restores what the first found.
"""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def limited_blas(limit: int) -> Iterator[None]:
    """Hold BLAS to at most `limit` threads, and never to more than it had."""
    holder = object()
    try:
        _ledger.enter(holder, limit)
        yield
    finally:
        _ledger.leave(holder)


class _Ledger:
    """The limits in force, and each library's own thread count."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._limits: dict[object, int] = {}
        self._own_counts: dict[str, int] = {}
        self._libraries: list[Any] = []
        self._no_library: Any = None
        self._known_modules = 0

    def enter(self, holder: object, limit: int) -> None:
        with self._lock:
            self._find_libraries()
            for library in self._libraries:
                if library.filepath not in self._own_counts:
                    self._own_counts[library.filepath] = library.get_num_threads() or 1
            self._limits[holder] = limit
            self._apply(is_leaving=False)

    def leave(self, holder: object) -> None:
        with self._lock:
            self._limits.pop(holder, None)
            self._apply(is_leaving=True)

    def reset_after_fork(self) -> None:
        """A child has none of the threads that held the lock or a limit."""
        self._lock = threading.Lock()
        self._limits.clear()
        self._apply(is_leaving=True)

    def _find_libraries(self) -> None:
        # A search takes milliseconds, and only an import can have brought in a new library.
        if len(sys.modules) != self._known_modules:
            from threadpoolctl import ThreadpoolController

            controller = ThreadpoolController()
            self._libraries = controller.select(user_api="blas").lib_controllers
            self._no_library = controller.select(user_api=[])
            self._known_modules = len(sys.modules)

    def _apply(self, is_leaving: bool) -> None:
        limit = min(self._limits.values(), default=sys.maxsize)
        for library in self._libraries:
            own = self._own_counts.get(library.filepath, 1)
            count = own if is_leaving and _counts_by_thread(library) else min(own, limit)
            if own > 1 and library.get_num_threads() != count:
                # From threadpoolctl 3.8 on, a thread that sets a count locks the others out
                # until it leaves a limiter. This empty one gives the control back at once.
                with self._no_library.limit():
                    library.set_num_threads(count)
        if not self._limits:
            self._own_counts.clear()


def _counts_by_thread(library: Any) -> bool:
    """Whether a library may keep a count for each thread, which only that thread can restore."""
    return library.internal_api == "mkl" or getattr(library, "threading_layer", "") == "openmp"


_ledger = _Ledger()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_ledger.reset_after_fork)
