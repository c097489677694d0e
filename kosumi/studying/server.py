"""Serving a session on loopback."""

import secrets
import socket

import uvicorn
from starlette.applications import Starlette

from kosumi.engine.errors import KosumiError
from kosumi.engine.records.tree import MAX_FILE_BYTES
from kosumi.studying.guard import LOOPBACK, Guard
from kosumi.studying.routes import REFUSALS, routes
from kosumi.studying.session import Session

PARTING_SECONDS = 2  # A tab that the browser has frozen would never read the end of its reply.


class StudyServer(uvicorn.Server):
    """It listens from the moment that it is made, so a browser may be sent to `address` at once."""

    def __init__(self, session: Session, port: int = 0) -> None:
        """Port 0 takes any that is free."""
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            raise KosumiError(f"cannot listen on port {port}: {error.strerror}") from None
        self.session, token = session, secrets.token_urlsafe()
        port = self._socket.getsockname()[1]
        self.address = f"http://{LOOPBACK}:{port}/?token={token}"
        app = Starlette(
            routes=routes(session), exception_handlers=REFUSALS, max_body_size=MAX_FILE_BYTES
        )
        super().__init__(
            uvicorn.Config(
                Guard(app, token, port),
                # Windows's usual loop prints a traceback whenever a browser drops a connection.
                loop="asyncio:SelectorEventLoop",
                timeout_graceful_shutdown=PARTING_SECONDS,
                lifespan="off",
                ws="none",
                proxy_headers=False,
                log_config=None,
                access_log=False,
            )
        )

    def serve_until_stopped(self) -> None:
        self.session.worker.start()
        try:
            self.run([self._socket])
        finally:
            self.session.close()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.session.updates.close()  # Uvicorn waits for every reply, and these would never end.
        await super().shutdown(sockets)
