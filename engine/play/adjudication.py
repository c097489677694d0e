"""Which stones are dead: a first estimate, then the solver's proofs, then a search of the rest."""

import math
import time
from dataclasses import replace

import numpy as np

from kosumi.engine.go.life import DEAD_FATES, Fate, Proof, prove
from kosumi.engine.go.ownership import Ownership, estimate_ownership, likely_dead
from kosumi.engine.go.points import Mask, chains, next_to, without_history
from kosumi.engine.go.scoring import stones_in_seki
from kosumi.engine.network.runtime import Network
from kosumi.engine.search.choice import rank
from kosumi.engine.search.driver import Search
from kosumi.engine.search.fit import settings_for
from kosumi.engine.search.settings import PLAIN_UCT
from kosumi.engine.search.stopping import Limits
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, Rules, Scoring

SAMPLES = 4  # of the ownership, for each side to move
IN_DOUBT = (-0.6, 0.2)  # a chain's ownership, from its owner's view
REACH = 3  # how far from such a chain its fight is played out
PLIES = 6  # of that fight, for each side to move
NETWORK_VISITS, PLAYOUT_VISITS = 12, 100  # for each of those plies
MISREAD = 3  # points; a larger correction means that the estimate had a group's fate wrong


class Adjudication:
    """It starts as an estimate, and each method improves it for as long as its deadline allows.

    Deadlines are by `time.monotonic`. The order of the game's moves is forgotten, so that passes
    change nothing, and the same position always gets the same verdict.
    """

    def __init__(self, position: Position, network: Network | None) -> None:
        self.position = position
        self.proofs: list[Proof] = []
        self.is_read = False
        self._network = network if network and "ownership" in network.outputs else None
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
        halfway, samples = (time.monotonic() + deadline) / 2, list[Ownership]()
        while len(samples) < SAMPLES and time.monotonic() + self._sample_seconds < halfway:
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
        if not doubtful.any() or time.monotonic() + seconds > deadline:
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
        """[2, area]: if Black moves next, and if White does."""
        start, views = time.monotonic(), []
        for colour in Colour:
            self._bare.to_move = colour
            views.append(estimate_ownership(self._bare, self._network, 2 * sample + colour))
        self._sample_seconds = time.monotonic() - start
        return np.array(views)

    def _fight(self, points: Mask, first: Colour) -> Ownership:
        """The ownership over the second half of a line of best play on those points."""
        search = repeatable_search(self._network)
        limits = Limits(NETWORK_VISITS if self._network else PLAYOUT_VISITS)
        position, views = without_history(self._bare, first), []
        for ply in range(PLIES):
            found = search.run(position, limits, position.legal_moves() & np.append(points, True))
            move = rank(found.branches, search.settings)[0].move
            if move == position.pass_move:  # not played, as two would end the game
                position.to_move = position.to_move.opponent
            else:
                position.play(move)
            if 2 * ply >= PLIES:
                views.append(estimate_ownership(position, self._network, ply))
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
                self.ownership[:, proof.space] = -owner.sign

    def _has_lasting_ko_threat(self, colour: Colour) -> bool:
        """Territory rules allow no threats in settling a group's fate.

        Under area rules the attacker can remove them at no cost, except those against a seki.
        """
        return self.position.rules.scoring is Scoring.AREA and bool(
            stones_in_seki(self.position, self.dead, colour.opponent).any()
        )


def adjudicate(
    position: Position, network: Network | None, deadline: float = math.inf
) -> Adjudication:
    """The final verdict. It takes two evaluations, however short the time."""
    adjudication = Adjudication(position, network)
    adjudication.read(deadline)
    adjudication.play_out(deadline)
    return adjudication


def repeatable_search(network: Network | None) -> Search:
    """A small one, which leaves a player's own tree and random numbers alone."""
    settings = replace(settings_for(network), batch_size=4) if network else PLAIN_UCT
    return Search(network, settings, threads=1, megabytes=8, random=np.random.default_rng(0))
