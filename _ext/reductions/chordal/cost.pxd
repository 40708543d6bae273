cdef struct Load:
    # A clique's part in the Newton system. Each entry of an overlap is an unknown there, beside
    # the problem's own unknowns. The factorization is taken to follow the tree of cliques.
    double own  # vertices that the parent lacks
    double shared  # vertices of the overlap with the parent
    double fill  # entries of the slack's Cholesky factor, in the columns of the own vertices
    double overlaps  # entries of the overlaps with the children
    double reached  # the problem's unknowns that the clique's own entries reach,
    double entries  # and how often they do
    double finished  # the problem's unknowns that are eliminated here
    double passed  # and those that go on to the parent


# The predicted time that a clique adds to one iteration, in flops at the speed of BLAS.
# The part of the Newton system is multiplied by `bias`.
cdef double clique_cost(const Load* load, double bias) noexcept nogil
# The load of a parent that has taken in a child.
cdef Load merged(const Load* parent, const Load* child) noexcept nogil
