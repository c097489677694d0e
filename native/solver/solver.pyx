"""Exact life and death: a depth-first proof search within an enclosure.

One side has a goal, and the other wins by putting it off for ever, so a repetition is a failure.
A success then never depends on the path to it. A failure may, if it rests on a repetition of a
position that later proved a success. The search is repeated, keeping its successes, until none did.
"""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

import numpy as np

from kosumi.native.board.bits cimport bit_count, lowest_bit
from kosumi.native.solver.enclosure cimport (
    MAX_POINTS, Enclosure, Stones, beside, enclose, play, unconditional_life, word,
)
from kosumi.native.rng cimport scramble

from kosumi.native.board.rules import Colour

MOST_POINTS = MAX_POINTS


cdef enum:
    PASS = MAX_POINTS
    NOBODY = -1
    MAX_DEPTH = 300  # This keeps the recursion within a small thread's stack.
    MAX_NODES = 1 << 26
    LARGEST_NAKADE = 6  # The space left by capturing more stones is taken to give life.


cdef enum Result:
    FAILURE, SUCCESS, UNKNOWN


cdef enum Progress:
    FAILED, SUCCEEDED, ON_PATH, REPEATED


cdef struct Entry:
    uint64_t key
    uint32_t round  # The entry was written in this round.
    Progress progress


cdef struct Node:
    Stones stones
    uint64_t prey  # These stones are still to be captured.
    int to_move
    bint has_escaped  # The prey has just captured too many stones to die.


cdef struct Goal:
    int colour, eyes
    uint64_t kept  # The side with the goal must not lose these stones.
    uint32_t round  # Failures from earlier rounds are void.
    bint must_repeat


cdef struct Search:
    Enclosure enclosure
    Goal goal
    Goal counterattack  # The kept stones are attacked once the prey is gone.
    int ko_winner, nodes_left
    int cutoffs[2][MAX_POINTS + 1]  # how often each move of each colour has won
    Entry* table
    uint64_t index_mask
    uint32_t first_round, last_round  # Entries from before this problem's rounds are free.


cdef class Solver:
    cdef Search search
    cdef int nodes

    def __cinit__(self, int nodes):
        if not 1 <= nodes <= MAX_NODES:
            raise ValueError(f"a solver has 1 to {MAX_NODES} nodes, not {nodes}")
        cdef uint64_t capacity = 2 << (<object>nodes).bit_length()
        self.nodes, self.search.index_mask = nodes, capacity - 1
        self.search.table = <Entry*>calloc(capacity, sizeof(Entry))
        if self.search.table == NULL:
            raise MemoryError()

    def __dealloc__(self):
        free(self.search.table)

    def succeeds(self, problem, to_move):
        cdef Node root = self._start(problem, to_move)
        cdef Result result = _solve(&self.search, &self.search.goal, &root, 0)
        return None if result == UNKNOWN else result == SUCCESS

    def outcomes(self, problem, to_move):
        cdef Node child, root = self._start(problem, to_move)
        cdef Result result
        cdef int move
        found = {}
        for move, point in enumerate(np.flatnonzero(problem.inside).tolist()):
            if _empty(&self.search, &root) >> move & 1 and _step(&self.search, &root, move, &child):
                result = _solve(&self.search, &self.search.goal, &child, 0)
                if result != UNKNOWN:
                    found[point] = result == SUCCESS
        return found

    cdef Node _start(self, problem, to_move) except *:
        cdef Search* search = &self.search
        cdef Node root
        stones = np.ascontiguousarray(problem.stones, np.int8)
        inside = np.ascontiguousarray(problem.inside, bool).reshape(stones.shape)
        search.enclosure = enclose(stones, inside.view(np.uint8))
        search.enclosure.false_eyes = word(problem.false_eyes, inside)
        search.enclosure.suicide = problem.suicide
        search.ko_winner = NOBODY if problem.ko_winner is None else Colour(problem.ko_winner)
        search.nodes_left, search.first_round = self.nodes, search.last_round + 1
        search.last_round = search.first_round
        memset(search.cutoffs, 0, sizeof(search.cutoffs))
        cdef int colour = Colour(problem.colour)
        root.stones.of[0], root.stones.of[1] = word(stones > 0, inside), word(stones < 0, inside)
        root.stones.ko, root.to_move, root.has_escaped = 0, Colour(to_move), False
        root.prey = word(problem.prey, inside) & root.stones.of[1 - colour]
        cdef uint64_t kept = word(problem.kept, inside) & root.stones.of[colour]
        search.goal = Goal(colour, problem.eyes, kept, search.first_round, False)
        search.counterattack = Goal(1 - colour, 0, 0, search.first_round, False)
        return root


cdef Result _solve(Search* search, Goal* goal, const Node* node, int depth) noexcept nogil:
    cdef Result result
    while True:
        result = _visit(search, goal, node, depth)
        if not goal.must_repeat and result != UNKNOWN:
            return result
        search.last_round += 1
        goal.round, goal.must_repeat = search.last_round, False
        if result != FAILURE:
            return result


