"""Many CVXPY problems: compiled in turn, solved in parallel, and unpacked in turn."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any, NamedTuple, TypeVar

import cvxpy

from .._calls.batch import solve_many
from .._driver.warm_start import has_point, misfit
from .._model.results import Result
from .run import Run, chosen_options

_T = TypeVar("_T")
_COMPILER_KEYWORDS = ("gp", "enforce_dpp", "ignore_dpp", "canon_backend")
_FAILURES = (-7, -10)


class _Job(NamedTuple):
    problem: Any
    chain: Any
    inverse_data: Any
    run: Run


def solve_batch(
    solver: Any, problems: Iterable[Any], executor: Executor | None, keywords: dict[str, Any]
) -> list[float | Exception]:
    """See `coneprog.cvxpy.solve_many`."""
    if not isinstance(problems, Iterable):
        raise TypeError(f"problems must be a list of problems, not {type(problems).__name__}")
    is_warm = keywords.pop("warm_start", True)
    compiler = {name: keywords.pop(name) for name in _COMPILER_KEYWORDS if name in keywords}
    chosen = chosen_options(keywords)

    def compiled(problem: Any) -> _Job | float:
        if not isinstance(problem, cvxpy.Problem):
            raise TypeError(f"expected a cvxpy.Problem, not {type(problem).__name__}")
        if not problem.variables():  # CVXPY evaluates it without a solver.
            return float(problem.solve(solver=solver, **compiler))
        data, chain, inverse = problem.get_problem_data(solver, solver_opts=keywords, **compiler)
        return _Job(problem, chain, inverse, Run(data, chosen, problem._solver_cache))

    prepared = [_or_error(compiled, problem) for problem in problems]
    alike: dict[str, list[Run]] = {}  # The defaults depend on the problem.
    for run in (job.run for job in prepared if isinstance(job, _Job)):
        alike.setdefault(repr(vars(run.options)), []).append(run)
    results: dict[Run, Result | Exception] = {}
    for runs in alike.values():
        starts = [_start(run) if is_warm else None for run in runs]
        data = [run.problem for run in runs]
        solved = solve_many(data, runs[0].options, executor, warmstarts=starts)
        results.update(zip(runs, solved, strict=True))
    return [
        _or_error(_unpacked, job, results[job.run]) if isinstance(job, _Job) else job
        for job in prepared
    ]


def _start(run: Run) -> Result | None:
    last = run.solver._last
    return None if last is None or misfit(run.problem, last) else last


def _unpacked(job: _Job, result: Result | Exception) -> float:
    if isinstance(result, Exception):
        raise result
    if result.exitflag in _FAILURES and job.run.problem.integrality is None:
        result = job.run.solver.solve(False)  # It has a remedy that is for CVXPY alone.
    elif has_point(result):
        job.run.solver._last = result
    job.problem.unpack_results(job.run.judged(result), job.chain, job.inverse_data)
    value: float = job.problem.value
    return value


def _or_error(function: Callable[..., _T], *arguments: Any) -> _T | Exception:
    try:
        return function(*arguments)
    except Exception as error:
        return error
