"""Pseudo-costs: how much the objective has risen for each unit that a variable was moved."""

from typing import Any

import numpy as np

from .._model.arrays import Vector

# A gain counts as at least this share of the largest, so that one side alone can still decide.
_LEAST_GAIN = 1e-6


class PseudoCosts:
    """Row 0 of each array is for branching down, and row 1 for branching up."""

    def __init__(self, count: int) -> None:
        self._sums = np.zeros((2, count))
        self._counts = np.zeros((2, count))

    def learn(self, variable: int, side: int, gain: float, distance: float) -> None:
        self._sums[side, variable] += gain / distance
        self._counts[side, variable] += 1

    def is_reliable(self, variable: int, needed: int) -> bool:
        return bool(self._counts[:, variable].min() >= needed)

    def gains(self, variables: Any, fractions: Vector) -> Any:
        """The expected rise on each side. A variable without a history is taken as average."""
        sums, counts = self._sums[:, variables], self._counts[:, variables]
        if counts.all():
            rates = sums / counts
        else:
            average = self._sums.sum() / max(self._counts.sum(), 1) or 1.0
            rates = np.where(counts > 0, sums / np.maximum(counts, 1), average)
        rates[0] *= fractions
        rates[1] *= 1 - fractions
        return rates


def score(gains: Any, unit: float) -> Any:
    """The product rule of Achterberg (2007), for gains down and up of about this size."""
    least = _LEAST_GAIN * unit
    return np.maximum(gains[0], least) * np.maximum(gains[1], least)
