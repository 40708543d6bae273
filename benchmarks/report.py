"""Summarises result files of benchmarks.corpus in Markdown, and plots a performance profile."""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from .comparison import (
    Runs,
    best_peer,
    both_solve,
    by_solver,
    fastest,
    is_ours,
    iteration_ratio,
    mean_iterations,
    solved,
    time_ratio,
    worst_pair,
)
from .records import Record, read_records
from .solvers import OURS

LONG_SECONDS = 1.0
# A peer wins clearly where it takes a noticeable time and we take this factor longer.
NOTICEABLE_SECONDS = 0.1
CLEAR_FACTOR = 1.5
LARGEST_COUNT = 5
BEST_PEER = "best peer"
# The sets that the summary pools, and whom it holds us against on them.
GROUPS = (
    (("socp", "socp_relaxed"), BEST_PEER),
    (("powerflow", "socp_large"), "clarabel"),
    (("lp", "lp_large"), BEST_PEER),
    (("qp",), BEST_PEER),
    (("qp_large",), BEST_PEER),
    (("exp", "pow"), BEST_PEER),
)
# The summary counts the problems on which we take this many times as long as the best peer.
SLOW_FACTOR = 2


def markdown(records: Sequence[Record], *, pooled: bool = False) -> str:
    """Return a summary, then one section for each set, or one for all of them together."""
    sets = list(dict.fromkeys(record.set for record in records))
    parts = list(_summary(records))
    for group in [sets] if pooled else [[name] for name in sets]:
        parts.append(f"## {', '.join(group)}")
        parts += _section(by_solver(record for record in records if record.set in group))
    return "\n\n".join(parts)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Lay out a Markdown table whose first column holds names and the others numbers."""
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2f}"
    return "" if value is None else str(value).replace("|", r"\|")


def _summary(records: Sequence[Record]) -> Iterator[str]:
    rows = []
    for sets, rival in GROUPS:
        solvers = by_solver(record for record in records if record.set in sets)
        if ours := solvers.get(OURS):
            peer = best_peer(solvers) if rival == BEST_PEER else solvers.get(rival, {})
            names = ", ".join(dict.fromkeys(name for name, _ in ours))
            wrong = sum(record.outcome == "wrong" for record in ours.values())
            counts = [f"{len(solved(ours))} of {len(ours)}", wrong]
            rows.append(
                [names, *counts, rival, len(both_solve(peer, ours)), time_ratio(peer, ours)]
            )
    if rows:
        yield "## Summary"
        yield table(["Sets", "Solved", "Wrong", "Against", "Both solve", "Speed-up"], rows)
        yield from _worst_case(by_solver(records))


def _worst_case(solvers: dict[str, Runs]) -> Iterator[str]:
    ours, best = solvers.get(OURS, {}), best_peer(solvers)
    if worst := worst_pair(ours, best):
        us, peer = worst
        slow = sum(a.seconds > SLOW_FACTOR * b.seconds for a, b in both_solve(ours, best))
        yield (
            f"Largest time over the best interior-point peer's: {us.seconds / peer.seconds:.2f} "
            f"(`{us.problem}`, {peer.solver}). Problems above {SLOW_FACTOR}: {slow}."
        )


def _section(solvers: dict[str, Runs]) -> Iterator[str]:
    name, first = next(iter(solvers.items()))
    yield _overview(solvers, name)
    if is_ours(name):
        if remarks := [*_special_ratios(solvers, first), *_failures(solvers)]:
            yield "\n".join(f"- {remark}" for remark in remarks)
        yield from _worst_case(solvers)
        yield from _peer_wins(first, best_peer(solvers))
    yield f"Peak memory in MB on the {LARGEST_COUNT} largest problems:"
    yield _memory(solvers, first)


def _overview(solvers: dict[str, Runs], name: str) -> str:
    def against_first(runs: Runs) -> list[object]:
        first = solvers[name]
        if runs is first:
            return [None] * 3
        return [len(both_solve(runs, first)), iteration_ratio(runs, first), time_ratio(runs, first)]

    rows = [
        [
            solver,
            f"{len(solved(runs))} of {len(runs)}",
            sum(record.outcome == "wrong" for record in runs.values()),
            mean_iterations(runs),
            *against_first(runs),
        ]
        for solver, runs in solvers.items()
    ]
    if is_ours(name) and (best := best_peer(solvers)):
        rows.append(["best peer", len(best), None, mean_iterations(best), *against_first(best)])
    header = ["Solver", "Solved", "Wrong", "Iterations", "Both solve"]
    return table([*header, f"Iterations over {name}'s", f"Speed-up of {name}"], rows)


def _special_ratios(solvers: dict[str, Runs], ours: Runs) -> Iterator[str]:
    def ratio(label: str, top: Runs, bottom: Runs) -> Iterator[str]:
        if pairs := both_solve(top, bottom):
            yield f"{label}: {time_ratio(top, bottom):.2f} ({len(pairs)} in common)."

    long = {k: run for k, run in solvers.get("clarabel", {}).items() if run.seconds > LONG_SECONDS}
    yield from ratio(f"Speed-up over clarabel where it takes over {LONG_SECONDS:g} s", long, ours)
    sdplib = {k: run for k, run in solvers.get("sdpa", {}).items() if ".dat-s" in run.file}
    yield from ratio("Speed-up over sdpa on the files in its format", sdplib, ours)
    if "sdpa" in solvers and "clarabel" in solvers:
        faster = fastest([solvers["sdpa"], solvers["clarabel"]])
        yield from ratio("Speed-up over the faster of sdpa and clarabel", faster, ours)
    explicit = fastest(runs for name, runs in solvers.items() if _is_explicit_choice(name))
    yield from ratio(
        "Time of auto over the best explicit LinearSolver", solvers.get(OURS, {}), explicit
    )


def _is_explicit_choice(solver: str) -> bool:
    """Tell whether a run of ours differs from the default in its LinearSolver alone."""
    option, _, value = solver.lower().partition("=")
    return option == f"{OURS}:linearsolver" and value != "auto" and "," not in value


def _failures(solvers: dict[str, Runs]) -> Iterator[str]:
    for name in filter(is_ours, solvers):
        for run in solvers[name].values():
            if run.outcome != "solved":
                yield f"{name}, {run.outcome}: `{run.problem}`, {run.note}."
            elif run.ever_wrong:
                yield f"{name}, wrong until run at {run.tolerance:.0e}: `{run.problem}`."


def _peer_wins(ours: Runs, best: Runs) -> Iterator[str]:
    rows = [
        [f"`{us.problem}` ({peer.solver})", peer.seconds, us.seconds, us.seconds / peer.seconds]
        for us, peer in both_solve(ours, best)
        if peer.seconds > NOTICEABLE_SECONDS and us.seconds > CLEAR_FACTOR * peer.seconds
    ]
    if best:
        yield (
            f"Problems that take the best peer over {NOTICEABLE_SECONDS:g} s and us over "
            f"{CLEAR_FACTOR:g} times as long: {len(rows)}."
        )
    if rows:
        yield table(["Problem", "Peer, s", "Ours, s", "Ratio"], rows)


def _memory(solvers: dict[str, Runs], first: Runs) -> str:
    def megabytes(run: Record | None) -> str | None:
        return None if run is None or run.memory is None else f"{run.memory / 1e6:.1f}"

    largest = sorted(first, key=lambda key: -first[key].size)[:LARGEST_COUNT]
    rows = [
        [f"`{first[key].problem}`", *(megabytes(runs.get(key)) for runs in solvers.values())]
        for key in largest
    ]
    return table(["Problem", *solvers], rows)


def main(argv: Sequence[str] | None = None) -> None:
    """Print the report."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.report", description=__doc__)
    add = parser.add_argument
    add("results", nargs="+", type=Path, help="later results replace earlier ones")
    add("--sets", nargs="+", metavar="SET", help="default: all")
    add("--solvers", nargs="+", metavar="SOLVER", help="default: all")
    add("--pooled", action="store_true", help="treat the sets as one")
    add("--plot", type=Path, metavar="IMAGE", help="save the performance profiles here")
    arguments = parser.parse_args(argv)
    try:
        records = read_records(arguments.results)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    if arguments.sets:
        records = [record for record in records if record.set in arguments.sets]
    if arguments.solvers:
        records = [record for record in records if record.solver in arguments.solvers]
    if not records:
        parser.error("no results match")
    print(markdown(records, pooled=arguments.pooled))
    if arguments.plot:
        from .profiles import draw

        draw(records, pooled=arguments.pooled).savefig(arguments.plot, dpi=110)


if __name__ == "__main__":
    main()
