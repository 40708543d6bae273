# A monotonic clock in seconds that needs no GIL.

cdef extern from *:
    """
    #ifdef _WIN32
    #include <windows.h>
    static double coneprog_now(void) {
        LARGE_INTEGER ticks, frequency;
        QueryPerformanceCounter(&ticks);
        QueryPerformanceFrequency(&frequency);
        return (double) ticks.QuadPart / frequency.QuadPart;
    }
    #else
    #include <time.h>
    static double coneprog_now(void) {
        struct timespec moment;
        clock_gettime(CLOCK_MONOTONIC, &moment);
        return moment.tv_sec + 1e-9 * moment.tv_nsec;
    }
    #endif
    """
    double now "coneprog_now"() noexcept nogil
