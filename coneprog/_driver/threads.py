"""Upper limits on the threads of the BLAS libraries.

A library's thread count usually belongs to the whole process. So solves that overlap share one
ledger: the least of their limits holds, and the last one to leave restores what the first found.

A `threadpool_limits` block that opens during a solve would note our limit as the count to restore,
and so make it last. The ledger therefore lifts its limits while such a block opens or closes.
"""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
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
        self._applied: dict[str, int] = {}
        self._known_modules = 0

    def enter(self, holder: object, limit: int) -> None:
        with self._lock:
            self._find_libraries()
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
            import threadpoolctl

            if not self._known_modules:
                self._watch(getattr(threadpoolctl, "_ThreadpoolLimiter", None))
            controller = threadpoolctl.ThreadpoolController()
            self._libraries = controller.select(user_api="blas").lib_controllers
            self._known_modules = len(sys.modules)

    def _watch(self, limiter: type | None) -> None:
        """threadpoolctl has no hook, and a user's limit of 1 cannot be told from our own."""
        for name in ("__init__", "restore_original_limits", "unregister"):
            if limiter is not None and name in vars(limiter):
                setattr(limiter, name, self._with_limits_lifted(getattr(limiter, name)))

    def _with_limits_lifted(self, change: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(change)
        def lifted(*arguments: Any, **keywords: Any) -> Any:
            with self._lock:
                held = self._libraries if self._limits else []
                shared = [library for library in held if not _counts_by_thread(library)]
                for library in shared:
                    self._hold(library, sys.maxsize)
                try:
                    return change(*arguments, **keywords)
                finally:
                    for library in shared:
                        self._hold(library, min(self._limits.values()))

        return lifted

    def _apply(self, is_leaving: bool) -> None:
        limit = min(self._limits.values(), default=sys.maxsize)
        for library in self._libraries:
            self._hold(library, sys.maxsize if is_leaving and _counts_by_thread(library) else limit)
        if not self._limits:
            self._own_counts.clear()
            self._applied.clear()

    def _hold(self, library: Any, limit: int) -> None:
        path, found = library.filepath, library.get_num_threads() or 1
        # A count that we did not set is the user's latest wish.
        if path not in self._applied or (
            found != self._applied[path] and not _counts_by_thread(library)
        ):
            self._own_counts[path] = found
        count = self._applied[path] = min(self._own_counts[path], limit)
        if count != found:
            # From threadpoolctl 3.8 on, the public setter does nothing while another thread has a
            # block open, which would leave our limit in force.
            getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


def _counts_by_thread(library: Any) -> bool:
    """Whether a library may keep a count for each thread, which only that thread can restore."""
    return library.internal_api == "mkl" or getattr(library, "threading_layer", "") == "openmp"


_ledger = _Ledger()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_ledger.reset_after_fork)
