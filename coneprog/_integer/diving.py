"""A quick descent from a node to a feasible point, which proves nothing and leaves no nodes."""

import math

import numpy as np

from .frontier import Node
from .relaxation import Relaxations

# Each round settles this share of the fractional variables, so a dive takes few solves.
_SHARE = 0.25
_MOST_ROUNDS = 40


def dive(relaxations: Relaxations, node: Node) -> None:
    """Fix the variables with the largest fractions above, and solve again, until all are whole.

    Rounding up makes a choice and rounding down only rules one out, so up ends sooner. After a
    failure, one variable is rounded up alone, and then down.
    """
    model, progress = relaxations.model, relaxations.progress
    box, x, start = node.box, node.x, node.start
    assert x is not None
    for _ in range(_MOST_ROUNDS):
        fractional = np.flatnonzero(abs(x - x.round()) > progress.options.IntegerTolerance)
        if not fractional.size:
            relaxations.complete(x.round())
            return
        order = fractional[np.argsort(-(x[fractional] % 1), kind="stable")]
        count = math.ceil(_SHARE * order.size)
        for raised, lowered in [(count, 0), (1, 0), (0, 1)][count == 1 :]:
            trial = box.copy()
            trial.ub[order[:lowered]] = np.floor(x[order[:lowered]])
            tight = model.tightened(trial) if lowered else None
            for variable in order[:raised]:
                if (value := math.ceil(x[variable])) <= trial.ub[variable]:
                    trial = trial.copy()
                    trial.lb[variable] = trial.ub[variable] = max(trial.lb[variable], value)
                    if (further := model.tightened(trial)) is None:
                        break
                    trial = tight = further
            if tight is not None:
                relaxed = relaxations.solve(tight, start)
                if relaxed.result.exitflag == 1 and relaxed.bound < progress.cutoff:
                    break
        else:
            return
        box, start = tight, relaxed.result
        x = start.x[model.integers].clip(*box)
