"""What a clique costs. The constants are flops at the speed of BLAS, fitted to measured times."""

from ...cones.sparse_root cimport is_worth_compressing
from .pattern cimport triangle

# The cone's algebra, for each cube and square of its order, and for each cone.
cdef double CONE_CUBE = 24
cdef double CONE_SQUARE = 4000
cdef double CONE_FIXED = 200000
# A sparse factor of the slack leaves fewer cubes, and costs this for each of its entries and rows.
cdef double SPARSE_CUBE = 5
cdef double SUBSTITUTED = 70
# Forming, assembling and substituting with one entry of the Newton system, or of its factor.
cdef double BLOCK_ENTRY = 400
cdef double FACTOR_ENTRY = 200
# A multiplication that goes through an index.
cdef double INDEXED = 40
# One flop of the sparse factorization.
cdef double FACTOR_FLOP = 1.4


cdef double clique_cost(const Load* load, double bias) noexcept nogil:
    cdef double order = load.own + load.shared, overlap = triangle(load.shared)
    cdef double reach = overlap + load.overlaps + load.reached
    cdef double left = overlap + load.passed, front = left + load.overlaps + load.finished
    # Products of the constraint matrices, entry by entry or through dense matrices.
    cdef double products = min(
        INDEXED * load.entries * load.entries,
        2 * order * order * min(load.entries, load.reached * order)
        + INDEXED * load.entries * load.reached / 2,
    )
    cdef double cubes = CONE_CUBE * order * order
    if is_worth_compressing(order, load.fill + overlap):
        cubes = SPARSE_CUBE * order * order + SUBSTITUTED * (load.fill + overlap)
    return (cubes + CONE_SQUARE * order) * order + CONE_FIXED + products + bias * (
        BLOCK_ENTRY * triangle(reach) + FACTOR_ENTRY * (triangle(front) - triangle(left))
        + FACTOR_FLOP * (front * front * front - left * left * left) / 3
    )


cdef Load merged(const Load* parent, const Load* child) noexcept nogil:
    cdef double finished = parent.finished + child.finished
    return Load(
        parent.own + child.own,
        parent.shared,
        parent.fill + child.fill,
        parent.overlaps + child.overlaps - triangle(child.shared),
        min(parent.reached + child.reached, finished + parent.passed),
        parent.entries + child.entries,
        finished,
        parent.passed,
    )
