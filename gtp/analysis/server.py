"""The loop that reads queries and keeps the scheduler at work."""

import json
import threading
from contextlib import suppress
from typing import Any, BinaryIO

from kosumi.engine.engine import Engine
from kosumi.engine.errors import KosumiError
from kosumi.engine.version import VERSION
from kosumi.gtp.analysis.jobs import Job, job_of
from kosumi.gtp.analysis.messages import Action, FieldError, Query, read
from kosumi.gtp.analysis.reports import Reply
from kosumi.gtp.analysis.scheduler import Scheduler
from kosumi.gtp.katago.parameters import describe_models
from kosumi.gtp.pipes import ClientGoneError, Inbox, Line, describe, lines, send

MAX_LINE_BYTES = 2**20
LINES_READ_AHEAD = 8


class AnalysisServer:
    def __init__(self, engine: Engine, replies: BinaryIO, version: str = VERSION) -> None:
        """The engine's settings hold for whatever a query does not set."""
        self._engine, self._replies, self._version = engine, replies, version
        self._writing = threading.Lock()
        self._scheduler = Scheduler(engine, lambda line: self._job(json.loads(line)), self._emit)

    def serve(self, queries: BinaryIO, *, finishes: bool = True) -> None:
        """At the end of the input it `finishes` every query that has a limit, or ends them all."""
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
        return job_of(read(Query, fields), self._engine)

    def _enqueue(self, job: Job, line: bytes) -> None:
        for field, warning in job.warnings(self._engine).items():
            self._emit({"id": job.query.id, "field": field, "warning": warning})
        self._scheduler.backlog.add(job, line)

    def _act(self, fields: dict[str, Any]) -> None:
        action = read(Action, fields)
        if action.action == "terminate" and action.terminate_id is None:
            raise FieldError("terminateId", "terminate needs the id of a query")
        echo = action.model_dump(
            by_alias=True, exclude_unset=True, exclude=set(action.unused_fields())
        )
        if action.action == "query_version":
            echo |= {"version": self._version, "git_hash": ""}
        elif action.action == "query_models":
            echo["models"] = describe_models(self._engine)
        elif action.action == "clear_cache":
            self._engine.clear_cache()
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
