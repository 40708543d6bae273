"""The parts of a factorization that threads can take side by side.

The cut depends on the tree alone, so that results do not depend on the number of threads. Below
it, threads take whole subtrees. In the trunk they share the rows of each large supernode.
"""

from ..memory cimport Memory

# The time of one supernode in an iteration, in about nanoseconds: a fixed part, a part for each
# entry in the solves, and the flops, which run faster in wider panels up to this speed.
cdef double FIXED_TIME = 100
cdef double ENTRY_TIME = 6
cdef double FULL_SPEED = 20
# A shorter iteration gains less from threads than it loses by moving data between their caches.
cdef double LEAST_TIME = 1e6
# A supernode of the trunk can give work to one more thread for each time this long.
cdef double SHARE_TIME = 1e5
# The cut is chosen among parts of a half down to 2^-FINEST of the whole, for as many threads as can
# each be given this much time, within these limits.
cdef int FINEST = 8
cdef double THREAD_TIME = 4e6
cdef double FEWEST_PLANNED = 4
cdef double MOST_PLANNED = 32
# Small subtrees are gathered into parts of about this share of the largest.
cdef double GATHERED = 0.25

cdef enum:
    NONE = -1


cdef double supernode_time(int width, int below) noexcept:
    cdef double rows = below + width / 2.0
    return FIXED_TIME + width * rows * (ENTRY_TIME + rows / min(width + 2.0, FULL_SPEED))


cdef double shared_time(double time, double threads) noexcept:
    return time / min(1 + time / SHARE_TIME, threads)


cdef double side_by_side_time(double total, double largest, double threads) noexcept:
    # The last part to be begun leaves the other threads idle for about half of its time.
    return max(total / threads + largest / 2, largest)


cdef int cut_tree(Elimination elimination, const int* top, const int* width, int* part) except -1:
    cdef Memory scratch = Memory()
    cdef int k, up, n = elimination.graph.size, parts = 0
    cdef double total = 0, gathered = 0
    if FIXED_TIME * n + ENTRY_TIME * elimination.entries + elimination.flops < LEAST_TIME:
        return 0
    cdef double* own = scratch.doubles(n)
    cdef double* whole = scratch.doubles(n)  # with all that is below
    cdef const int* parent = elimination.parent
    for k in range(n):
        if top[k] == k:
            own[k] = supernode_time(width[k], elimination.below[k])
            whole[k] += own[k]
            total += own[k]
            if parent[k] != NONE:
                whole[top[parent[k]]] += whole[k]
    if total < LEAST_TIME:
        return 0
    cdef double limit = best_limit(n, own, whole, total)
    for k in range(n):
        if top[k] == k and whole[k] <= limit:
            if parent[k] == NONE or whole[top[parent[k]]] > limit:
                if parts == 0 or gathered + whole[k] > GATHERED * limit:
                    parts, gathered = parts + 1, 0
                part[k], gathered = parts - 1, gathered + whole[k]
    for k in range(n - 1, -1, -1):
        up = NONE if parent[k] == NONE else top[parent[k]]
        if top[k] == k and whole[k] > limit:
            part[k] = parts
        elif top[k] == k and up != NONE and whole[up] <= limit:
            part[k] = part[up]
    return parts


cdef double best_limit(int n, const double* own, const double* whole, double total) noexcept:
    """The time of the largest subtree, at the cut that is predicted to be fastest."""
    cdef double time, trunk, below, largest, limit = total, best = 0, least = 0
    cdef double threads = min(max(total / THREAD_TIME, FEWEST_PLANNED), MOST_PLANNED)
    cdef int k, halvings
    for halvings in range(FINEST):
        limit, trunk, below, largest = limit / 2, 0, 0, 0
        for k in range(n):
            if whole[k] > limit:
                trunk += shared_time(own[k], threads)
            else:
                below, largest = below + own[k], max(largest, whole[k])
        time = trunk + side_by_side_time(below, largest, threads)
        if halvings == 0 or time < least:
            best, least = limit, time
    return best
