"""Threads of our own. team.h has the platform's part."""

cimport cython


cdef extern from "team.h" nogil:
    ctypedef struct coneprog_team
    const int CONEPROG_MOST_MEMBERS
    int coneprog_cores()
    coneprog_team* coneprog_enter(int size)
    void coneprog_leave(coneprog_team* team)
    int coneprog_team_size()
    int coneprog_share(int count, Task task, void* context)

cdef int largest = coneprog_cores()


def allow_teams_of(int size):
    """Set the largest team, so that tests can have more threads than cores. Returns the old one."""
    global largest
    old, largest = largest, max(1, min(size, CONEPROG_MOST_MEMBERS))
    return old


@cython.final
cdef class Team:
    """A context in which up to `size` threads share the work. They start with the first job."""

    cdef coneprog_team* team
    cdef int size

    def __init__(self, int size):
        self.size = max(1, min(size, largest))

    def __enter__(self):
        self.team = coneprog_enter(self.size)

    def __exit__(self, kind, error, traceback):
        coneprog_leave(self.team)
        self.team = NULL


cdef int team_size() noexcept nogil:
    return coneprog_team_size()


cdef int largest_team() noexcept nogil:
    return largest


cdef void run_tasks(int count, Task task, void* context, int members) noexcept nogil:
    cdef int k
    if not (count > 1 and coneprog_team_size() <= members and coneprog_share(count, task, context)):
        for k in range(count):
            task(context, k, 0)


cdef struct Loop:
    Stretch stretch
    void* context
    int length, count
    double part[<int> MOST_STRETCHES]


cdef void run_stretch(void* context, int task, int member) noexcept nogil:
    cdef Loop* loop = <Loop*> context
    cdef long long length = loop.length
    loop.part[task] = loop.stretch(
        loop.context, length * task // loop.count, length * (task + 1) // loop.count
    )


cdef void run_loop(
    Loop* loop, int length, int grain, Stretch stretch, void* context
) noexcept nogil:
    loop.stretch, loop.context, loop.length = stretch, context, length
    loop.count = min(length // grain, <int> MOST_STRETCHES) // 2 * 2
    run_tasks(loop.count, run_stretch, loop, CONEPROG_MOST_MEMBERS)


cdef double run_stretches(int length, int grain, Stretch stretch, void* context) noexcept nogil:
    if length // 2 < grain:
        return stretch(context, 0, length)
    cdef Loop loop
    cdef double total = 0
    cdef int k
    run_loop(&loop, length, grain, stretch, context)
    for k in range(loop.count):
        total += loop.part[k]
    return total


cdef double largest_of_stretches(
    int length, int grain, Stretch stretch, void* context
) noexcept nogil:
    if length // 2 < grain:
        return stretch(context, 0, length)
    cdef Loop loop
    cdef int k
    run_loop(&loop, length, grain, stretch, context)
    for k in range(1, loop.count):
        loop.part[0] = max(loop.part[0], loop.part[k])
    return loop.part[0]
