"""The table of the kinds of cone. Its Python twin is coneprog/_model/kinds.py."""

from ..form cimport EXPONENTIAL, KIND_COUNT, LORENTZ, POWER, ROTATED, SEMIDEFINITE

from .exponential import ExponentialCones
from .lorentz import LorentzCones
from .power import PowerCones
from .semidefinite import SemidefiniteCones

cdef dict KIND_OF_NAME = {}
cdef dict CLASS_OF_KIND = {}
cdef Traits TRAITS[<int> KIND_COUNT]

describe(LORENTZ, "lorentz", LorentzCones, Traits(NORM, 1))
describe(ROTATED, "rotated", LorentzCones, Traits(NORM, 2))
describe(EXPONENTIAL, "exponential", ExponentialCones, Traits(TRIPLE, 2))
describe(POWER, "power", PowerCones, Traits(TRIPLE, 2))
describe(SEMIDEFINITE, "semidefinite", SemidefiniteCones, Traits(MATRIX, 0))

if len(CLASS_OF_KIND) != KIND_COUNT:
    raise ImportError("a ConeKind is missing from the table of kinds")


cdef describe(int kind, str name, type cones, Traits traits):
    KIND_OF_NAME[name], CLASS_OF_KIND[kind], TRAITS[kind] = kind, cones, traits


cdef int kind_named(str name) except -1:
    if name not in KIND_OF_NAME:
        raise ValueError(f"the compiled core has no {name} cones")
    return KIND_OF_NAME[name]


cdef Cones cones_of(ConeLayout layout, int first, int count):
    return CLASS_OF_KIND[layout.kind[first]](layout, first, count)


cdef Traits traits_of(int kind) noexcept nogil:
    return TRAITS[kind]
