"""The loop that reads queries and keeps the scheduler at work."""

import json
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, BinaryIO

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.runtime import Network
from kosumi.engine.play.player import human_style_among
from kosumi.engine.search.driver import Search
from kosumi.gtp.analysis.jobs import Job, job_of
from kosumi.gtp.analysis.messages import Action, FieldError, Query, read
from kosumi.gtp.analysis.reports import Reply
from kosumi.gtp.analysis.scheduler import Scheduler
from kosumi.gtp.faults import describe
from kosumi.gtp.katago.identity import describe_models
from kosumi.gtp.katago.parameters import Configuration
from kosumi.gtp.pipes import ClientGoneError, Inbox, Line, lines, send

MAX_LINE_BYTES = 2**20
LINES_READ_AHEAD = 8


class AnalysisServer:
    def __init__(
        self,
        searches: Sequence[Search],
        replies: BinaryIO,
        usual: Configuration,
        human: Network | None = None,
    ) -> None:
        """`usual` holds for whatever a query does not set. `human` is a second network."""
        self._network, self._replies, self._usual = searches[0].network, replies, usual
        self._human = human_style_among(human, self._network)
        self._writing = threading.Lock()
        self._scheduler = Scheduler(searches, lambda line: self._job(json.loads(line)), self._emit)

    def serve(self, queries: BinaryIO, *, finishes: bool = True) -> None:
        """At the end of the queries it `finishes` the bounded ones, and terminates the rest."""
        inbox, scheduler = Inbox(lines(queries, MAX_LINE_BYTES), LINES_READ_AHEAD), self._scheduler
        with suppress(ClientGoneError):
            for line in inbox:
                self._handle(line)
                while scheduler.is_overloaded():
                    scheduler.work(lambda: False)
                while not inbox.has_news() and scheduler:
                    scheduler.work(inbox.has_news)
            scheduler.terminate(only_endless=finishes)
            while scheduler:
                scheduler.work(lambda: False)

    def _emit(self, reply: Reply) -> None:
        with self._writing:
            send(self._replies, json.dumps(reply, separators=(",", ":")).encode() + b"\n")

    def _handle(self, line: Line) -> None:
        fields: dict[str, Any] = {}
        try:
            if line.is_cut or line.content.strip():
                fields = _parse(line)
                if "action" in fields:
                    self._act(fields)
                else:
                    self._enqueue(self._job(fields), line.content)
        except ClientGoneError:
            raise
        except Exception as error:
            reply = {"id": fields["id"]} if isinstance(fields.get("id"), str) else {}
            reply |= {"field": error.field} if isinstance(error, FieldError) else {}
            self._emit(reply | {"error": describe(error)})

    def _job(self, fields: dict[str, Any]) -> Job:
        return job_of(read(Query, fields), self._usual, self._network, self._human)

    def _enqueue(self, job: Job, line: bytes) -> None:
        query = job.query
        if self._network and not self._network.accepts(query.board_x_size, query.board_y_size):
            raise FieldError("boardXSize", "the network does not play on a board of this size")
        for field, warning in job.warnings().items():
            self._emit({"id": query.id, "field": field, "warning": warning})
        self._scheduler.backlog.add(job, line)

    def _act(self, fields: dict[str, Any]) -> None:
        action = read(Action, fields)
        if action.action == "terminate" and action.terminate_id is None:
            raise FieldError("terminateId", "terminate needs the id of a query")
        echo = action.model_dump(
            by_alias=True, exclude_unset=True, exclude=set(action.unused_fields())
        )
        if action.action == "query_version":
            echo |= {"version": self._usual.preferences.version, "git_hash": ""}
        elif action.action == "query_models":
            echo["models"] = describe_models(
                self._usual.search.batch_size, self._network, self._human
            )
        elif action.action == "clear_cache":
            self._scheduler.forget()
        self._emit(echo)
        if action.action.startswith("terminate"):
            with_id = action.terminate_id if action.action == "terminate" else None
            turns = None if action.turn_numbers is None else set(action.turn_numbers)
            self._scheduler.terminate(with_id, turns)


def _parse(line: Line) -> dict[str, Any]:
    if line.is_cut:
        raise KosumiError(f"the line is longer than {MAX_LINE_BYTES} bytes")
    try:
        fields = json.loads(line.content)
    except (ValueError, RecursionError) as error:
        raise KosumiError(f"the line is not valid JSON: {error}") from None
    if not isinstance(fields, dict):
        raise KosumiError("a query must be a JSON object")
    return fields
