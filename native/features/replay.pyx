"""From stored games to a network's inputs, without the GIL, so that threads can share the work."""

from libc.stdint cimport int16_t

import numpy as np

from kosumi.native.features.planes cimport FeatureSet
from kosumi.native.board.history cimport BoardHistory, current, push
from kosumi.native.board.position cimport Position
from kosumi.native.board.symmetry cimport shape_keeping_symmetries


def encode_after(FeatureSet features not None, Position start not None, games, komis, symmetries):
    # Every array is a private copy, as another thread could change the caller's after the checks.
    actions = np.concatenate([np.zeros(0, np.int16), *games], dtype=np.int16, casting="safe")
    cdef const int16_t[::1] moves = actions
    cdef const int[::1] lengths = np.array([len(game) for game in games], np.intc)
    cdef const float[::1] komi_view = np.array(komis, np.float32)
    cdef const int[::1] turns = np.array(symmetries, np.intc)
    cdef int row, _ply, count = lengths.shape[0]
    cdef Py_ssize_t played = 0
    if not count == komi_view.shape[0] == turns.shape[0] or np.sum(lengths) != len(actions):
        raise ValueError("each game needs its moves, a komi and a symmetry")
    if not np.isfinite(komi_view).all():
        raise ValueError("komi must be a finite number")
    _check_range("move", actions, start.pass_move)
    _check_range("symmetry", turns, shape_keeping_symmetries(start.width, start.height) - 1)

    cdef Position position = start.copy()
    position.reserve(np.max(lengths, initial=0))
    cdef BoardHistory* history = &position.history
    cdef int first_plies = history.size
    planes = np.empty((count, features.planes, start.height, start.width), np.float32)
    scalars = np.empty((count, features.scalars), np.float32)
    cdef float[:, :, :, ::1] plane_view = planes
    cdef float[:, ::1] scalar_view = scalars
    with nogil:
        for row in range(count):
            history.size, history.komi = first_plies, komi_view[row]
            for _ply in range(lengths[row]):
                push(history, moves[played], current(history).to_move)
                played += 1
            features.write(history, turns[row], &plane_view[row, 0, 0, 0], &scalar_view[row, 0])
    return planes, scalars


cdef _check_range(str name, values, int highest):
    if np.min(values, initial=0) < 0 or np.max(values, initial=0) > highest:
        raise ValueError(f"a {name} on this board is 0 to {highest}")
