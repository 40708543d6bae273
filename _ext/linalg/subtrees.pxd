from .elimination cimport Elimination


# Cut the tree of supernodes into parts that do not depend on each other, and the trunk above them.
# Vertex k stands for its supernode if top[k] = k, and gets the number of its part in part[k]. The
# trunk comes last; its number, which is 0 for a tree that is not worth cutting, is returned.
cdef int cut_tree(Elimination elimination, const int* top, const int* width, int* part) except -1
