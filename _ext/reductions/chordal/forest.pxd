from .cliques cimport Cliques
from .pattern cimport Pattern


# The cliques that are predicted to make the iterations cheapest, or None for the whole cone.
# Separate blocks are always split. With `insists`, all is split as far as it can be.
cdef Cliques choose_cliques(Pattern pattern, bint insists)
