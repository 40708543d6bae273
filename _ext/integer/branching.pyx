"""Branch and bound on the simplex method. It finds no points itself: it proposes whole values."""

cimport cython
from libc.math cimport INFINITY, ceil, fabs, floor, isfinite

from ..linalg.vector cimport copy
from .propagation cimport Propagator
from .simplex cimport CUT_OFF, FEASIBLE, UNFINISHED, Ending, Simplex

from heapq import heappop, heappush

import numpy as np

cdef enum:
    # A solve allows the cones less violation at each of these levels.
    LEVELS = 9
cdef double LOOSEST = 0.1
cdef double TIGHTENING = 1 / 6.0
# It ends at a level that usually loses less than this share of the room below the cutoff.
cdef double LOSS_SHARE = 0.1
# One node in so many goes through all levels, to learn those losses, with this weight.
cdef int SURVEY = 64
cdef double LEARNING = 0.2
# A solve fails after this many pivots for each variable, at one level.
cdef int PIVOTS = 50
# A variable's pseudo-costs are trusted after this many branchings each way.
cdef int RELIABLE = 4
# Strong branching at a node ends after this many variables in a row that are no better.
cdef int LOOKAHEAD = 4
# The search stays with a child whose bound is within this share of the gap from the least,
cdef double PLUNGE = 0.5
# and in one plunge of so many with any child, which finds points.
cdef int DIVE = 16
# A gain counts as at least this share of the room, so that one side alone can still decide.
cdef double LEAST_GAIN = 1e-6
# A bound that exceeds a possible objective by less than this share of a step is not rounded up.
cdef double STEP_MARGIN = 1e-3


@cython.final
@cython.trashcan(True)
cdef class Node:
    """Its parent's box with new limits on one integer."""

    cdef Node parent
    cdef int variable
    cdef double lb, ub
    cdef double bound
    # If it came from branching: the parent's objective, and how far the variable was moved up.
    cdef double origin, shift


