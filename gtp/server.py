"""The loop that answers commands."""

import inspect
import logging
from typing import BinaryIO

from engine.errors import KosumiError
from gtp.commands.table import COMMANDS
from gtp.protocol import Request, reply, requests
from gtp.session import Session

log = logging.getLogger(__name__)


def serve(session: Session, commands: BinaryIO, replies: BinaryIO) -> None:
    """Run until `quit`, the end of the commands, or the closing of the replies' pipe."""
    for request in requests(commands):
        answer = respond(session, request)
        try:
            replies.write(answer)
            replies.flush()
        except OSError:  # a closed pipe: BrokenPipeError, but a plain EINVAL on Windows
            return
        if session.has_quit:
            return


def respond(session: Session, request: Request) -> bytes:
    try:
        return reply(request.id, _execute(session, request) or "", success=True)
    except KosumiError as error:
        return reply(request.id, str(error), success=False)
    except Exception as error:  # a game on a server may survive an error, but not a crash
        log.exception("%s failed", request.name)
        return reply(request.id, f"internal error: {error!r}", success=False)


def _execute(session: Session, request: Request) -> str | None:
    if request.fault:
        raise KosumiError(request.fault)
    command = COMMANDS.get(request.name)
    if command is None:
        raise KosumiError("unknown command")
    try:
        inspect.signature(command).bind(session, *request.arguments)
    except TypeError as error:
        raise KosumiError(f"syntax error: {error}".replace(" positional", "")) from None
    return command(session, *request.arguments)
