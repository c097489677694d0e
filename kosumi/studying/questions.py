"""A player's questions about a position: what a move costs, and whether a group lives."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import asdict

from kosumi.engine.engine import Engine
from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.search.search import ShouldStop
from kosumi.engine.solving.solve import solve_group
from kosumi.studying.messages import GroupQuestion, MoveQuestion
from kosumi.studying.study import Study
from kosumi.studying.updates import Updates
from kosumi.studying.worker import within

SECONDS = 10.0  # for one question, after which the review goes on

Answers = Callable[[Engine, ShouldStop], Iterator[object]]  # Each is better than the last.

_numbers = itertools.count(1)


class Question:
    """As a task, it publishes each answer as that is found."""

    def __init__(self, answers: Answers, engine: Callable[[], Engine], updates: Updates) -> None:
        self._answers, self._engine, self._updates = answers, engine, updates
        self.number, self.is_pending = next(_numbers), True

    def work(self, should_stop: ShouldStop) -> None:
        found = None
        for found in self._answers(self._engine(), should_stop):
            if not should_stop():
                self._publish(found=found)
        if not should_stop():
            self.is_pending = False
            self._publish(found=found)

    def fail(self, message: str) -> None:
        self.is_pending = False
        self._publish(error=message)

    def _publish(self, **answer: object) -> None:
        self._updates.publish(
            "answer", {"question": self.number, "is_final": not self.is_pending, **answer}
        )


def about_move(study: Study, asked: MoveQuestion) -> Answers:
    game = study.game_after(asked)
    move = asked.tried.play_in(game.copy())
    position = game.position_for(move.colour)

    def answers(_: Engine, should_stop: ShouldStop) -> Iterator[object]:
        return map(asdict, study.run.judge_move(position, move.point, within(SECONDS, should_stop)))

    return answers


def about_group(study: Study, asked: GroupQuestion) -> Answers:
    position = study.game_after(asked).position
    point = parse_vertex(asked.point, position)

    def answers(engine: Engine, should_stop: ShouldStop) -> Iterator[object]:
        yield solve_group(engine, position, point, SECONDS, should_stop).as_json(position)

    return answers
