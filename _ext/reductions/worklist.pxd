# A first-in, first-out queue of indices, in which each waits at most once.

from .linked cimport NONE


cdef struct Worklist:
    int* link  # zero-filled: 0 if not waiting, else 1 + the next index (its own, for the last)
    int first, last


cdef inline Worklist empty_worklist(int* link) noexcept nogil:
    return Worklist(link, NONE, NONE)


cdef inline void push(Worklist* queue, int index) noexcept nogil:
    if queue.link[index] != 0:
        return
    if queue.first == NONE:
        queue.first = index
    else:
        queue.link[queue.last] = index + 1
    queue.link[index] = index + 1
    queue.last = index


cdef inline int pop(Worklist* queue) noexcept nogil:
    cdef int index = queue.first
    queue.first = NONE if index == queue.last else queue.link[index] - 1
    queue.link[index] = 0
    return index


cdef inline bint has_work(const Worklist* queue) noexcept nogil:
    return queue.first != NONE
