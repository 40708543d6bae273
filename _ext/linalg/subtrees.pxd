from .elimination cimport Elimination


# Cut the tree of supernodes into parts that do not depend on each other, and the trunk above them.
# Vertex k stands for its supernode if top[k] = k, and gets the number of its part in part[k]. The
# trunk comes last; its number, which is 0 for a tree that is not worth cutting, is returned.
cdef int cut_tree(Elimination elimination, const int* top, const int* width, int* part) except -1

# The model behind the cut: a supernode's time in an iteration, what is left of it in the trunk when
# threads share its rows, and the time of parts that they take side by side.
cdef double supernode_time(int width, int below) noexcept
cdef double shared_time(double time, double threads) noexcept
cdef double side_by_side_time(double total, double largest, double threads) noexcept