@cython.final
cdef class LinearTree:
    """The simplex's first variables are the `integers` of the propagator, whose box is `lb`, `ub`.

    The objective less the simplex's constant is a multiple of `step`, unless that is 0. With
    `most_nodes` open, the search goes depth first.
    """

    cdef Simplex simplex
    cdef Propagator propagator
    cdef const Py_ssize_t[::1] integers
    cdef double[:, ::1] root, box, trial  # lower limits, and upper ones
    cdef double[:, ::1] gains, counts  # the sums behind the pseudo-costs, down and up
    cdef double[::1] x, scores
    cdef double[LEVELS] losses
    cdef list heap, stack
    cdef Node next, loaded  # `box` is that of the latter.
    cdef double cutoff, step, tolerance, objective
    cdef double floor  # the least bound of the parts that were closed
    cdef int count, level
    cdef long most_nodes, plunges
    cdef readonly long nodes

    def __init__(
        self, Simplex simplex not None, Propagator propagator not None, integers, lb, ub,
        double step, double tolerance, long most_nodes,
    ):
        self.simplex, self.propagator, self.integers = simplex, propagator, integers
        self.step, self.tolerance, self.most_nodes = step, tolerance, most_nodes
        self.root, self.box, self.trial = np.array([[lb, ub]] * 3)
        self.count = len(integers)
        self.gains, self.counts = np.zeros((2, 2, self.count))
        self.x, self.scores = np.zeros((2, self.count))
        self.heap, self.stack, self.floor = [], [], INFINITY
        self.next = self.child(None, 0, lb[integers[0]], ub[integers[0]])

    @property
    def work(self):
        """The entries read so far."""
        return self.spent()

    @property
    def bound(self):
        """That of all parts but those handed back."""
        cdef Node node
        cdef double least = min(self.floor, self.least_open())
        for node in self.stack:
            least = min(least, node.bound)
        return least if self.next is None else min(least, self.next.bound)

    @property
    def is_exhausted(self):
        return self.next is None and not self.heap and not self.stack

    def advance(self, double cutoff, double work, double nodes):
        """Search for about this much work, or until a node is handed back.

        That is one whose solution is whole or whose solve failed, as (lb, ub, bound, values).
        """
        cdef Node node
        self.cutoff, work, nodes = cutoff, work + self.spent(), nodes + self.nodes
        while self.spent() < work and self.nodes < nodes and not self.is_exhausted:
            node, self.next = self.next, None
            if node is None:
                node = self.stack.pop() if self.stack else heappop(self.heap)[2]
                self.plunges += 1
            if node.bound >= cutoff:
                self.floor = min(self.floor, node.bound)
                continue
            self.nodes += 1
            if self.load(node) and (handed := self.search(node)) is not None:
                return handed
        return None

    cdef double spent(self) noexcept:
        return self.simplex.work + self.simplex.tangents.work + 6 * self.propagator.work

    cdef double least_open(self):
        return self.heap[0][0] if self.heap else INFINITY

    cdef Node child(self, Node parent, int variable, double lb, double ub):
        cdef Node node = Node.__new__(Node)
        node.parent, node.variable, node.lb, node.ub = parent, variable, lb, ub
        node.bound = -INFINITY if parent is None else parent.bound
        return node

    cdef bint load(self, Node node) noexcept:
        """Make `box` that of a node, and say whether it is left with any point."""
        cdef Node link = node, known = self.loaded
        if known is None or node.parent is not known:
            copy(2 * self.box.shape[1], &self.root[0, 0], &self.box[0, 0])
            known = None
        while link is not known:
            self.restrict(self.box, link.variable, link.lb, link.ub)
            link = link.parent
        self.loaded = node
        return self.propagate(self.box)

    cdef void restrict(self, double[:, ::1] box, int variable, double lb, double ub) noexcept:
        cdef Py_ssize_t j = self.integers[variable]
        if lb > box[0, j] or ub < box[1, j]:
            box[0, j], box[1, j] = max(box[0, j], lb), min(box[1, j], ub)
            self.propagator.wake(j)

    cdef bint propagate(self, double[:, ::1] box) noexcept:
        """Tighten a box and give it to the simplex, unless it is empty."""
        cdef int i
        self.propagator.lb, self.propagator.ub = &box[0, 0], &box[1, 0]
        if not self.propagator.drain():
            return False
        for i in range(self.count):
            if box[0, self.integers[i]] > box[1, self.integers[i]]:
                return False
        for i in range(self.count):
            self.simplex.lower[i] = box[0, self.integers[i]]
            self.simplex.upper[i] = box[1, self.integers[i]]
        self.simplex.settle()
        return True

    cdef object search(self, Node node):
        """Close the loaded node, split it, or return what is to be handed back."""
        cdef Ending ending = self.solve()
        cdef int variable
        if ending == UNFINISHED:
            self.simplex.restart()
            ending = self.solve()
        if ending == UNFINISHED:
            return self.handed(node, None)
        if node.shift:
            self.learn(node.variable, node.shift, self.objective - node.origin)
        node.bound = max(
            node.bound,
            self.on_grid(self.simplex.bound if ending == CUT_OFF else self.simplex.prove()),
        )
        if ending == CUT_OFF or node.bound >= self.cutoff:
            self.floor = min(self.floor, node.bound)
            return None
        copy(self.count, self.simplex.value, &self.x[0])
        if self.is_whole():
            return self.handed(node, np.round(self.x))
        node = self.fixed_by_costs(node)
        variable = self.best_variable(node)
        if variable >= 0:
            self.split(node, variable)
        return None

    cdef tuple handed(self, Node node, values):
        lb, ub = np.asarray(self.box)[:, self.integers]
        return lb, ub, node.bound, values

    cdef Ending solve(self) noexcept:
        """Solve as closely as the decision at this node needs, and set `objective`."""
        cdef double[LEVELS] reached
        cdef bint is_survey = self.nodes % SURVEY == 1, is_close = False
        cdef Ending ending = FEASIBLE
        cdef int level, k
        for level in range(LEVELS):
            ending = self.solve_at(level)
            reached[level] = self.objective = min(self.simplex.objective(), self.cutoff)
            if ending != FEASIBLE:
                break
            if not is_close:
                self.level = level
                is_close = self.losses[level] <= LOSS_SHARE * self.room(self.objective)
            if is_close and not (is_survey or self.is_whole()):
                return FEASIBLE
        if ending == CUT_OFF:
            reached[level] = self.objective = self.cutoff
        if is_survey and ending != UNFINISHED and isfinite(self.objective):
            for k in range(level):
                self.losses[k] += (LEARNING if self.nodes > 1 else 1) * (
                    reached[level] - reached[k] - self.losses[k]
                )
        return ending

    cdef Ending solve_at(self, int level) noexcept:
        cdef double target = self.cutoff, constant = self.simplex.constant, steps
        cdef long pivots = PIVOTS * (self.simplex.n + LEVELS)
        if self.step and isfinite(target):  # Any bound above the last value below it will do.
            steps = ceil((target - constant) / self.step) - 1 + 2 * STEP_MARGIN
            target = min(target, constant + self.step * steps)
        with nogil:
            return self.simplex.solve(LOOSEST * TIGHTENING ** level, target, pivots)

    cdef double room(self, double objective) noexcept:
        """What the objective must rise by. Before there is a cutoff, a tenth is a fair guess."""
        return self.cutoff - objective if isfinite(self.cutoff) else fabs(objective) / 10

    cdef double on_grid(self, double bound) noexcept:
        cdef double constant = self.simplex.constant
        if not (self.step and isfinite(bound)):
            return bound
        return max(bound, constant + self.step * ceil((bound - constant) / self.step - STEP_MARGIN))

    cdef bint is_whole(self) noexcept:
        cdef int i
        for i in range(self.count):
            if self.is_fractional(i, self.simplex.value[i]):
                return False
        return True

    cdef inline bint is_fractional(self, int i, double value) noexcept:
        cdef Py_ssize_t j = self.integers[i]
        return (
            fabs(value - floor(value + 0.5)) > self.tolerance
            and self.box[0, j] < value < self.box[1, j]
        )

    cdef Node fixed_by_costs(self, Node node):
        """Cut off the values at which the multipliers alone lift the bound to the cutoff."""
        cdef double room = self.cutoff - self.simplex.bound, rate, reach, lb, ub
        cdef int i
        for i in range(self.count if isfinite(room) else 0):
            lb, ub, rate = self.simplex.lower[i], self.simplex.upper[i], self.simplex.reduced[i]
            if rate and fabs(rate) * (ub - lb) > room:
                reach = floor(room / fabs(rate))
                lb, ub = (lb, lb + reach) if rate > 0 else (ub - reach, ub)
                node = self.loaded = self.child(node, i, lb, ub)
                self.restrict(self.box, i, lb, ub)
                self.floor = min(self.floor, self.cutoff)
        if not self.propagate(self.box):
            self.loaded = None
        return node

    cdef void learn(self, int variable, double shift, double gain) noexcept:
        if isfinite(gain):
            self.gains[<int>(shift > 0), variable] += max(gain, 0.0) / fabs(shift)
            self.counts[<int>(shift > 0), variable] += 1

    cdef int best_variable(self, Node node) except -2:
        """Reliability branching (Achterberg, Koch and Martin 2005).

        Returns -1 if the node has been closed, or if `next` has become a part of it instead.
        """
        cdef double least = LEAST_GAIN * self.room(self.objective) or LEAST_GAIN
        cdef double[2] average, gain
        cdef double total, seen, shift, score, best_score = -1
        cdef int i, side, idle = 0, best = -1
        if self.loaded is None:
            return -1
        for side in range(2):
            total = seen = 0
            for i in range(self.count):
                total += self.gains[side, i]
                seen += self.counts[side, i]
            average[side] = total / seen if total else 1
        for i in range(self.count):
            self.scores[i] = -1
            if not self.is_fractional(i, self.x[i]):
                continue
            for side in range(2):
                seen, shift = self.counts[side, i], floor(self.x[i]) + side - self.x[i]
                gain[side] = fabs(shift) * (self.gains[side, i] / seen if seen else average[side])
            self.scores[i] = max(gain[0], least) * max(gain[1], least)
            if min(self.counts[0, i], self.counts[1, i]) >= RELIABLE:
                if self.scores[i] > best_score:
                    best, best_score = i, self.scores[i]
                self.scores[i] = -1
        while idle < LOOKAHEAD and (i := highest(self.scores)) >= 0:
            self.scores[i] = -1
            for side in range(2):
                gain[side] = self.probe(i, side)
                if gain[side] == INFINITY:
                    self.next = self.side_of(node, i, 1 - side)
                    return -1
            score = max(gain[0], least) * max(gain[1], least)
            best, best_score, idle = (i, score, 0) if score > best_score else (
                best, best_score, idle + 1
            )
        if best < 0:  # The fixings have moved every fractional variable.
            self.next = self.child(node, node.variable, node.lb, node.ub)
        return best

    cdef double probe(self, int variable, int side) noexcept:
        """The rise of the objective on one side, which is infinite if that side is now closed."""
        cdef double below = floor(self.x[variable]), shift = below + side - self.x[variable], gain
        cdef Ending ending
        copy(2 * self.box.shape[1], &self.box[0, 0], &self.trial[0, 0])
        self.restrict(
            self.trial, variable, below + 1 if side else -INFINITY, INFINITY if side else below
        )
        if not self.propagate(self.trial):
            return INFINITY
        ending = self.solve_at(self.level)
        if ending == CUT_OFF:
            self.floor = min(self.floor, self.on_grid(self.simplex.bound))
            self.learn(variable, shift, self.cutoff - self.objective)
            return INFINITY
        gain = min(self.simplex.objective(), self.cutoff) - self.objective
        self.learn(variable, shift, gain)
        return gain if isfinite(gain) else 0

    cdef Node side_of(self, Node node, int variable, int side):
        cdef double below = floor(self.x[variable])
        cdef Node child = self.child(
            node, variable, below + 1 if side else -INFINITY, INFINITY if side else below
        )
        child.origin, child.shift = self.objective, below + side - self.x[variable]
        return child

    cdef void split(self, Node node, int variable):
        """Rounding up makes a choice and rounding down only rules one out, so up is favoured."""
        cdef int side = self.x[variable] - floor(self.x[variable]) > 1 / 3.0
        cdef double least = min(self.least_open(), node.bound)
        self.file(self.side_of(node, variable, 1 - side), 0)
        if self.plunges % DIVE and node.bound > least + PLUNGE * (self.cutoff - least):
            self.file(self.side_of(node, variable, side), 1)
        else:
            self.next = self.side_of(node, variable, side)

    cdef void file(self, Node node, int rank):
        if len(self.heap) < self.most_nodes:  # Of equal bounds, the latest comes first.
            heappush(self.heap, (node.bound, -2 * self.nodes - rank, node))
        else:
            self.stack.append(node)


cdef int highest(double[::1] scores) noexcept:
    """The place of the largest entry, or -1 if all are negative."""
    cdef int i, best = -1
    for i in range(scores.shape[0]):
        if scores[i] >= 0 and (best < 0 or scores[i] > scores[best]):
            best = i
    return best
