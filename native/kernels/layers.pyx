"""Layers for the C kernels beside this file, which this library also offers to ONNX Runtime."""

from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy, memset

import numpy as np


cdef extern from "kernels/kernels.h" nogil:
    enum: ALIGNMENT, CONVOLUTION, ATTENTION, SWIGLU

    ctypedef struct Header "Layer":
        int32_t instruction_set, kind, inputs, outputs, kernel, activation, heads, key_width
        int32_t bits
        float epsilon

    ctypedef struct Weights:
        const float* filters
        const float* bias
        const float* scale
        const float* shift

    ctypedef struct Kernels:
        size_t (*layer_bytes)(const Header* layer) noexcept nogil
        bint (*pack)(Header* layer, const Weights* weights) noexcept nogil

    void detect_instruction_sets()
    const char* instruction_set_name(int instruction_set)
    bint is_usable(int instruction_set)
    const Kernels* kernels_for(const Header* layer)


cdef extern from "kernels/team.h" nogil:
    enum: MAX_TEAM

    ctypedef struct Counters "Team":
        pass

    void lead_team(Counters* team, int helpers)
    void help_team(Counters* team, int member)


cdef dict _usable_sets():
    cdef int number = 0
    detect_instruction_sets()
    usable = {}
    while instruction_set_name(number):
        if is_usable(number):
            usable[instruction_set_name(number).decode()] = number
        number += 1
    return usable


cdef dict SET_NUMBERS = _usable_sets()
INSTRUCTION_SETS = tuple(SET_NUMBERS)
LARGEST_TEAM = MAX_TEAM
ACTIVATIONS = ("identity", "relu", "silu", "mish", "swiglu")


cdef class Layer:
    cdef Header header
    cdef const Kernels* kernels
    cdef const float[::1] filters, bias, scale, shift

    @staticmethod
    def convolution(
        str instruction_set, filters, bias, scale, shift, *,
        str activation, float epsilon=0, int bits=16,
    ):
        cdef Layer layer = Layer.__new__(Layer)
        cdef Header* header = &layer.header
        count, header.inputs, header.kernel, width = np.shape(filters)
        header.kind, header.epsilon, header.bits = CONVOLUTION, epsilon, bits
        header.activation = ACTIVATIONS.index(activation)
        header.outputs, odd = divmod(count, 2 if header.activation == SWIGLU else 1)
        if odd or width != header.kernel:
            raise ValueError(f"no convolution has filters of shape {np.shape(filters)}")
        layer.choose_kernels(instruction_set)
        layer.filters, layer.bias = _flat(filters, np.shape(filters)), _flat(bias, count)
        layer.scale, layer.shift = _flat(scale, header.outputs), _flat(shift, header.outputs)
        return layer

    @staticmethod
    def attention(str instruction_set, heads, key_width, value_width):
        cdef Layer layer = Layer.__new__(Layer)
        cdef Header* header = &layer.header
        header.kind, header.heads, header.key_width = ATTENTION, heads, key_width
        header.inputs, header.outputs = heads * (2 * key_width + value_width), heads * value_width
        layer.choose_kernels(instruction_set)
        return layer

    cdef int choose_kernels(self, str instruction_set) except -1:
        self.header.instruction_set = SET_NUMBERS.get(instruction_set, -1)
        self.kernels = kernels_for(&self.header)
        if self.kernels == NULL:
            raise ValueError(f"there is no such layer for {instruction_set}: {self.header}")
        return 0

    @property
    def size(self):
        if self.kernels == NULL:
            raise ValueError("a layer is made by Layer.convolution or Layer.attention")
        return (self.kernels.layer_bytes(&self.header) + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT

    cdef int write(self, uint8_t[::1] memory) except -1:
        cdef Weights weights
        cdef bint is_packed
        if memory.shape[0] < self.size:
            raise ValueError("the layers changed while they were being packed")
        memset(&memory[0], 0, ALIGNMENT)
        memcpy(&memory[0], &self.header, sizeof(Header))
        if self.header.kind == CONVOLUTION:
            weights = Weights(&self.filters[0], &self.bias[0], &self.scale[0], &self.shift[0])
            with nogil:
                is_packed = self.kernels.pack(<Header*>&memory[0], &weights)
            if not is_packed:
                raise MemoryError("cannot reserve memory to pack a layer")
        return 0


cdef class Team:
    cdef Counters counters

    def lead(self, int helpers):
        if not 0 <= helpers < MAX_TEAM:
            raise ValueError(f"a team cannot have {helpers} helpers")
        lead_team(&self.counters, helpers)

    def help(self, int member):
        if not 0 < member < MAX_TEAM:
            raise ValueError(f"a team has no helper {member}")
        with nogil:
            help_team(&self.counters, member)


cdef _flat(values, shape):
    return np.ascontiguousarray(np.broadcast_to(values, shape), np.float32).reshape(-1)


def pack(list layers not None):
    cdef Layer layer
    size = sum([layer.size for layer in layers])
    memory = np.empty(size + ALIGNMENT, np.uint8)
    start = ALIGNMENT - memory.ctypes.data % ALIGNMENT
    memory = free = memory[start:start + size]
    while layers:
        layer = <Layer?>layers.pop(0)
        layer.write(free)
        free = free[layer.size:]
    return memory