cdef Result _visit(Search* search, Goal* goal, const Node* node, int depth) noexcept nogil:
    if node.has_escaped or goal.kept & ~node.stones.of[goal.colour]:
        return FAILURE
    if not (node.prey or goal.eyes):
        return _withstand_counterattack(search, node, depth) if goal.kept else SUCCESS
    cdef uint64_t key = _key(goal, node)
    cdef Entry* entry = _find(search, key)
    if entry.key == key and entry.round >= search.first_round:
        if entry.progress == SUCCEEDED:
            return SUCCESS
        if entry.round == goal.round:
            entry.progress = FAILED if entry.progress == FAILED else REPEATED
            return FAILURE
    if not search.nodes_left or depth >= MAX_DEPTH:
        return UNKNOWN
    search.nodes_left -= 1
    entry[0] = Entry(key, goal.round, ON_PATH)
    cdef Result result = _without_moves(search, goal, node)
    if result == UNKNOWN:
        result = _try_moves(search, goal, node, depth)
    goal.must_repeat |= result == SUCCESS and entry.progress == REPEATED
    entry.progress = SUCCEEDED if result == SUCCESS else FAILED
    return result


cdef Result _withstand_counterattack(Search* search, const Node* node, int depth) noexcept nogil:
    cdef Node turned = node[0]
    turned.prey = search.goal.kept
    cdef Result result = _solve(search, &search.counterattack, &turned, depth)
    return UNKNOWN if result == UNKNOWN else FAILURE if result == SUCCESS else SUCCESS


cdef Result _without_moves(const Search* search, const Goal* goal, const Node* node) noexcept nogil:
    cdef const Enclosure* enclosure = &search.enclosure
    if node.prey:
        if node.prey & unconditional_life(enclosure, &node.stones, 1 - goal.colour).stones:
            return FAILURE
    elif unconditional_life(enclosure, &node.stones, goal.colour).eyes >= goal.eyes:
        return SUCCESS
    return UNKNOWN


cdef Result _try_moves(Search* search, Goal* goal, const Node* node, int depth) noexcept nogil:
    cdef Result result, wanted = SUCCESS if node.to_move == goal.colour else FAILURE
    cdef uint8_t[MAX_POINTS + 1] moves
    cdef Node child
    cdef int i
    for i in range(_list_moves(search, goal, node, moves)):
        _step(search, node, moves[i], &child)
        result = _visit(search, goal, &child, depth + 1)
        if result == wanted or result == UNKNOWN:
            search.cutoffs[node.to_move][moves[i]] += 1
            return result
    return FAILURE if wanted == SUCCESS else SUCCESS


cdef int _list_moves(
    const Search* search, const Goal* goal, const Node* node, uint8_t* moves
) noexcept nogil:
    """List the moves and return how many. Captures, roomy points and past winners come first."""
    cdef uint64_t empty = _empty(search, node), untried = empty, near
    cdef int[MAX_POINTS] merits
    cdef int move, merit, i, count = 0, foe = 1 - node.to_move
    cdef Node child
    while untried:
        move = lowest_bit(untried)
        untried &= untried - 1
        if not _step(search, node, move, &child):
            continue
        if node.prey and not child.prey and not goal.kept and node.to_move == goal.colour:
            moves[0] = move
            return 1
        near = search.enclosure.neighbours[move]
        merit = 8 * bit_count(_captured(node, &child)) + 4 * bit_count(near & empty)
        merit += bit_count(near & node.stones.of[foe])
        merit = 10 * merit + search.cutoffs[node.to_move][move]
        i = count
        while i and merits[i - 1] < merit:
            moves[i], merits[i] = moves[i - 1], merits[i - 1]
            i -= 1
        moves[i], merits[i] = move, merit
        count += 1
    moves[count] = PASS
    # The side with the goal gains nothing by a pass, unless that lifts a ko ban.
    return count + (node.to_move != goal.colour or node.stones.ko != 0)


cdef inline bint _step(
    const Search* search, const Node* node, int move, Node* child
) noexcept nogil:
    child[0] = node[0]
    child.to_move = 1 - node.to_move
    if move != PASS and not play(&search.enclosure, &child.stones, move, node.to_move):
        return False
    if move == PASS or child.to_move == search.ko_winner:
        child.stones.ko = 0
    child.prey &= child.stones.of[0] | child.stones.of[1]
    cdef uint64_t captured = _captured(node, child)
    child.has_escaped = bit_count(captured) > LARGEST_NAKADE and (
        beside(&search.enclosure, captured) & child.prey & child.stones.of[node.to_move] != 0
    )
    return True


cdef inline uint64_t _captured(const Node* node, const Node* child) noexcept nogil:
    return node.stones.of[child.to_move] & ~child.stones.of[child.to_move]


cdef inline uint64_t _empty(const Search* search, const Node* node) noexcept nogil:
    return search.enclosure.points & ~(node.stones.of[0] | node.stones.of[1])


cdef inline uint64_t _key(const Goal* goal, const Node* node) noexcept nogil:
    cdef uint64_t key = scramble(1 + node.to_move + 2 * goal.colour)
    key = scramble(scramble(key ^ node.stones.of[0]) ^ node.stones.of[1])
    return scramble(scramble(key ^ node.prey) ^ node.stones.ko)


cdef inline Entry* _find(const Search* search, uint64_t key) noexcept nogil:
    """Return the key's entry, or else a free one. The table is never more than half full."""
    cdef uint64_t i = key & search.index_mask
    while search.table[i].key != key and search.table[i].round >= search.first_round:
        i = (i + 1) & search.index_mask
    return &search.table[i]
