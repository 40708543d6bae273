"""The choice of vector instructions, made when the package is imported."""

cdef extern from "linalg/simd.h" nogil:
    const Kernels* coneprog_kernels_of(int level)

cdef tuple NAMES = ("baseline", "avx2", "avx512")


def instruction_sets():
    """Those that this machine can run, the widest last."""
    return [name for level, name in enumerate(NAMES) if coneprog_kernels_of(level) != NULL]


def use_instructions(str name):
    """Switch to one of `instruction_sets`, while nothing is being solved."""
    global kernels
    if name not in instruction_sets():
        raise ValueError(f"this machine cannot run {name}")
    kernels = coneprog_kernels_of(NAMES.index(name))[0]


use_instructions(instruction_sets().pop())
