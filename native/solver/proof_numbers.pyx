"""Exact life and death by depth-first proof-number search (df-pn), within an enclosure.

It costs more for each node than `solver`, which suits the count's many small problems, but it
reads far larger ones, since it always works on the line that looks the easiest to settle.

One side has a goal, and a repetition is a failure. A failure that rests on a repetition is only
provisional. It is confirmed if the repeated position fails too, and otherwise forgotten.
"""

from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

import numpy as np

from kosumi.native.board.bits cimport bit_count, lowest_bit
from kosumi.native.rng cimport scramble
from kosumi.native.solver.enclosure cimport (
    MAX_POINTS, Enclosure, Stones, beside, enclose, flood, play, unconditional_life, word,
)

from kosumi.native.board.rules import Colour, IllegalMoveError


cdef enum:
    PASS = MAX_POINTS
    INFINITE = 0xFFFF
    MAX_DEPTH = 150  # This keeps the recursion within a small thread's stack.
    FINAL = MAX_DEPTH + 1  # A result rests on no repetition.
    MAX_POSITIONS = 1 << 26
    MAX_PROVISIONAL = 1 << 14
    NODES_PER_CHECK = 1 << 11  # The search asks this often whether it should stop.
    NODES_PER_POSITION = 16  # A search that goes round in circles is ended by this limit.
    WORK_PER_LIBERTY = 4
    AMPLE_LIBERTIES = 6


cdef struct Value:
    # These estimate the work left to prove that the side to move wins, and that it loses.
    uint16_t win, loss
    uint8_t rests_on  # the depth of the earliest position whose repetition a failure needs


cdef struct Entry:
    uint64_t key
    Value value
    uint8_t is_on_path, is_repeated


cdef struct Node:
    Stones stones
    uint64_t group  # what is left of it
    int to_move, ko_threats


cdef struct Child:
    Value value
    uint8_t move


