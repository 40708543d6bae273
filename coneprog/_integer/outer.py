"""Outer approximation: HiGHS picks integers within the envelope, and their cones refine it."""

import math
from typing import Any

import numpy as np

from .._model.arrays import Vector
from .envelope import Envelope
from .highs import Highs
from .relaxation import Relaxations

# Cuts that differ by less than this are taken as one. The gap between two is its square over 8.
FINE, COARSE = 1e-3, 0.1
# A master is solved to this share of the search's gap, and at the end of the gap that is asked for.
_GAP_SHARE = 0.02
_FINAL_SHARE = 0.3
# HiGHS's tolerances are absolute, so the objective is scaled to about this size.
_OBJECTIVE_SIZE = 100
# HiGHS drops coefficients below 1e-9, and beside any above this its tolerances mean nothing.
_LARGEST_COEFFICIENT = 1e8
# Seconds for each coefficient at a master's root, and at each of its nodes, roughly.
_ROOT_WORK = 1e-4
_NODE_WORK = 1e-6
# A master that meets its node limit is begun anew, so the limit grows fast.
_LIMIT_GROWTH = 4
_MOST_NODES = 2**31 - 1
# The trees find good points sooner than those heuristics of HiGHS that are searches themselves.
_OPTIONS = {"threads": 1, "mip_pscost_minreliable": 2} | {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")
}


class OuterApproximation:
    """Each step takes in the answer to one master problem, and poses the next.

    Attributes:
        bound, work, is_exhausted: As for each `Method`.
    """

    def __init__(self, relaxations: Relaxations, patience: float) -> None:
        """`patience` is the work that the first master may take."""
        self.relaxations, self.model = relaxations, relaxations.model
        self.progress = relaxations.progress
        self.bound, self.work, self.is_exhausted = -math.inf, 0.0, False
        self._patience = patience
        self._highs: Highs | None = None
        self._tried: set[bytes] = set()
        self._tightness = _GAP_SHARE
        self._answer: dict[str, Any] | None = None

    def step(self) -> None:
        if self._highs is None:
            self._highs, self._envelope = Highs(), Envelope(self.model)
            self._envelope.enclose()
        else:
            self._take(self._answer or self._highs.receive(self.progress.check))
        if not (self.is_exhausted or self.progress.is_finished):
            self._pose(self._highs)

    def close(self) -> None:
        if self._highs is not None:
            self._highs.close()

    def _pose(self, highs: Highs) -> None:
        progress, envelope = self.progress, self._envelope
        samples = self.relaxations.samples
        for result in samples:
            envelope.support(result, COARSE)
        samples.clear()
        if progress.x is not None:
            self._learn(progress.x[self.model.integers])
        rows, lower, upper = envelope.constraints()
        sizes = abs(rows.data)
        if (sizes > _LARGEST_COEFFICIENT).any() or (sizes * _LARGEST_COEFFICIENT < 0.1).any():
            self.is_exhausted = True
            return
        known = [abs(value) for value in (progress.value, progress.bound) if math.isfinite(value)]
        size = max(known[0] if known else 0.0, abs(envelope.costs).max() / _OBJECTIVE_SIZE) or 1.0
        self._scale, self._cutoff = _OBJECTIVE_SIZE / size, progress.cutoff
        self._entries = rows.nnz + rows.shape[1]
        nodes = math.ceil(self._patience / (_NODE_WORK * self._entries))
        self._most_nodes = int(min(nodes, progress.nodes_left(), _MOST_NODES))
        gap = 0.0 if envelope.is_exact else min(progress.value - progress.bound, size)
        least = _FINAL_SHARE * progress.allowed_gap(size)
        costs = envelope.costs * self._scale
        options = {
            "time_limit": progress.time_left(),
            "node_limit": self._most_nodes,
            "mip_rel_gap": max(self._tightness * gap, least * (self._tightness > 0)) / size,
            "objective_bound": self._cutoff * self._scale,
            **_OPTIONS,
        }
        integrality = np.zeros(costs.size)
        integrality[self.model.integers] = 1
        highs.send(
            c=costs,
            integrality=integrality,
            bounds=(envelope.lb, envelope.ub),
            constraints=(rows, lower, upper),
            options=options,
        )
        self.work += _ROOT_WORK * self._entries
        # Waiting here changes no result: the answer is only used at the next step.
        self._answer = None
        if progress.options.Threads == 1:
            self._answer = highs.receive(progress.check) or {"x": None, "message": ""}

    def _take(self, answer: dict[str, Any] | None) -> None:
        progress = self.progress
        if answer is not None and answer["message"].startswith("The problem is infeasible"):
            self.bound = max(self.bound, self._cutoff)
            self.is_exhausted = True
            return
        if answer is None or (answer["x"] is None and "limit" not in answer["message"]):
            self.is_exhausted = True
            return
        nodes = self._most_nodes if answer["x"] is None else max(answer["mip_node_count"], 1)
        progress.nodes += min(nodes, progress.nodes_left(0))
        self.work += _NODE_WORK * self._entries * nodes
        is_cut_short = answer["status"] != 0
        self._patience *= _LIMIT_GROWTH if is_cut_short else 1
        if (u := answer["x"]) is None:
            return
        integers = self.model.integers
        values = u[integers].round().clip(self._envelope.lb[integers], self._envelope.ub[integers])
        self.relaxations.offer(u[: self.model.problem.f.size], values)
        cuts = self._learn(values) + self._envelope.separate(u, FINE)
        bound = min(answer["mip_dual_bound"] / self._scale, self._cutoff)
        if bound > progress.value + progress.allowed_gap(progress.value):
            # A feasible point refutes it, so HiGHS is not to be trusted on this model.
            self.is_exhausted = True
            return
        self.bound = max(self.bound, bound)
        if not (cuts or is_cut_short):  # Only a closer solve of the same master can help.
            self.is_exhausted, self._tightness = not self._tightness, 0.0

    def _learn(self, values: Vector) -> int:
        """Solve with the integers at these values, and count the cuts that this gives."""
        if (key := (values + 0.0).tobytes()) in self._tried:
            return 0
        self._tried.add(key)
        before = self.progress.work
        result = self.relaxations.complete(values).result
        self.work += self.progress.work - before
        return self._envelope.support(result, FINE)
