"""Dense normal equations by QR: the last resort for problems with semidefinite cones.

Without a strictly feasible point, a Schur complement B'B soon has a condition beyond 1 / eps, and
forming it destroys its small eigenvalues. Its factor is then found from B itself. With x on the
nodes that the largest semidefinite cone reaches, y on those of the other sign, and that sign -c,

    c (K + B'B) x + E'y = r,    E x - c U'U y = q.

With T = U^-T E and w = U^-T q, and R'R = K + T'T + B'B by Householder reflections:

    R'R x = c r + T'w,    U y = c (T x - w).
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite
from scipy.linalg.cython_blas cimport dtrsm
from scipy.linalg.cython_lapack cimport dpotrf, dtpqrt

from ..form cimport SEMIDEFINITE
from ..linalg.blas cimport gemv
from ..linalg.vector cimport copy, fill, norm_inf
from ..memory cimport Memory
from .nodes cimport CONDENSED, Block, Nodes
from .solver cimport StepSolver
from .system cimport ReducedSystem, matrix_number, own_sign

# The dense matrices may hold this many numbers: 128 MB, and a few seconds for a factorization.
cdef double MOST_STORAGE = 2.0**24
# Columns that LAPACK reflects at a time.
cdef int PANEL = 32
# K may be singular. This share of its diagonal outweighs the rounding in its Cholesky factor,
cdef double INFLATION = 64 * DBL_EPSILON
# and this stands in for a zero there, far below anything that scaled data can mean.
cdef double LEAST_DIAGONAL = 1e-24
# A pivot of R this small beside its column is rounding error: the column depends on earlier ones.
cdef double DEPENDENT = 1e-14


cdef struct Shape:
    double sign  # c, or 0 if there is no semidefinite cone
    int kept  # the length of x
    int eliminated  # of y
    int height  # the rows of T and B


cdef Shape shape_of(ReducedSystem system) noexcept:
    cdef Nodes nodes = system.nodes
    cdef Shape shape = Shape(0, 0, 0, 0)
    cdef int k, largest = 0
    for k in range(nodes.form.cones.count):
        if nodes.form.cones.kind[k] == SEMIDEFINITE and nodes.block[k].size > largest:
            largest, shape.sign = nodes.block[k].size, -own_sign(nodes.block + k)
    for k in range(nodes.count):
        shape.kept += system.matrix.sign[k] == shape.sign
    shape.height = shape.eliminated = nodes.count - shape.kept
    for k in range(nodes.form.cones.count):
        shape.height += nodes.block[k].size * is_in_root(nodes.block + k, shape.sign)
    return shape


cdef inline bint is_in_root(const Block* block, double sign) noexcept nogil:
    """Whether the cone has rows in B."""
    return block.treatment == CONDENSED and own_sign(block) == -sign


@cython.final
cdef class OrthogonalSolver(StepSolver):
    cdef Memory memory
    cdef Shape shape
    cdef int* place  # of each node in (x, y)
    cdef double* R
    cdef double* U
    cdef double* T
    cdef double* stack  # T above B
    cdef double* reflectors
    cdef double* vector
    cdef double** columns

    @staticmethod
    def suits(ReducedSystem system not None):
        """Whether the system has a semidefinite cone and is small enough."""
        cdef Shape shape = shape_of(system)
        cdef double order = system.nodes.count
        return shape.kept > 0 and order**2 + <double> shape.height * shape.kept <= MOST_STORAGE

    def __init__(self, ReducedSystem system not None):
        StepSolver.__init__(self, system, "normal-dense", "lapack")
        self.shape = shape_of(system)
        cdef Py_ssize_t kept = self.shape.kept, eliminated = self.shape.eliminated
        cdef int node, in_x = 0, in_y = kept
        self.factor_flops = 2.0 * self.shape.height * kept * kept
        self.solve_flops = 2.0 * (kept + eliminated) ** 2
        self.memory = Memory()
        self.place = self.memory.ints(kept + eliminated)
        self.R, self.U = self.memory.doubles(kept**2), self.memory.doubles(eliminated**2)
        self.T = self.memory.doubles(eliminated * kept)
        self.stack = self.memory.doubles(self.shape.height * kept)
        self.reflectors = self.memory.doubles(2 * PANEL * kept)
        self.vector = self.memory.doubles(kept + eliminated)
        self.columns = <double**> self.memory.allocate(kept, sizeof(double*))
        for node in range(kept + eliminated):
            if system.matrix.sign[node] == self.shape.sign:
                self.place[node], in_x = in_x, in_x + 1
            else:
                self.place[node], in_y = in_y, in_y + 1
        system.omit_cliques(self.shape.sign)

    cdef int factor(self) except -1 nogil:
        cdef int kept = self.shape.kept, eliminated = self.shape.eliminated
        cdef int panel = min(PANEL, kept), triangular_rows = 0, failure = 0
        cdef double* column
        cdef Py_ssize_t j
        self.spread_matrix()
        if not (factor_definite(kept, self.R) and factor_definite(eliminated, self.U)):
            return 0
        solve_upper(b"T", eliminated, kept, self.U, self.T)
        self.fill_stack()
        dtpqrt(
            &self.shape.height, &kept, &triangular_rows, &panel, self.R, &kept,
            self.stack, &self.shape.height, self.reflectors, &panel,
            self.reflectors + panel * kept, &failure,
        )
        for j in range(kept):
            column = self.R + j * kept
            if not isfinite(column[j]):
                return 0
            if fabs(column[j]) < DEPENDENT * norm_inf(j, column):
                column[j] = norm_inf(j, column)  # its unknown then stays near zero
        return 1

    cdef void spread_matrix(self) noexcept nogil:
        """Write K into R, U'U into U and E into T."""
        cdef const int* start = self.system.matrix.edges.start
        cdef Py_ssize_t kept = self.shape.kept, eliminated = self.shape.eliminated
        cdef int node, p
        fill(kept * kept, 0, self.R)
        fill(eliminated * eliminated, 0, self.U)
        fill(eliminated * kept, 0, self.T)
        for node in range(kept + eliminated):
            self.add_entry(node, node, self.system.matrix.diagonal[node])
            for p in range(start[node], start[node + 1]):
                self.add_entry(
                    node, self.system.matrix.edges.index[p], self.system.matrix.edges.value[p]
                )

    cdef inline void add_entry(self, int node, int other, double value) noexcept nogil:
        cdef Py_ssize_t kept = self.shape.kept, eliminated = self.shape.eliminated
        cdef Py_ssize_t i = min(self.place[node], self.place[other])
        cdef Py_ssize_t j = max(self.place[node], self.place[other])
        if j < kept:
            self.R[j * kept + i] += self.shape.sign * value
        elif i < kept:
            self.T[i * eliminated + j - kept] += value
        else:
            self.U[(j - kept) * eliminated + i - kept] -= self.shape.sign * value

    cdef void fill_stack(self) noexcept nogil:
        cdef Py_ssize_t k, j, height = self.shape.height, row = self.shape.eliminated
        cdef const Block* block
        cdef const int* support
        fill(height * self.shape.kept, 0, self.stack)
        for j in range(self.shape.kept):
            copy(row, self.T + j * row, self.stack + j * height)
        for k in range(self.system.nodes.form.cones.count):
            block = self.system.nodes.block + k
            support = self.system.nodes.support + block.support
            if is_in_root(block, self.shape.sign):
                for j in range(block.reach):
                    self.columns[j] = self.stack + self.place[support[j]] * height + row
                self.system.cones.matrices.write_scaled_operands(
                    matrix_number(self.system, k), self.columns
                )
                row += block.size

    cdef int solve(self, double* x, int count) except -1 nogil:
        cdef int node, kept = self.shape.kept, eliminated = self.shape.eliminated
        cdef double* y = self.vector + kept
        cdef double sign = self.shape.sign
        for _ in range(count):
            for node in range(kept + eliminated):
                self.vector[self.place[node]] = x[node] * (sign if self.place[node] < kept else 1)
            if eliminated > 0:
                solve_upper(b"T", eliminated, 1, self.U, y)
                gemv(b"T", eliminated, kept, 1, self.T, eliminated, y, 1, self.vector)
            solve_upper(b"T", kept, 1, self.R, self.vector)
            solve_upper(b"N", kept, 1, self.R, self.vector)
            if eliminated > 0:
                gemv(b"N", eliminated, kept, sign, self.T, eliminated, self.vector, -sign, y)
                solve_upper(b"N", eliminated, 1, self.U, y)
            for node in range(kept + eliminated):
                x[node] = self.vector[self.place[node]]
            x += kept + eliminated
        return 0


cdef bint factor_definite(int n, double* matrix) noexcept nogil:
    """Replace the upper triangle of a positive semidefinite matrix by its Cholesky factor."""
    cdef char upper = b"U"
    cdef int failure = 0
    cdef Py_ssize_t j
    for j in range(n):
        matrix[j * n + j] += INFLATION * matrix[j * n + j] + LEAST_DIAGONAL
    if n > 0:
        dpotrf(&upper, &n, matrix, &n, &failure)
    return failure == 0


cdef void solve_upper(char op, int n, int columns, double* U, double* X) noexcept nogil:
    """X = op(U)^-1 X."""
    cdef char left = b"L", upper = b"U", general = b"N"
    cdef double one = 1
    if n > 0:
        dtrsm(&left, &upper, &op, &general, &n, &columns, &one, U, &n, X, &n)
