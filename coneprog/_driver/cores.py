"""Who gets the cores during a solve: our own team of threads, or BLAS.

Never both, since each would spin while it waits for work, on the cores that the other needs.
"""

import contextlib
from collections.abc import Iterator

from .._ext.methods.method import Method
from .._ext.methods.workload import workload
from .._ext.team import Team
from .threads import limited_blas, usable_cores

# BLAS runs the calls of an iteration this small on one thread by itself.
_UNTHREADED_FLOPS = 2e5
# Each member of the team needs this much of an iteration to repay its start and its waiting.
_FLOPS_PER_MEMBER = 1e7

_ALONE = contextlib.nullcontext()


def shared_cores(method: Method, limit: int) -> contextlib.AbstractContextManager[None]:
    """The context in which to run a method on at most `limit` threads; 0 is no limit."""
    own_flops, blas_flops = workload(method.newton)
    wakes_blas = blas_flops >= _UNTHREADED_FLOPS
    if own_flops < _FLOPS_PER_MEMBER and not wakes_blas:
        return _ALONE
    members = int(own_flops / _FLOPS_PER_MEMBER) if own_flops > blas_flops else 1
    members = min(members, usable_cores(), limit or members)
    return _sharing(members, 1 if members > 1 and wakes_blas else limit)


@contextlib.contextmanager
def _sharing(members: int, blas_limit: int) -> Iterator[None]:
    with limited_blas(blas_limit) if blas_limit else _ALONE, Team(members):
        yield
