"""Print each case that is not solved, and the totals."""

import argparse
import time
from collections import Counter, defaultdict

from . import cases, grade


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.verdicts.families", description=__doc__)
    parser.add_argument("glob", nargs="?", default="*", help="of a family's name or of a kind")
    parser.add_argument("--seeds", type=int, default=1, help="how many at each magnitude")
    arguments = parser.parse_args()
    chosen = cases(arguments.glob, arguments.seeds)
    if not chosen:
        parser.error(f"no family or kind matches {arguments.glob!r}")
    start, counts = time.perf_counter(), defaultdict(Counter)
    for case in chosen:
        outcome = grade(case)
        counts[f"{case.family.kind} at {case.tolerance:g}"][outcome.grade] += 1
        if outcome.grade != "solved":
            print(outcome, flush=True)
    total = sum(counts.values(), Counter())
    for label, count in [*counts.items(), ("total", total)]:
        grades = "  ".join(f"{count[name]:4} {name}" for name in ("solved", "missed", "wrong"))
        print(f"{label:22}{grades}  {count['solved'] / count.total():7.1%}")
    print(f"{time.perf_counter() - start:.1f} s")
    return int(total["wrong"] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
