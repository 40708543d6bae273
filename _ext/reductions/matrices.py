"""The reductions that let a large semidefinite cone own its variables."""

from .absorb import Absorb
from .chain import chained
from .detach import Detach
from .hermitian import Untwin
from .reduction import Reduction


def with_matrix_variables(reduction: Reduction) -> Reduction:
    """The reduction followed by those three."""
    if reduction.reduced.cones.has_matrices():
        for kind in (Absorb, Untwin, Detach):
            reduction = chained(reduction, kind(reduction.reduced))
    return reduction