cdef class ProofNumberSolver:
    cdef Enclosure enclosure
    cdef int defender, prover, ko_winner  # The prover is the side with the goal.
    cdef uint64_t problem_key, index_mask
    cdef Entry* table
    cdef Entry* provisional[MAX_PROVISIONAL]
    cdef int provisional_count, positions, positions_left
    cdef long long nodes, last_node
    cdef bint is_searching, has_stopped
    cdef object should_stop

    def __cinit__(self, int positions, should_stop=lambda: False):
        if not 1 <= positions <= MAX_POSITIONS:
            raise ValueError(f"a solver holds 1 to {MAX_POSITIONS} positions, not {positions}")
        cdef uint64_t capacity = 1 << (<object>(positions + positions // 3)).bit_length()
        self.index_mask, self.should_stop = capacity - 1, should_stop
        self.positions = self.positions_left = positions
        self.table = <Entry*>calloc(capacity, sizeof(Entry))
        if self.table == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.table)

    def succeeds(self, problem, to_move, moves=()):
        if self.is_searching:
            raise RuntimeError("the solver is already searching")
        cdef Node root
        cdef Value value
        self.is_searching = True
        try:
            root = self._start(problem, to_move, moves)
            if self.positions_left < self.positions // 4:
                self._forget()
            self.has_stopped, self.provisional_count = False, 0
            self.last_node = self.nodes + <long long>NODES_PER_POSITION * self.positions
            try:
                self._search(&root, INFINITE, INFINITE, 0, &value)
            except BaseException:
                self._forget()  # The positions on the path are still marked as failures.
                raise
        finally:
            self.is_searching = False
        return None if value.win and value.loss else not self._is_failure(&root, value)

    cdef void _forget(self) noexcept:
        memset(self.table, 0, (self.index_mask + 1) * sizeof(Entry))
        self.positions_left = self.positions

    cdef Node _start(self, problem, to_move, moves) except *:
        cdef Node root, child
        cdef int move
        stones = np.ascontiguousarray(problem.stones, np.int8)
        inside = np.ascontiguousarray(problem.inside, bool).reshape(stones.shape)
        self.enclosure = enclose(stones, inside.view(np.uint8))
        self.enclosure.suicide = problem.suicide
        self.defender, self.ko_winner = Colour(problem.defender), Colour(problem.ko_winner)
        self.prover = self.defender if problem.needs_eyes else 1 - self.defender
        self.problem_key = self._problem_key()
        root.stones.of[0], root.stones.of[1] = word(stones > 0, inside), word(stones < 0, inside)
        root.stones.ko, root.to_move, root.ko_threats = 0, Colour(to_move), problem.ko_threats
        root.group = word(problem.group, inside) & root.stones.of[self.defender]
        points = np.flatnonzero(inside).tolist()
        for point in moves:
            move = points.index(point) if point in points else PASS
            is_taken = move != PASS and not self._empty(&root) >> move & 1
            if is_taken or not self._step(&root, move, &child):
                raise IllegalMoveError(f"move {point} is illegal in this problem")
            root = child
        return root

    cdef int _search(
        self, const Node* node, int win_limit, int loss_limit, int depth, Value* value
    ) except -1:
        """Read on until either of the node's numbers reaches its limit."""
        cdef uint64_t key = self._key(node)
        cdef Entry* entry = self._find(key)
        cdef int first_provisional = self.provisional_count
        self.nodes += 1
        if self.nodes % NODES_PER_CHECK == 0 and self.should_stop():
            self.has_stopped = True
        if not self.positions_left or self.nodes > self.last_node:
            self.has_stopped = True
        if self.has_stopped or depth == MAX_DEPTH:
            value[0] = Value(INFINITE - 1, INFINITE - 1, FINAL)
            return 0
        if not entry.key:
            entry.key, entry.value = key, self._without_moves(node)
            self.positions_left -= 1
        value[0] = _read(entry)
        if value.win >= win_limit or value.loss >= loss_limit:
            return 0
        entry.value, entry.is_on_path = self._won_by(node, 1 - self.prover), True
        entry.value.rests_on = depth
        self._try_moves(node, win_limit, loss_limit, depth, value)
        if value.rests_on >= depth:
            value.rests_on = FINAL
        if entry.is_repeated:
            self._settle(first_provisional, depth, self._is_failure(node, value[0]), value.rests_on)
        entry.value, entry.is_on_path, entry.is_repeated = value[0], False, False
        if value.rests_on != FINAL:
            if self.provisional_count == MAX_PROVISIONAL:
                entry.value = Value(1, 1, FINAL)
            else:
                self.provisional[self.provisional_count] = entry
                self.provisional_count += 1
        return 0

    cdef int _try_moves(
        self, const Node* node, int win_limit, int loss_limit, int depth, Value* value
    ) except -1:
        cdef Child[MAX_POINTS + 1] children
        cdef Child* best = children
        cdef Node child
        cdef int second, count = self._list_moves(node, children)
        while True:
            value[0] = _combined(children, count, &best, &second)
            if value.win >= win_limit or value.loss >= loss_limit or self.has_stopped:
                return 0
            self._step(node, best.move, &child)
            # Going a quarter beyond the second best saves much switching between the two.
            self._search(
                &child,
                INFINITE if loss_limit == INFINITE else loss_limit - value.loss + best.value.win,
                min(win_limit, second + second // 4 + 1),
                depth + 1,
                &best.value,
            )

    cdef void _settle(self, int first, int depth, bint has_failed, int rests_on) noexcept:
        """Deal with the failures found below a repeated position, as the search leaves it."""
        cdef Entry* entry
        cdef int i, end = self.provisional_count
        self.provisional_count = first
        for i in range(first, end):
            entry = self.provisional[i]
            if not has_failed:
                entry.value = Value(1, 1, FINAL)
            elif entry.value.rests_on >= depth or rests_on < entry.value.rests_on:
                entry.value.rests_on = rests_on
            if entry.value.rests_on != FINAL:
                self.provisional[self.provisional_count] = entry
                self.provisional_count += 1

    cdef int _list_moves(self, const Node* node, Child* children) noexcept:
        """List the moves with what is known or guessed of each, and return how many."""
        cdef uint64_t untried = self._empty(node)
        cdef Node child
        cdef Entry* entry
        cdef int move = 0, count = 0
        while move != PASS:
            move = lowest_bit(untried) if untried else PASS
            untried &= untried - 1
            if (move == PASS and not self._may_pass(node)) or not self._step(node, move, &child):
                continue
            children[count].move = move
            entry = self._find(self._key(&child))
            children[count].value = _read(entry) if entry.key else self._without_moves(&child)
            count += 1
            if not children[count - 1].value.loss:
                break
        return count

    cdef inline bint _may_pass(self, const Node* node) noexcept:
        """The prover gains nothing by a pass, unless that lifts a ko ban or ends the threats."""
        if node.to_move != self.prover or node.stones.ko:
            return True
        return node.ko_threats and self.ko_winner == self.defender != node.to_move

    cdef Value _without_moves(self, const Node* node) noexcept:
        """Recognise the end of the fight, or else guess each side's work by the liberties."""
        cdef const Enclosure* enclosure = &self.enclosure
        if not node.group:
            return self._won_by(node, 1 - self.defender)
        if node.group & unconditional_life(enclosure, &node.stones, self.defender).stones:
            return self._won_by(node, self.defender)
        cdef uint64_t chains = flood(enclosure, node.group, node.stones.of[self.defender])
        cdef int liberties = bit_count(beside(enclosure, chains) & self._empty(node))
        cdef int killing = 1 + WORK_PER_LIBERTY * liberties
        cdef int living = 1 + WORK_PER_LIBERTY * max(0, AMPLE_LIBERTIES - liberties)
        if node.to_move == self.defender:
            return Value(living, killing, FINAL)
        return Value(killing, living, FINAL)

    cdef inline Value _won_by(self, const Node* node, int colour) noexcept:
        return Value(0, INFINITE, FINAL) if node.to_move == colour else Value(INFINITE, 0, FINAL)

    cdef inline bint _is_failure(self, const Node* node, Value value) noexcept:
        return not (value.loss if node.to_move == self.prover else value.win)

    cdef inline bint _step(self, const Node* node, int move, Node* child) noexcept:
        child[0] = node[0]
        child.to_move = 1 - node.to_move
        if move == PASS:
            child.stones.ko = 0
            if node.to_move == self.ko_winner == self.defender:
                child.ko_threats = 0
            return True
        if node.stones.ko >> move & 1 and node.to_move == self.ko_winner and node.ko_threats > 0:
            child.stones.ko, child.ko_threats = 0, node.ko_threats - 1
        if not play(&self.enclosure, &child.stones, move, node.to_move):
            return False
        child.group &= child.stones.of[self.defender]
        return True

    cdef inline uint64_t _empty(self, const Node* node) noexcept:
        return self.enclosure.points & ~(node.stones.of[0] | node.stones.of[1])

    cdef uint64_t _problem_key(self) noexcept:
        cdef const Enclosure* enclosure = &self.enclosure
        cdef uint64_t key = 1 + self.defender + 2 * self.prover + 4 * self.ko_winner
        cdef int point
        key = scramble(scramble(key + 8 * enclosure.suicide) ^ enclosure.points)
        key = scramble(scramble(key ^ enclosure.safe[0]) ^ enclosure.safe[1])
        for point in range(MAX_POINTS):
            key = scramble(key ^ enclosure.neighbours[point])
        return key

    cdef inline uint64_t _key(self, const Node* node) noexcept:
        """A key is never 0, which marks a free entry."""
        cdef uint64_t key = scramble(self.problem_key + node.to_move + 2 * node.ko_threats)
        key = scramble(scramble(key ^ node.stones.of[0]) ^ node.stones.of[1])
        return scramble(scramble(key ^ node.group) ^ node.stones.ko) | 1ULL << 63

    cdef inline Entry* _find(self, uint64_t key) noexcept:
        """Return the key's entry, or else a free one. A quarter of the table is always free."""
        cdef uint64_t i = key & self.index_mask
        while self.table[i].key and self.table[i].key != key:
            i = (i + 1) & self.index_mask
        return &self.table[i]


cdef inline Value _read(Entry* entry) noexcept:
    """A position on the path reads as a failure, and notes that it has been relied on."""
    entry.is_repeated |= entry.is_on_path
    return entry.value


cdef inline Value _combined(Child* children, int count, Child** best, int* second) noexcept:
    """Value a node by its children. Find the easiest to win with, and the runner-up's work."""
    cdef Value value = Value(INFINITE, 0, FINAL)
    cdef int i, total = 0
    second[0] = INFINITE
    for i in range(count):
        if children[i].value.loss < value.win:
            best[0], second[0], value.win = &children[i], value.win, children[i].value.loss
        else:
            second[0] = min(second[0], children[i].value.loss)
        total += children[i].value.win
        value.rests_on = min(value.rests_on, children[i].value.rests_on)
    if not value.win:
        return Value(0, INFINITE, best[0].value.rests_on)
    return Value(value.win, min(total, INFINITE - 1), FINAL) if total else value
