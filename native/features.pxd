from native.line cimport Line


cdef class FeatureSet:
    cdef readonly str name
    cdef readonly int planes, scalars

    cdef void write(
        self, const Line* line, int symmetry, float* planes, float* scalars
    ) noexcept nogil
