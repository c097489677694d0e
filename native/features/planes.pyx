"""What a network sees, always from the side to move.

docs/contributors/inference.md lists every plane.
"""

from libc.math cimport fabs, floor, isfinite
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

import hashlib

import numpy as np

from kosumi.native.board.area cimport area_of, pass_alive, seki_like
from kosumi.native.board.bits cimport (
    Bits, Shape, count, either, first, nothing, only, pop_part, touching, without,
)
from kosumi.native.board.board cimport BLACK, Board
from kosumi.native.board.ladder cimport Ladders, read_ladders
from kosumi.native.board.history cimport (
    NO_TAX, POSITIONAL_KO, SET_UP, SIMPLE_KO, TAX_ON_ALL, BoardHistory, Ply,
    area_komi, current, has_button, legal_points,
)
from kosumi.native.board.position cimport Position
from kosumi.native.rng cimport scramble


# These are the planes of `rich`. Planes 7, 8, 20 and 21 describe clean-up phases and stay empty.
cdef enum:
    ON_BOARD = 0
    OWN_STONES = 1
    FOE_STONES = 2
    ONE_LIBERTY = 3
    KO_BANS = 6
    LAST_MOVE = 9
    LADDERED = 14
    LADDER_ATARIS = 17
    OWN_AREA = 18

cdef enum:  # These are the scalars of `rich`. The other scalars stay zero.
    LAST_MOVE_PASSED = 0
    KOMI = 5
    SUPERKO = 6
    SUPERKO_KIND = 7
    SUICIDE_ALLOWED = 8
    TERRITORY_SCORING = 9
    SEKI_TAXED = 10
    GROUPS_TAXED = 11
    PASS_ENDS_PLAY = 14
    HAS_ADVANTAGE = 15
    ADVANTAGE = 16
    BUTTON = 17
    KOMI_PARITY = 18
    V7_SCALARS = 19

cdef enum:
    PROFILE_LENGTH = 192
    MOVES_SHOWN = 5
    KOMI_UNIT = 20
    READINGS_KEPT = 1024

KOMI_SCALAR, SUPERKO_SCALAR, TERRITORY_SCALAR = KOMI, SUPERKO, TERRITORY_SCORING
POINTS_PER_KOMI_UNIT = KOMI_UNIT


cdef class FeatureSet:
    def with_inputs(self, advantage=0, profile=None, first_ply=0):
        return self

    cdef FeatureSet for_one_search(self):
        """Return these features for one thread and one board size, so that they may cache work."""
        return self

    cdef void write(
        self, const BoardHistory* history, int symmetry, float* planes, float* scalars
    ) noexcept nogil:
        """Zero float[planes][area] and float[scalars], for a subclass to draw on."""
        memset(planes, 0, self.planes * history.shape.area * sizeof(float))
        if self.scalars:
            memset(scalars, 0, self.scalars * sizeof(float))

    def encode(self, Position position not None, int symmetry=0):
        if not 0 <= symmetry < 8:
            raise ValueError(f"a symmetry is 0 to 7, not {symmetry}")
        sides = (position.height, position.width)
        planes = np.empty((self.planes, *(sides[::-1] if symmetry & 4 else sides)), np.float32)
        scalars = np.empty(self.scalars, np.float32)
        cdef float[:, :, ::1] plane_view = planes
        cdef float[::1] scalar_view = scalars
        self.write(&position.history, symmetry, &plane_view[0, 0, 0], &scalar_view[0])
        return planes, scalars


cdef class Foreign(FeatureSet):
    def __cinit__(self, int planes):
        if not 1 <= planes <= 4096:
            raise ValueError(f"a network takes 1 to 4096 planes, not {planes}")
        self.name, self.planes = "foreign", planes


cdef class Stones(FeatureSet):
    def __cinit__(self):
        self.name, self.planes = "stones", 3

    cdef void write(
        self, const BoardHistory* history, int symmetry, float* planes, float* scalars
    ) noexcept nogil:
        FeatureSet.write(self, history, symmetry, planes, scalars)
        cdef Canvas canvas = Canvas(&history.shape, symmetry, planes)
        draw_colours(&canvas, current(history))


