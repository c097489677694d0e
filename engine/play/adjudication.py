"""Which stones are dead: a first estimate, then the solver's proofs, then a search of the rest."""

import math

import numpy as np
from numpy.typing import NDArray

from kosumi.engine import timing
from kosumi.engine.go.life import DEAD_FATES, Fate, Proof, prove
from kosumi.engine.go.points import Mask, chains, liberties, next_to, without_history
from kosumi.engine.go.scoring import stones_in_seki
from kosumi.engine.network.evaluator import Evaluator
from kosumi.engine.params import preset
from kosumi.engine.search.go_search import PLAYOUTS, GoSearch
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.result import SearchResult
from kosumi.engine.search.search import searches_served
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, Rules, Scoring
from kosumi.native.board.symmetry import symmetry_count

BENEFIT_OF_DOUBT = 0.25  # in ownership; living chains are taken for dead more than the reverse
DOUBTFUL = 0.5  # in ownership, either way
BEYOND_DOUBT = 0.85
SAMPLES = 4  # of the ownership, for each side to move
IN_DOUBT = (-0.6, 0.2)  # a chain's ownership, from its owner's view
REACH = 3  # how far from such a chain its fight is played out
PLIES = 6  # of that fight, for each side to move
NETWORK_VISITS, PLAYOUT_VISITS = 12, 100  # for each of those plies
MISREAD = 3  # points; a larger correction means that the estimate had a group's fate wrong

Ownership = NDArray[np.float32]  # [..., area] from +1 for Black to -1 for White


class Adjudication:
    """The verdict starts as an estimate, and each method improves it until its deadline.

    Deadlines are by `timing.now`. The order of the game's moves is forgotten, so that passes
    change nothing, and the same position always gets the same verdict.
    """

    def __init__(self, position: Position, evaluator: Evaluator | None) -> None:
        self.position = position
        self.proofs: list[Proof] = []
        self.is_read = False
        self._evaluator = evaluator if evaluator and "ownership" in evaluator.outputs else None
        self._bare = without_history(position, Colour.BLACK)
        self._estimate = self._sample(0)
        self._settle()

    def read(self, deadline: float = math.inf) -> None:
        """Sharpen the estimate, and prove what can be proved."""
        if self.is_read:
            return
        # A side that is far ahead gives groups away, so ask about a close game, scored by area.
        self._bare.rules = Rules(suicide=self.position.rules.suicide)
        self._bare.komi = math.floor(self._estimate.mean(0).sum()) + 0.5
        halfway, samples = (timing.now() + deadline) / 2, list[Ownership]()
        while len(samples) < SAMPLES and timing.now() + self._sample_seconds < halfway:
            samples.append(self._sample(len(samples)))
        self._estimate = np.mean(samples or [self._estimate], 0)
        self._settle()
        self.proofs, self.is_read = prove(self.position, self.dead, deadline), True
        self._settle()

    def play_out(self, deadline: float = math.inf) -> None:
        """Let a search fight over the chains that are still in doubt, each side moving first."""
        stones, doubtful = self.position.stones(), np.zeros(self.position.pass_move, bool)
        life = self.ownership.mean(0) * stones
        for chain in chains(self.position):
            doubtful[chain] = IN_DOUBT[0] < life[chain].mean() < IN_DOUBT[1]
        for proof in self.proofs:
            doubtful &= ~proof.stones
        seconds = self._sample_seconds * PLIES * (NETWORK_VISITS + 1)
        if not doubtful.any() or timing.now() + seconds > deadline:
            return
        near = doubtful
        for _ in range(REACH):
            near = near | next_to(near, self.position)
        fought = np.array([self._fight(near, colour) for colour in Colour])
        self._estimate = np.where(doubtful, (self._estimate + fought) / 2, self._estimate)
        self._settle()

    @property
    def correction(self) -> float:
        """How many points the proofs add to Black's lead, as the estimate had it."""
        proved = np.zeros(self.position.pass_move, bool)
        for proof in self.proofs:
            proved |= proof.space
        return float((self.ownership - self._estimate).mean(0)[proved].sum())

    @property
    def corrects_a_misreading(self) -> bool:
        """No search sees that a ko will never be fought, even if the estimate happens to."""
        return abs(self.correction) > MISREAD or any(
            proof.fate is Fate.BENT_FOUR and self.dead[proof.stones].all() for proof in self.proofs
        )

    def _sample(self, sample: int) -> Ownership:
        """Estimate the ownership [2, area] if Black moves next, and if White does."""
        start, views = timing.now(), []
        for colour in Colour:
            self._bare.to_move = colour
            views.append(estimate_ownership(self._bare, self._evaluator, 2 * sample + colour))
        # A sample that came from the cache says nothing of the time that the next will take.
        usual = len(views) * self._evaluator.timer(self._bare).seconds if self._evaluator else 0
        self._sample_seconds = max(timing.now() - start, usual)
        return np.array(views)

    def _fight(self, points: Mask, first: Colour) -> Ownership:
        """Average the ownership over the second half of a line of best play on those points."""
        limits = Limits(NETWORK_VISITS if self._evaluator else PLAYOUT_VISITS)
        position, views = without_history(self._bare, first), []
        for ply in range(PLIES):
            allowed = position.legal_moves() & np.append(points, True)
            move = small_search(position, self._evaluator, limits, allowed).moves[0].move
            if move == position.pass_move:  # not played, as two would end the game
                position.to_move = position.to_move.opponent
            else:
                position.play(move)
            if 2 * ply >= PLIES:
                views.append(estimate_ownership(position, self._evaluator, ply))
        mean: Ownership = np.mean(views, 0)
        return mean

    def _settle(self) -> None:
        """Set `dead` and `ownership` from the estimate, overridden by all that is certain."""
        position, stones, certain = (
            self.position,
            self.position.stones(),
            self.position.pass_alive(),
        )
        self.ownership: Ownership = np.where(certain, certain, self._estimate)
        self.dead = likely_dead(position, self.ownership.mean(0))
        for proof in self.proofs:
            self.dead[proof.stones] = proof.fate in DEAD_FATES
        for proof in self.proofs:
            owner = proof.problem.colour.opponent
            if proof.fate is Fate.BENT_FOUR and self._has_lasting_ko_threat(owner):
                self.dead[proof.stones] = False
            elif proof.fate is Fate.ALIVE:
                self.ownership[:, proof.stones] = stones[proof.stones]
            elif proof.fate in DEAD_FATES:
                # An estimate that knew of the death also knows where the walls are still open.
                was_known = -owner.sign * self._estimate[:, proof.stones].mean(1) > BEYOND_DOUBT
                self.ownership[:, proof.stones if was_known.all() else proof.space] = -owner.sign

    def _has_lasting_ko_threat(self, colour: Colour) -> bool:
        """Territory rules allow no threats in settling a group's fate.

        Under area rules the attacker can remove them at no cost, except those against a seki.
        """
        return self.position.rules.scoring is Scoring.AREA and bool(
            stones_in_seki(self.position, self.dead, colour.opponent).any()
        )


