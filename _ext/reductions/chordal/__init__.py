"""Chordal decomposition: a sparse semidefinite cone becomes small cones on its cliques.

`pattern` finds the entries that matter, `forest` chooses the cliques, and `cliques` lays them out.
`pieces` writes their rows, and `decomposition` the whole form. `completion` and `factor` are the
ways between a matrix and its cliques, and `slacks` measures a point on them. `reorder` serves the
cones that stay large.
"""