cdef class Zero(FeatureSet):
    def __cinit__(self, int history=8):
        if not 1 <= history <= 64:
            raise ValueError(f"the zero features show 1 to 64 boards, not {history}")
        self.name, self.planes = "zero", 2 * history + 1

    cdef void write(
        self, const BoardHistory* history, int symmetry, float* planes, float* scalars
    ) noexcept nogil:
        FeatureSet.write(self, history, symmetry, planes, scalars)
        cdef Canvas canvas = Canvas(&history.shape, symmetry, planes)
        cdef const Ply* now = current(history)
        cdef int age
        for age in range(min(self.planes // 2, history.size)):
            draw(&canvas, 2 * age, (now - age).board.stones[now.to_move])
            draw(&canvas, 2 * age + 1, (now - age).board.stones[1 - now.to_move])
        if now.to_move == BLACK:
            draw(&canvas, self.planes - 1, history.shape.on_board)


# Ladder readings are cached, because a leaf also shows the ladders of its two ancestors.
cdef struct Readings:
    uint64_t keys[READINGS_KEPT]
    Bits caught[READINGS_KEPT]


cdef class KataGoV7(FeatureSet):
    cdef float advantage  # Black's playout doubling advantage
    cdef Readings* readings  # The cache is NULL in features that threads may share.

    def __cinit__(self):
        self.name, self.planes, self.scalars = "rich", 22, V7_SCALARS

    def __dealloc__(self):
        free(self.readings)

    def with_inputs(self, float advantage=0, profile=None, int first_ply=0):
        if not isfinite(advantage):
            raise ValueError(f"an advantage must be a finite number, not {advantage}")
        cdef KataGoV7 features = type(self)()
        features.advantage, features.first_ply = advantage, max(first_ply, 0)
        features.key = _hash_of(advantage) if advantage else 0
        return features

    cdef FeatureSet for_one_search(self):
        cdef KataGoV7 private = self._copy()
        private.readings = <Readings*>malloc(sizeof(Readings))
        if private.readings == NULL:
            raise MemoryError()
        memset(private.readings.keys, 0, sizeof(private.readings.keys))
        return private

    cdef KataGoV7 _copy(self):
        return self.with_inputs(self.advantage, None, self.first_ply)

    cdef void write(
        self, const BoardHistory* history, int symmetry, float* planes, float* scalars
    ) noexcept nogil:
        FeatureSet.write(self, history, symmetry, planes, scalars)
        cdef Canvas canvas = Canvas(&history.shape, symmetry, planes)
        cdef const Ply* now = current(history)
        cdef int passes = now.passes
        # A network takes a game-ending pass to be scored with every stone alive. Where dead stones
        # come off by agreement that is wrong, so the passes are hidden.
        cdef bint hide_passes = passes > 1 or (
            passes and history.agreed_dead and not history.territory
        )
        cdef int most = 0 if hide_passes else min(history.size - 1 - self.first_ply, MOVES_SHOWN)
        cdef int moves_shown = _draw_moves(&canvas, history, max(most, 0), scalars)
        _draw_stones(&canvas, history)
        _draw_ladders(&canvas, now, moves_shown, self.readings)
        if not history.territory:
            _draw_area(&canvas, history)
        _write_rules(history, scalars)
        scalars[PASS_ENDS_PLAY] = passes and not hide_passes
        if self.advantage:
            scalars[HAS_ADVANTAGE] = 1
            scalars[ADVANTAGE] = self.advantage * (0.5 if now.to_move == BLACK else -0.5)


cdef class Human(KataGoV7):
    cdef float profile[2][PROFILE_LENGTH]  # indexed by the colour to move

    def __cinit__(self):
        self.name, self.scalars = "human", V7_SCALARS + PROFILE_LENGTH

    def with_inputs(self, float advantage=0, profile=None, int first_ply=0):
        cdef Human features = KataGoV7.with_inputs(self, advantage, None, first_ply)
        if profile is not None:
            features.profile = np.asarray(profile, np.float32).reshape(2, PROFILE_LENGTH).tolist()
            features.key ^= _hash_of(profile)
        return features

    cdef KataGoV7 _copy(self):
        cdef Human features = KataGoV7._copy(self)
        features.profile, features.key = self.profile, self.key
        return features

    cdef void write(
        self, const BoardHistory* history, int symmetry, float* planes, float* scalars
    ) noexcept nogil:
        KataGoV7.write(self, history, symmetry, planes, scalars)
        cdef const float* profile = self.profile[current(history).to_move]
        memcpy(scalars + V7_SCALARS, profile, PROFILE_LENGTH * sizeof(float))


cdef uint64_t _hash_of(numbers) except? 0:
    digest = hashlib.blake2b(np.asarray(numbers, np.float32).tobytes(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


cdef void _draw_stones(const Canvas* canvas, const BoardHistory* history) noexcept nogil:
    cdef const Shape* shape = canvas.shape
    cdef const Ply* now = current(history)
    cdef Bits stones, chain, ko_bans
    cdef int side, liberties
    draw(canvas, ON_BOARD, shape.on_board)
    for side in range(2):
        stones = now.board.stones[now.to_move ^ side]
        draw(canvas, FOE_STONES if side else OWN_STONES, stones)
        while first(shape, stones):
            chain = pop_part(shape, &stones)
            liberties = count(shape, touching(shape, chain, now.board.empty))
            if liberties <= 3:
                draw(canvas, ONE_LIBERTY + liberties - 1, chain)
    legal_points(history, &ko_bans)
    draw(canvas, KO_BANS, ko_bans)


cdef int _draw_moves(
    const Canvas* canvas, const BoardHistory* history, int most, float* scalars
) noexcept nogil:
    """Show the last moves, up to `most` and while the colours alternate, and count them."""
    cdef const Ply* ply = current(history)
    cdef int age, to_move = ply.to_move
    for age in range(most):
        if ply.action == SET_UP or ply.mover == to_move:
            return age
        if ply.action == history.shape.area:
            scalars[LAST_MOVE_PASSED + age] = 1
        else:
            draw(canvas, LAST_MOVE + age, only(history.shape.point_of[ply.action]))
        to_move = ply.mover
        ply -= 1
    return most


cdef void _draw_ladders(
    const Canvas* canvas, const Ply* now, int moves_shown, Readings* readings
) noexcept nogil:
    cdef Ladders ladders = read_ladders(canvas.shape, &now.board)
    cdef Bits caught = ladders.caught
    cdef int age
    _keep(readings, &now.board, caught)
    draw(canvas, LADDER_ATARIS, ladders.ataris[1 - now.to_move])
    for age in range(3):
        if 0 < age <= moves_shown:
            caught = _caught_on(canvas.shape, &(now - age).board, readings)
        draw(canvas, LADDERED + age, caught)


cdef Bits _caught_on(const Shape* shape, const Board* board, Readings* readings) noexcept nogil:
    cdef uint64_t key = _key_of(board)
    if readings and readings.keys[_slot_of(key)] == key:
        return readings.caught[_slot_of(key)]
    cdef Bits caught = read_ladders(shape, board).caught
    _keep(readings, board, caught)
    return caught


cdef inline void _keep(Readings* readings, const Board* board, Bits caught) noexcept nogil:
    cdef uint64_t key = _key_of(board)
    if readings:
        readings.keys[_slot_of(key)], readings.caught[_slot_of(key)] = key, caught


cdef inline uint64_t _key_of(const Board* board) noexcept nogil:
    return scramble(board.hash + board.ko) | 1  # A key of 0 marks an empty slot.


cdef inline int _slot_of(uint64_t key) noexcept nogil:
    return (key >> 1) % READINGS_KEPT


cdef void _draw_area(const Canvas* canvas, const BoardHistory* history) noexcept nogil:
    """Draw each side's area, counting the stones inside pass-alive territory as dead."""
    cdef const Shape* shape = canvas.shape
    cdef const Board* board = &current(history).board
    cdef Bits[2] safe, areas
    cdef Bits taxed = nothing(), area
    cdef int colour
    for colour in range(2):
        safe[colour] = pass_alive(shape, board, colour, history.suicide, True)
    for colour in range(2):
        area = without(shape, area_of(shape, board, colour), safe[1 - colour])
        areas[colour] = either(shape, area, safe[colour])
    if history.tax != NO_TAX:
        taxed = seki_like(shape, board, areas)
    for colour in range(2):
        area = without(shape, areas[colour], without(shape, taxed, board.stones[colour]))
        draw(canvas, OWN_AREA + (colour != current(history).to_move), area)


cdef void _write_rules(const BoardHistory* history, float* scalars) noexcept nogil:
    cdef float bound = history.shape.area + KOMI_UNIT
    cdef float komi = min(max(area_komi(history), -bound), bound)
    if current(history).to_move == BLACK:
        komi = -komi
    scalars[KOMI] = komi / KOMI_UNIT
    if history.ko_rule != SIMPLE_KO:
        scalars[SUPERKO] = 1
        scalars[SUPERKO_KIND] = 0.5 if history.ko_rule == POSITIONAL_KO else -0.5
    scalars[SUICIDE_ALLOWED] = history.suicide
    scalars[TERRITORY_SCORING] = history.territory
    scalars[SEKI_TAXED], scalars[GROUPS_TAXED] = history.tax != NO_TAX, history.tax == TAX_ON_ALL
    scalars[BUTTON] = has_button(history)
    if not history.territory:
        scalars[KOMI_PARITY] = _parity_wave(komi - history.shape.area % 2)


cdef inline float _parity_wave(float komi) noexcept nogil:
    """Return a triangle wave that rises through each drawing komi, as area scores step by two."""
    cdef float phase = komi + 0.5 - 2 * floor((komi + 0.5) / 2)
    return 0.5 - fabs(phase - 1)
