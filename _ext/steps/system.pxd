from ..cones.product cimport ConeProduct
from ..form cimport ConicForm
from ..linalg.sparse cimport SparseMatrix
from ..linalg.symmetric cimport SymmetricMatrix
from ..memory cimport Memory
from ..team cimport Stretch
from .nodes cimport Block, Nodes


cdef struct Bound:
    # A row a x_j + s = b.
    int row
    int node  # of x_j
    double entry  # a
    double weight  # 1 / H


cdef class ReducedSystem:
    # The quasi-definite matrix that stands for
    #
    #     P dx + A'dz = rx,    A dx + ds = rp,    ds + H dz = -d
    #
    # once ds, the bounds and part of the cones are eliminated (nodes.pxd). Nodes that stand for
    # variables have sign +1, those that stand for rows -1. Between nodes of one sign the only
    # edges are P's, a CONDENSED cone's clique, and those from a LOW_RANK cone's last two nodes to
    # its other ones.
    cdef Memory memory
    cdef readonly Nodes nodes
    cdef readonly SymmetricMatrix matrix
    cdef readonly ConeProduct cones
    cdef SparseMatrix coupling  # for each cone row, with places in the cone's support as columns
    cdef double* curvature  # the diagonal of P on the plain variables
    cdef Bound* bound  # for each folded row
    cdef double* row_scaling  # H, for each kept inequality
    cdef double primal_shift, dual_shift
    cdef double* factors
    cdef int* clique_slot  # beside the support: where that node's edges into the clique start
    cdef double* clique
    cdef double* dense_coupling  # of the large FACTORED cone at hand
    cdef double omitted_sign  # 0 until `omit_cliques`

    # Whether `load` can take this form, which has the same structure.
    cpdef bint fits(self, ConicForm form)
    # Take the values of a form with the same structure; At is the transpose of its A.
    cpdef load(self, ConicForm form, SparseMatrix At)
    # Take the cones' present scaling. Variables and linear rows get this regularization.
    cdef void refresh(self, double primal_shift, double dual_shift) noexcept nogil
    # From now on leave out the cliques and the regularization on the nodes of this sign, for a
    # step solver that supplies its own.
    cdef void omit_cliques(self, double sign) noexcept nogil
    # Go over the plain variables, the kept rows and the cones, with the team where that is safe.
    cdef void sweep(
        self, Stretch variables, Stretch rows, Stretch cones, void* context
    ) noexcept nogil

    cdef int lay_out_edges(self) except -1
    cdef void mark_nodes(self) noexcept nogil
    cdef int load_cone(self, int k, int* place, int* cursor) except -1 nogil
    cdef int load_matrix(self, int k) except -1
    cdef void refresh_variables(self, int begin, int end) noexcept nogil
    cdef void refresh_rows(self, int begin, int end) noexcept nogil
    cdef void refresh_cones(self, int begin, int end) noexcept nogil
    cdef void refresh_factored(self, int k) noexcept nogil
    cdef void multiply_densely(self, int k, const double* w, double* edges) noexcept nogil
    cdef void refresh_low_rank(self, int k) noexcept nogil
    cdef void refresh_condensed(self, int k) noexcept nogil


cdef inline int matrix_number(ReducedSystem system, int k) noexcept nogil:
    """The place of CONDENSED cone k among `system.cones.matrices`."""
    return k - system.cones.matrices.first


cdef inline double own_sign(const Block* block) noexcept nogil:
    return 1 if block.on_variables else -1
