from .symmetric cimport Graph


# Write a fill-reducing order of the graph's vertices: order[k] is eliminated k-th.
cdef int order_by_minimum_fill(Graph graph, int* order) except -1
