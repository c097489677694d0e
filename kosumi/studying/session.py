"""All that one `kosumi study` holds, and the order in which the engine attends to it."""

from kosumi.engine.engine import Engine
from kosumi.engine.errors import KosumiError
from kosumi.native.board.rules import Rules
from kosumi.reviewing.reviewer import Effort, Reviewer
from kosumi.startup.engine import EngineOptions
from kosumi.studying.installer import Installer
from kosumi.studying.opening import Opened
from kosumi.studying.play import Play
from kosumi.studying.questions import Answers, Question
from kosumi.studying.study import Study
from kosumi.studying.updates import Updates
from kosumi.studying.worker import Task, Worker


class Session:
    """One record, one game in play and one question, which every open page shares."""

    def __init__(
        self, engine: Engine, options: EngineOptions, effort: Effort, rules: Rules | None = None
    ) -> None:
        """`options` are those that built the engine. `rules` are for records that name none."""
        self._effort, self._rules = effort, rules
        self._study: Study | None = None
        self._question: Question | None = None
        self.worker = Worker(self._tasks)
        self.updates = Updates(self._on_pages_changed)
        self.installer = Installer(
            options, engine, self.updates, self.worker.wake, self._on_new_engine
        )
        self.play = Play(options, self._engine, self.updates)

    @property
    def study(self) -> Study:
        if self._study is None:
            raise KosumiError("no record is open")
        return self._study

    def open(self, opened: Opened, name: str) -> None:
        """Study another record. One that cannot be replayed raises, and changes nothing."""
        self._study = Study(opened, name, self._rules, self._reviewer(), self.updates)
        self._question = None

    def ask(self, answers: Answers) -> int:
        """Put a question in the place of the last, and return the number that its answers bear."""
        self._question = question = Question(answers, self._engine, self.updates)
        return question.number

    def withdraw(self, number: int) -> None:
        if self._question and self._question.number == number:
            self._question = None

    def close(self) -> None:
        self.worker.close()
        self.play.close()

    def _tasks(self) -> list[Task]:
        """Nothing is searched while no page is open."""
        searches: list[Task | None] = [self._question, self.play, self._study]
        return [self.installer, *(task for task in searches if task and self.updates.has_pages)]

    def _engine(self) -> Engine:
        return self.installer.engine

    def _reviewer(self) -> Reviewer:
        return Reviewer(self._engine(), self._effort)

    def _on_pages_changed(self) -> None:
        if not self.updates.has_pages:
            self._question = None
        self.worker.wake()

    def _on_new_engine(self) -> None:
        if self._study:
            self._study.review_with(self._reviewer())
