from .symmetric cimport Graph


# Write a fill-reducing order of the graph's vertices: order[k] is eliminated k-th.
# Scoring the fill `per_node` is better on most large graphs, and far worse on a few.
cdef int order_by_minimum_fill(Graph graph, bint per_node, int* order) except -1
