"""Many problems at once, on threads or on any executor."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

from .._driver.log import Callback
from .._driver.threads import limited_blas, usable_cores
from .._model.arrays import is_absent
from .._model.options import Options, OptionsInput, as_options
from .._model.problem import Problem, as_problem
from .._model.results import Result
from .dispatch import solve

_T = TypeVar("_T")
_PROGRESS_DELAY = 1.0  # seconds before a batch counts as long and gets a progress bar
# A problem with fewer numbers than this ends soon by itself. It is not watched for Ctrl-C, since
# taking the GIL in each of its short iterations would hold up the other threads.
_WATCHED_SIZE = 10_000


def solve_many(
    problems: Iterable[Problem | Mapping[str, Any]],
    options: OptionsInput = None,
    executor: Executor | None = None,
    *,
    warmstarts: Iterable[Result | None] | None = None,
) -> list[Result | Exception]:
    """Solve independent problems in parallel, and return their results in order.

    A problem that raises, such as a mapping with bad data, has its exception in the place of
    its result. Nothing is printed unless the options set `Display`, but a long batch shows a
    progress bar if standard error is a terminal.

    Args:
        problems: `Problem` objects, or mappings with MATLAB's fields.
        options: For all problems; by default each uses those that it carries. `Threads` limits
            the whole batch, or with an executor each solve, where it defaults to 1.
        executor: Any `concurrent.futures.Executor`, which is left open. By default a pool with
            a thread for each core.
        warmstarts: For each problem an earlier result to start from, or None.
    """
    if isinstance(problems, (Problem, Mapping, str)) or not isinstance(problems, Iterable):
        raise TypeError(f"problems must be a list of problems, not {type(problems).__name__}")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must be an Executor, not {type(executor).__name__}")
    shared = None if is_absent(options) else as_options(options)
    problems = list(problems)
    starts = [None] * len(problems) if warmstarts is None else list(warmstarts)
    if len(starts) != len(problems) or not all(isinstance(s, Result | None) for s in starts):
        raise ValueError(f"warmstarts must hold {len(problems)} entries, each a result or None")
    batch = list(zip(problems, starts, strict=True))
    if executor is not None:
        return _gather(executor, batch, shared, 1, None)
    if not batch:
        return []

    threads = min((shared and shared.Threads) or sys.maxsize, usable_cores())
    workers = min(threads, len(batch))
    # Only the main thread sees Ctrl-C, so the running solves learn of it through their callback.
    is_over = threading.Event()
    with limited_blas(threads // workers), ThreadPoolExecutor(workers, "coneprog") as pool:
        try:
            return _gather(pool, batch, shared, threads // workers, lambda _: is_over.is_set())
        finally:
            is_over.set()


def _gather(
    executor: Executor,
    batch: list[tuple[Problem | Mapping[str, Any], Result | None]],
    options: Options | None,
    threads: int,
    callback: Callback | None,
) -> list[Result | Exception]:
    futures: list[Future[Result]] = []
    try:
        for problem, start in batch:
            # Dask runs equal calls once, and would hand out one result object for all of them.
            task = problem, start, options, threads, callback, os.urandom(16)
            try:
                futures.append(executor.submit(_solve_one, *task))
            except Exception as error:  # It cannot be pickled, or the executor has broken down.
                futures.append(Future())
                futures[-1].set_exception(error)
        with _progress(futures) as pending:
            return [_outcome(future) for future in pending]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def _solve_one(
    given: Problem | Mapping[str, Any],
    start: Result | None,
    options: Options | None,
    threads: int,
    callback: Callback | None,
    _token: bytes,
) -> Result:
    problem = as_problem(given)
    options = as_options(problem.options if options is None else options)
    vars(options).setdefault("Display", "off")
    options.Threads = options.Threads or threads
    is_watched = problem.integrality is not None or _size(problem) >= _WATCHED_SIZE
    return solve(problem, options, warmstart=start, callback=callback if is_watched else None)


def _size(problem: Problem) -> int:
    parts = [problem.f, problem.A, problem.Aeq, problem.H]
    parts += [cone.A for cone in problem.socConstraints]
    parts += [part for block in problem.cones for part in (block.G, block.h)]
    return sum(part.size for part in parts if part is not None)


def _outcome(future: Future[Result]) -> Result | Exception:
    try:
        return future.result()
    except Exception as error:
        return error


@contextlib.contextmanager
def _progress(items: list[_T]) -> Iterator[Iterable[_T]]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield items
        return
    from tqdm import tqdm  # Slow to import, and only terminals need it.

    with tqdm(items, "coneprog", unit=" problems", delay=_PROGRESS_DELAY, leave=False) as bar:
        yield bar
