"""One solver's result on one problem, and the JSON lines that hold them."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path


@dataclass(frozen=True)
class Record:
    """The run that counts. `size` is variables plus nonzeros, and `memory` is in bytes."""

    set: str
    problem: str
    file: str
    solver: str
    size: int
    outcome: str = "missed"
    ever_wrong: bool = False
    note: str = ""
    tolerance: float = 0.0
    iterations: int = 0
    seconds: float = 0.0
    memory: int | None = None

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    def __str__(self) -> str:
        return (
            f"{self.set + '/' + self.problem:<36} {self.solver:<10} {self.outcome:<6} "
            f"{self.tolerance:.0e} {self.iterations:>5} it {self.seconds:9.4f} s  {self.note}"
        )


def read_records(paths: Iterable[Path]) -> list[Record]:
    """Read result files. A later run of a solver on a problem replaces an earlier one."""
    latest = {}
    for path in paths:
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), start=1):
            try:
                record = Record(**json.loads(line))
            except (TypeError, ValueError) as error:
                raise ValueError(f"{path}, line {number}: not a benchmark result") from error
            latest[record.set, record.problem, record.solver] = record
    return list(latest.values())
