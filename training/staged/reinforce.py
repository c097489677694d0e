"""REINFORCE against a pool of the policy's earlier selves."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from kosumi.engine.network.runtime import Floats
from kosumi.engine.rating import Tally
from kosumi.engine.search.policy_games import blacks_outcome, play_out
from kosumi.native.board.position import Position
from kosumi.training.data.batch import TrainingBatch, batch_of, one_hot, turned
from kosumi.training.domain import Actions, GoDomain, played_on
from kosumi.training.models.parts import Trainable, expectation
from kosumi.training.optimisation.learner import Learner, Step
from kosumi.training.optimisation.losses import policy_loss
from kosumi.training.recipes.schema import StagedRecipe
from kosumi.training.trainer import TrainingMethod

VARIANCE_BATCHES = 8


class _Turn(NamedTuple):
    moves: Actions  # of the whole game
    ply: int
    outcome: float  # the mover's


class _TorchPolicy:
    def __init__(self, learner: Learner, model: Trainable) -> None:
        self._learner, self._model = learner, model

    def __call__(self, positions: Sequence[Position]) -> Floats:
        encode = self._model.layout.features.encode
        planes, colours = [encode(p)[0] for p in positions], [[p.to_move.sign] for p in positions]
        batch = batch_of(planes=planes, scalars=colours, policy=(), outcome=())
        with torch.no_grad():
            logits = self._learner.predict(self._model, batch).policy
        assert logits is not None
        return logits.cpu().numpy()


class Reinforcement(TrainingMethod):
    def __init__(self, recipe: StagedRecipe, model: Trainable, komi: float) -> None:
        """Take the model's present weights as those that the stage began with."""
        self._config, self._komi, layout = recipe.reinforce, komi, model.layout
        self._domain = GoDomain(recipe.game, layout.width, layout.features, settles=False)
        self._first = _weights_of(model)
        self._turns: list[_Turn] = []
        self._sample_budget = 0.0

    def begin(self, learner: Learner, state: dict[str, Any]) -> None:
        self._first = state.get("first", self._first)
        self._pool: list[dict[str, Tensor]] = state.get("pool", [self._first])
        self._games: int = state.get("games", 0)
        self._opponent = copy.deepcopy(learner.average)

    def train_step(self, learner: Learner, size: int, random: np.random.Generator) -> Step:
        config = self._config
        while self._sample_budget < size:
            opponent = self._pool[random.integers(len(self._pool))]
            turns = self._play(learner, learner.model, opponent, config.games_at_once, random)[0]
            self._turns = (self._turns + turns)[-max(config.buffer, len(turns)) :]
            self._sample_budget += config.reuse * len(turns)
            self._games += config.games_at_once
        self._sample_budget -= size
        batch = self._batch(self._turns, size, random)
        step = learner.train_on(self._with_baseline(learner, batch) if config.baseline else batch)
        if learner.samples % config.pool_samples < size:
            self._pool.append(_weights_of(learner.model))
            if len(self._pool) > config.pool_size:
                del self._pool[random.integers(len(self._pool) - 1)]
        return step

    def measure(self, learner: Learner, size: int, random: np.random.Generator) -> dict[str, float]:
        games = self._config.measured_games
        if self._turns:
            learner.check(self._batch(self._turns, 2, random))
        turns, tally = self._play(learner, learner.average, self._first, games, random)
        row = {"games": self._games, "score_against_start": tally.score}
        if self._config.baseline:
            batches = [self._batch(turns, size, random) for _ in range(VARIANCE_BATCHES)]
            row["gradient_variance"] = _gradient_variance(learner, batches)
            batches = [self._with_baseline(learner, batch) for batch in batches]
            row["gradient_variance_with_baseline"] = _gradient_variance(learner, batches)
        return row

    def status(self) -> str:
        return f"{self._games} games"

    def state(self) -> dict[str, Any]:
        return {"first": self._first, "pool": self._pool, "games": self._games}

    def _play(
        self,
        learner: Learner,
        model: Trainable,
        opponent: dict[str, Tensor],
        count: int,
        random: np.random.Generator,
    ) -> tuple[list[_Turn], Tally]:
        """Play games, as Black in every other one, and return the model's turns and results."""
        self._opponent.load_state_dict(opponent)
        policies = _TorchPolicy(learner, model), _TorchPolicy(learner, self._opponent)
        games = [self._domain.start(self._komi).position for _ in range(count)]
        colours = (np.arange(count) + random.integers(2)) % 2
        lines = play_out(games, lambda i: policies[games[i].to_move ^ colours[i]], random)
        turns, tally = [], Tally()
        for game, line, colour in zip(games, lines, colours.tolist(), strict=True):
            moves, outcome = np.array(line, np.int16), (1 - 2 * colour) * blacks_outcome(game)
            tally.add((outcome + 1) / 2)
            turns += [_Turn(moves, ply, outcome) for ply in range(colour, len(moves), 2)]
        return turns, tally

    def _before(self, turn: _Turn) -> Position:
        return played_on(self._domain.start(self._komi), turn.moves[: turn.ply]).position

    def _batch(self, turns: list[_Turn], size: int, random: np.random.Generator) -> TrainingBatch:
        domain, turns = self._domain, [turns[i] for i in random.integers(len(turns), size=size)]
        symmetries = random.integers(len(domain.permutations), size=size)
        permutations = domain.permutations[symmetries]
        lines = [turn.moves[: turn.ply] for turn in turns]
        moves, outcomes = [t.moves.item(t.ply) for t in turns], [t.outcome for t in turns]
        colours, allowed, next_boards = [], [], []
        for position, move in zip(map(self._before, turns), moves, strict=True):
            colours.append([sign := position.to_move.sign])
            allowed.append(position.moves_outside_eyes())
            position.play(move)
            next_boards.append(np.array([2, 0, 1])[sign * position.stones()])
        return batch_of(
            planes=domain.encode_after(lines, [self._komi] * size, symmetries)[0],
            scalars=colours,
            policy=turned(one_hot(moves, domain.layout.actions), permutations),
            outcome=outcomes,
            policy_weight=outcomes,
            allowed=turned(allowed, permutations),
            next_board=turned(next_boards, permutations),
        )

    @staticmethod
    def _with_baseline(learner: Learner, batch: TrainingBatch) -> TrainingBatch:
        with torch.no_grad():
            logit = learner.predict(learner.model, batch).win_logit
        assert logit is not None
        return batch._replace(policy_weight=batch.outcome - expectation(logit).cpu())


def _weights_of(model: Trainable) -> dict[str, Tensor]:
    return {name: weights.cpu().clone() for name, weights in model.state_dict().items()}


def _gradient_variance(learner: Learner, batches: Sequence[TrainingBatch]) -> float:
    """Return the variance of one batch's policy gradient, summed over the weights."""
    trained = [weights for weights in learner.model.parameters() if weights.requires_grad]
    gradients = []
    for batch in (batch.to(learner.device) for batch in batches):
        logits = learner.predict(learner.model, batch).policy
        assert logits is not None
        parts = torch.autograd.grad(policy_loss(logits, batch), trained, materialize_grads=True)
        gradients.append(torch.cat([part.flatten() for part in parts]))
    return torch.stack(gradients).var(0).sum().item()
