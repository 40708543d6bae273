"""The reductions that let a large semidefinite cone own its variables, and keep its sparsity."""

from .absorb import Absorb
from .chain import chained
from .chordal.reorder import Reordering
from .detach import Detach
from .hermitian import Untwin
from .reduction import Reduction


def with_matrix_variables(reduction: Reduction) -> Reduction:
    """The reduction followed by those four."""
    if reduction.reduced.cones.has_matrices():
        for kind in (Absorb, Untwin, Detach, Reordering):
            reduction = chained(reduction, kind(reduction.reduced))
    return reduction
