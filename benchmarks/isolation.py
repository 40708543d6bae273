"""Runs a job in a forked child, and measures calls there under limits of time and memory."""

import ctypes
import gc
import multiprocessing
import os
import resource
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

T = TypeVar("T")

# One run of a shorter call is mostly noise and cold caches, so the best of several counts.
SHORT_CALL_SECONDS = 0.02
SHORT_CALL_RUNS = 5
# Loading a library that the warm-up did not need can still dominate a call, so it runs twice.
MODERATE_CALL_SECONDS = 0.2
# A solver that needs more of the machine's memory fails, instead of waking the kernel's killer.
MEMORY_SHARE = 0.6


class ChildError(Exception):
    """The child raised an exception or died."""


class ChildTimeoutError(ChildError):
    """A measured call ran past its time limit."""


@dataclass(frozen=True)
class Measurement(Generic[T]):
    """A call's value, its wall time, and the growth of resident memory (on Linux) in bytes."""

    value: T
    seconds: float
    memory: int | None


def in_child(job: Callable[[], T]) -> T:
    """Return the value of `job`, run silently in a child that shares the data read so far."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def serve() -> None:
        _confine()
        try:
            sender.send(job())
        except Exception as error:
            sender.send(ChildError(f"{type(error).__name__}: {error}"))

    child = context.Process(target=serve)
    child.start()
    sender.close()
    try:
        reply: T | ChildError = receiver.recv()
    except EOFError:
        child.join()
        if child.exitcode == -signal.SIGALRM:
            raise ChildTimeoutError("time limit") from None
        raise ChildError(f"died with exit code {child.exitcode}") from None
    finally:
        receiver.close()
        child.kill()
        child.join()
    if isinstance(reply, ChildError):
        raise reply
    return reply


def measure(call: Callable[[], T], time_limit: float) -> Measurement[T]:
    """Time a call. Use it within `in_child` only: at the limit, the process is killed."""
    baseline = _reset_peak_memory()
    value, seconds = _timed(call, time_limit)
    memory = None if baseline is None else _peak_memory() - baseline
    if seconds < MODERATE_CALL_SECONDS:
        seconds = min(seconds, _timed(call, time_limit)[1])
    if seconds < SHORT_CALL_SECONDS:
        seconds = min(seconds, *(_timed(call, time_limit)[1] for _ in range(SHORT_CALL_RUNS - 2)))
    return Measurement(value, seconds, memory)


def _timed(call: Callable[[], T], time_limit: float) -> tuple[T, float]:
    signal.setitimer(signal.ITIMER_REAL, time_limit)
    try:
        start = time.perf_counter()
        value = call()
        return value, time.perf_counter() - start
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def _confine() -> None:
    # The alarm's default action ends the process even inside compiled code.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    # A collection would copy every page of the parent's objects, and bill the solver for it.
    gc.freeze()
    # Some peers print whatever their settings say.
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        limit = _memory_status("VmSize") + int(MEMORY_SHARE * physical)
        if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _reset_peak_memory() -> int | None:
    """Make the peak of resident memory equal to its present size, and return that."""
    if sys.platform != "linux":
        return None
    # Freed pages that the allocator kept would hide the solver's first megabytes.
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return None
    return _peak_memory()


def _peak_memory() -> int:
    return _memory_status("VmHWM")


def _memory_status(field: str) -> int:
    kibibytes = Path("/proc/self/status").read_text().partition(f"{field}:")[2].split()[0]
    return 1024 * int(kibibytes)
