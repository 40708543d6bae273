# Work shared among the threads of the Team that the calling thread has entered, if any.
#
# No result may depend on who does a task, or on how many threads there are: how a sum is cut into
# tasks follows from the problem alone.

# `member` numbers the thread, for its scratch space.
ctypedef void (*Task)(void* context, int task, int member) noexcept nogil
# Handles the items from `begin` up to `end`, and returns its part of a sum or a maximum, if any.
ctypedef double (*Stretch)(void* context, int begin, int end) noexcept nogil

cdef enum:
    MOST_STRETCHES = 128  # two for each member of the largest team

# The size of the present team, and the largest that any may have.
cdef int team_size() noexcept nogil
cdef int largest_team() noexcept nogil

# Tasks from 0 up to `count`, in any order. With scratch for fewer members than the team has, the
# caller does them all.
cdef void run_tasks(int count, Task task, void* context, int members) noexcept nogil

# Items from 0 up to `length`, in stretches of at least `grain`. Returns the sum of their parts.
cdef double run_stretches(int length, int grain, Stretch stretch, void* context) noexcept nogil
# The same, but returns the largest.
cdef double largest_of_stretches(
    int length, int grain, Stretch stretch, void* context
) noexcept nogil


cdef inline int grain_for(int length, double work) noexcept nogil:
    """The grain of a loop over this many numbers in all. A task of 8192 repays its start."""
    return <int> min(1 + 8192.0 * length / (work + 1), length + 1.0)
