"""The loop that answers GTP commands, and its transcript for the log."""

import inspect
import logging
from contextlib import suppress
from typing import BinaryIO

from kosumi.engine.errors import KosumiError
from kosumi.gtp.commands.table import TAKE_A_PATH, commands_of
from kosumi.gtp.pipes import ClientGoneError, Inbox, describe, lines, send
from kosumi.gtp.protocol import MAX_LINE_BYTES, Request, Stream, parse_request, reply
from kosumi.gtp.search_report import announce_ogs_chat
from kosumi.gtp.session import Session

LONGEST_REPLY = 4000  # bytes of a reply that are logged

log = logging.getLogger(__name__)


def serve(session: Session, commands: BinaryIO, replies: BinaryIO) -> None:
    """Answer commands until `quit`, the end of the input, or the closing of the replies' pipe."""
    session.inbox = Inbox(map(parse_request, lines(commands, MAX_LINE_BYTES)))
    if session.params.ogs_chat:
        announce_ogs_chat()
    with suppress(ClientGoneError):
        for request in session.inbox:
            _log_request(request)
            if not request.is_blank:
                _respond(session, request, replies)
            if session.has_quit:
                return
            try:
                session.use_spare_time()
            except Exception as error:
                log.error(describe(error))


def _respond(session: Session, request: Request, replies: BinaryIO) -> None:
    session.was_signalled = False
    try:
        result = _execute(session, request)
    except Exception as error:  # A game on a server may survive an error, but not a crash.
        _send(replies, reply(request.id, describe(error), success=False))
        return
    if not callable(result):
        _send(replies, reply(request.id, result or "", success=True))
        return
    _send(replies, f"={request.id}\n".encode())
    try:
        result(lambda line: _send(replies, f"{line}\n".encode()))
    except ClientGoneError:
        raise
    except Exception as error:  # The reply has begun, so it is too late for a `?`.
        log.error(describe(error))
    _send(replies, b"\n")


def _send(replies: BinaryIO, content: bytes) -> None:
    send(replies, content)
    _log_reply(content)


def _execute(session: Session, request: Request) -> str | Stream | None:
    if request.fault:
        raise KosumiError(request.fault)
    command = commands_of(session).get(request.name)
    if command is None:
        raise KosumiError("unknown command")
    arguments = request.arguments
    if arguments and request.name in TAKE_A_PATH:
        arguments = [request.argument_text]
    try:
        inspect.signature(command).bind(session, *arguments)
    except TypeError as error:
        raise KosumiError(f"syntax error: {error}".replace(" positional", "")) from None
    return command(session, *arguments)


def _log_request(request: Request) -> None:
    """Log a request in full, so that the log's commands can be played again."""
    if request.is_interrupt:
        log.debug("> # interrupt")
    elif not request.is_blank:
        line = " ".join(filter(None, [">", request.id, request.name, request.argument_text]))
        log.debug(line.encode(errors="backslashreplace").decode())  # A path may hold any bytes.


def _log_reply(content: bytes) -> None:
    """Log a reply, unless it is streamed analysis, a minute of which would fill the log."""
    if not log.isEnabledFor(logging.DEBUG) or content.startswith((b"info ", b"{")):
        return
    lines = content[:LONGEST_REPLY].decode(errors="replace").rstrip().splitlines()
    if len(content) > LONGEST_REPLY:
        lines.append(f"... and {len(content) - LONGEST_REPLY} more bytes")
    if lines:
        log.debug("\n".join(f"< {line}" for line in lines))
