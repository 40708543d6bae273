"""The figures that compare solvers on a group of problems."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import geometric_mean

from .records import Record
from .solvers import OURS

# One solver's records, by the problem's set and name.
Runs = dict[tuple[str, str], Record]

# HiGHS is reported beside the interior-point peers, and is never the "best peer".
NOT_INTERIOR_POINT = {"highs"}


def by_solver(records: Iterable[Record]) -> dict[str, Runs]:
    """Group records by solver, ours first."""
    groups: dict[str, Runs] = defaultdict(dict)
    for record in sorted(
        records, key=lambda record: (record.solver != OURS, not is_ours(record.solver))
    ):
        groups[record.solver][record.set, record.problem] = record
    return dict(groups)


def is_ours(solver: str) -> bool:
    return solver.partition(":")[0] == OURS


def solved(runs: Runs) -> Runs:
    return {key: record for key, record in runs.items() if record.outcome == "solved"}


def fastest(candidates: Iterable[Runs]) -> Runs:
    """Return, for each problem that any candidate solves, the fastest such run."""
    best: Runs = {}
    for runs in candidates:
        for key, record in solved(runs).items():
            if key not in best or record.seconds < best[key].seconds:
                best[key] = record
    return best


def best_peer(solvers: dict[str, Runs]) -> Runs:
    return fastest(
        runs
        for name, runs in solvers.items()
        if not is_ours(name) and name not in NOT_INTERIOR_POINT
    )


def both_solve(first: Runs, second: Runs) -> list[tuple[Record, Record]]:
    second = solved(second)
    return [(record, second[key]) for key, record in solved(first).items() if key in second]


def time_ratio(top: Runs, bottom: Runs) -> float | None:
    """Return the geometric mean of top's time over bottom's, on the problems that both solve."""
    return _mean([a.seconds / b.seconds for a, b in both_solve(top, bottom)])


def worst_pair(ours: Runs, peer: Runs) -> tuple[Record, Record] | None:
    """Return the two runs on the problem where our time over the peer's is largest."""
    return max(both_solve(ours, peer), key=lambda p: p[0].seconds / p[1].seconds, default=None)


def iteration_ratio(top: Runs, bottom: Runs) -> float | None:
    """Return the like of `time_ratio` for iterations."""
    return _mean([_iterations(a) / _iterations(b) for a, b in both_solve(top, bottom)])


def mean_iterations(runs: Runs) -> float | None:
    return _mean([_iterations(record) for record in solved(runs).values()])


def _iterations(record: Record) -> int:
    # A problem solved by presolve or by the start point would zero a geometric mean.
    return max(record.iterations, 1)


def _mean(values: list[float]) -> float | None:
    return geometric_mean(values) if values else None
