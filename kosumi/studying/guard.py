"""Refusing every request that is not from the page that Kosumi opened."""

import secrets
from dataclasses import dataclass
from http import HTTPStatus

from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Guard:
    """The token keeps out other users, Origin other sites, and Host a name that points here."""

    app: ASGIApp
    token: str
    port: int

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(HTTPConnection(scope))
        app = PlainTextResponse(refusal, HTTPStatus.FORBIDDEN) if refusal else self.app
        await app(scope, receive, send)

    def _refusal(self, request: HTTPConnection) -> str | None:
        host = request.headers.get("host")
        if host not in (f"{LOOPBACK}:{self.port}", f"localhost:{self.port}"):
            return "Kosumi does not answer to this host name."
        if request.headers.get("origin") not in (None, f"http://{host}"):
            return "Kosumi answers only its own page."
        token = request.query_params.get("token", "")
        if not secrets.compare_digest(token.encode(), self.token.encode()):
            return "Open the whole address that `kosumi study` printed. It changes at each start."
        return None