def adjudicate(
    position: Position, evaluator: Evaluator | None, deadline: float = math.inf
) -> Adjudication:
    """Reach the final verdict. It takes two evaluations, however short the time."""
    adjudication = Adjudication(position, evaluator)
    adjudication.read(deadline)
    adjudication.play_out(deadline)
    return adjudication


def small_search(
    position: Position, evaluator: Evaluator | None, limits: Limits, allowed: Mask | None = None
) -> SearchResult:
    """Search with a tree, a cache and a seed of its own, so that the result always repeats."""
    kind = searches_served(evaluator.network if evaluator else None)[0]
    params = preset(kind).updated({"batch_size": 4})
    evaluator, start = evaluator and evaluator.with_new_cache(1), timing.now()
    search = GoSearch(position, params, limits, evaluator, np.random.default_rng(0), megabytes=6)
    search.evaluate_root(limits)
    search.allow(allowed)
    search.run(limits, start)
    return search.result()


def estimate_ownership(position: Position, evaluator: Evaluator | None, sample: int) -> Ownership:
    """Use one evaluation, or a few playouts. Each `sample` has its own symmetry or seed."""
    if evaluator is None:
        return position.playout_ownership(PLAYOUTS, sample)
    symmetry = sample % symmetry_count(position.width, position.height)
    return position.to_move.sign * evaluator.evaluate(position, symmetry)["ownership"]


def likely_dead(position: Position, ownership: Ownership) -> Mask:
    """Find the chains that the opponent is clearly expected to own.

    A doubtful chain shares the fate of the stones that it can reach through empty points,
    unless it is in atari, and so may never reach them.
    """
    stones = position.stones()
    life = ownership * stones  # from the view of each stone's owner
    shared_life = np.zeros_like(life)
    for colour in Colour:
        for region in position.parts(stones != -colour.sign):
            if len(friends := region[stones[region] != 0]):
                shared_life[friends] = life[friends].mean()
    dead = np.zeros(len(stones), bool)
    for chain in chains(position):
        own = life[chain].mean()
        shares_fate = abs(own) < DOUBTFUL and len(liberties(position, chain[0])) > 1
        dead[chain] = (shared_life[chain[0]] if shares_fate else own) < -BENEFIT_OF_DOUBT
    return dead
