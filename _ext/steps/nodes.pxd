from ..form cimport ConicForm
from ..linalg.sparse cimport SparseMatrix
from ..memory cimport Memory


cdef enum:
    # Beyond this size a Lorentz cone's dense W costs more than its low-rank form, whatever G is.
    # A matrix's dense W then multiplies G faster in BLAS.
    LARGE_CONE = 16


cdef enum Treatment:
    # How a cone's scaling H = W'W enters the system. Its coupling G is its rows of A or, if it
    # sits on its own variables, those variables' columns.
    FACTORED  # a node for each row, with diagonal 1 and edges W^-T G, or W G
    LOW_RANK  # a node for each row, with edges G, and two more for the low-rank terms of H
    CONDENSED  # no nodes: G' H^-1 G, or G' H G, joins the nodes that G reaches


cdef struct Block:
    Treatment treatment
    bint on_variables
    bint is_curved  # whether P holds the variables that it owns
    int row
    int size
    int node  # its first own node
    int support  # offset of the list of nodes that G reaches
    int reach  # the length of that list
    int factors  # offset of W and W^-T, if FACTORED


cdef class Nodes:
    # The unknowns that stay in the factored system, in this order:
    #  - the plain variables, which no cone owns;
    #  - the linear rows, except bounds on plain variables, which are folded into the diagonal;
    #  - each cone's own nodes.
    # A cone owns its variables if each of its rows holds one, which is in no other cone and not
    # in P. Its rows and those variables then share one set of nodes. A large semidefinite cone
    # may own variables in P, if their curvature has the form of cones/curvature.pxd. It owns
    # none if more constraints reach it than it has rows.
    cdef Memory memory
    cdef ConicForm form
    cdef SparseMatrix At
    cdef readonly int count, plain_count, kept_count, folded_count, factor_storage, widest_reach
    cdef Py_ssize_t largest_coupling  # the dense entries of a large FACTORED cone's G
    cdef int* plain  # the variable of each of the first nodes
    cdef int* kept  # the row of each of the next
    cdef int* folded  # rows, in the order of their variables
    cdef int* folded_start  # each plain variable's first place among them
    cdef int* variable_node  # -1 unless plain
    cdef int* row_node  # -1 unless kept
    cdef Block* block
    cdef int* support

    # Write row `row` of a coupling with nodes as its columns, and return its length. A linear
    # row's coupling is its entries on plain variables.
    cdef int write_coupling(
        self, int row, bint on_variables, int* node, double* value
    ) noexcept nogil

    cdef int find_owners(self) except -1
    cdef bint may_own(self, int k, int* last_cone, double* w) noexcept nogil
    cdef void number_linear(self) noexcept nogil
    cdef int number_cones(self) except -1
