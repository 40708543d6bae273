"""Solves a corpus with and without `Polish`: how often it is kept, what it gains, what it costs."""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

import coneprog
from coneprog import Problem, Result

from .arguments import builder
from .corpus import MAX_SIZE
from .grading import Reference, read_references
from .report import table

MEASURES = ("primalfeasibility", "dualfeasibility", "dualitygap")
# An interior point has a primal measure of exactly 0, so a rise that ends below this is rounding.
ROUNDING = 2e-14
FULL_PRECISION = 1e-12
# The two solves take turns for this long, within this many rounds, and the best of each counts.
REPEAT_SECONDS, MOST_ROUNDS = 0.1, 5
HEADER = [
    "Set",
    "Solved",
    "Kept",
    "Within 1e-12",
    "Worse",
    "Median measure, plain",
    "Polished",
    "Added time",
    "Of the sum",
    "Largest",
]


class Comparison(NamedTuple):
    """Of one problem. Each pair is without and with polishing, and the measures are `verify`'s."""

    set: str
    name: str
    is_kept: bool
    is_worse: bool
    largest_measure: tuple[float, float]
    seconds: tuple[float, float]

    @property
    def ratio(self) -> float:
        return self.seconds[1] / self.seconds[0]

    def __str__(self) -> str:
        verdict = "WORSE" if self.is_worse else "kept" if self.is_kept else "dropped"
        before, after = self.largest_measure
        times = f"{1e3 * self.seconds[0]:.1f} ms {self.ratio - 1:+.0%}"
        return f"{self.set} {self.name}: {verdict}, {before:.0e} to {after:.0e}, {times}"


def compare(
    reference: Reference, problem: Problem, arguments: argparse.Namespace
) -> Comparison | None:
    """None unless the plain solve is optimal within the time limit."""
    build, clock = builder(problem), time.process_time if arguments.cpu else time.perf_counter
    options = {"Display": "off", "Threads": int(arguments.cpu)}
    settings = options | {"MaxTime": arguments.time_limit}, options | {"Polish": True}
    results: dict[int, Result] = {}
    best, began = [float("inf")] * 2, clock()
    for _ in range(MOST_ROUNDS):
        for k, setting in enumerate(settings):
            start = clock()
            results[k] = coneprog.coneprog(build(), setting)
            best[k] = min(best[k], clock() - start)
            if results[0].exitflag != 1:
                return None
        if clock() - began > REPEAT_SECONDS:
            break
    checks = [coneprog.verify(problem, result) for result in results.values()]
    before, after = ([getattr(check, name) for name in MEASURES] for check in checks)
    is_worse = not all(new <= max(old, ROUNDING) for old, new in zip(before, after, strict=True))
    return Comparison(
        reference.set,
        reference.name,
        results[1].output.polished,
        is_worse or checks[0].ok > checks[1].ok,
        (max(before), max(after)),
        (best[0], best[1]),
    )


def comparisons(references: list[Reference], arguments: argparse.Namespace) -> Iterator[Comparison]:
    for reference in references:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Integer variables are relaxed on purpose.
            problem = coneprog.read(reference.path, max_size=MAX_SIZE)
        found = compare(reference, problem, arguments)
        print(found or f"{reference.set} {reference.name}: skipped", file=sys.stderr, flush=True)
        if found:
            yield found


def row(title: str, group: Sequence[Comparison]) -> list[object]:
    """The added time is a geometric mean, and then that of all the solves together."""
    plain, polished = (sum(each.seconds[k] for each in group) for k in range(2))
    ratios = [each.ratio for each in group]
    return [
        title,
        len(group),
        sum(each.is_kept for each in group),
        sum(each.largest_measure[1] <= FULL_PRECISION for each in group),
        sum(each.is_worse for each in group),
        *(f"{median(each.largest_measure[k] for each in group):.0e}" for k in range(2)),
        *(f"{ratio - 1:.0%}" for ratio in (geometric_mean(ratios), polished / plain, max(ratios))),
    ]


def _is_chosen(reference: Reference, arguments: argparse.Namespace) -> bool:
    is_usual = not reference.set.startswith("mi_") and not reference.set.endswith("_large")
    return (
        reference.expected == "optimal"
        and (reference.set in arguments.sets if arguments.sets else is_usual)
        and any(fnmatch(reference.name, pattern) for pattern in arguments.problems)
    )


def main(argv: Sequence[str] | None = None) -> None:
    """Log each problem on standard error as it comes, then print the table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.polish", description=__doc__)
    add = parser.add_argument
    add("corpus", type=Path, help="the corpus folder")
    add("--sets", nargs="+", metavar="SET", help="default: all but the large and integer ones")
    add("--problems", nargs="+", default=["*"], metavar="GLOB", help="patterns for their names")
    add("--every", type=int, default=1, metavar="K", help="take every K-th problem")
    add("--time-limit", type=float, default=2, metavar="SECONDS", help="skip longer solves (2)")
    add("--cpu", action="store_true", help="CPU time on one thread, for a busy machine")
    arguments = parser.parse_args(argv)
    if not (arguments.every > 0 and arguments.time_limit > 0):
        parser.error("--every and --time-limit must be positive")
    try:
        chosen = [each for each in read_references(arguments.corpus) if _is_chosen(each, arguments)]
    except OSError as error:
        parser.error(str(error))
    chosen = chosen[:: arguments.every]
    if not (found := list(comparisons(chosen, arguments))):
        parser.error("no chosen problem was solved")
    sets = dict.fromkeys(each.set for each in found)
    rows = [row(name, [each for each in found if each.set == name]) for name in sets]
    print(table(HEADER, [*rows, row("all", found)]))
    print(f"\nSkipped, as not optimal in {arguments.time_limit:g} s: {len(chosen) - len(found)}")


if __name__ == "__main__":
    main()
