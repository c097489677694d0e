"""The server's addresses. A POST asks for something, and its effects arrive as updates."""

from collections.abc import Callable
from http import HTTPStatus
from typing import TypeVar

from pydantic import ValidationError
from starlette.requests import Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Route

from kosumi.engine.errors import KosumiError
from kosumi.reviewing.page import render_live
from kosumi.studying import messages, questions
from kosumi.studying.game_in_play import GameInPlay
from kosumi.studying.messages import Message
from kosumi.studying.opening import read_content
from kosumi.studying.session import Session

HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",  # The address holds the token.
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
SGF, HTML = "application/x-go-sgf", "text/html"

Asked = TypeVar("Asked", bound=Message)


def routes(session: Session) -> list[Route]:
    play = session.play

    def get(path: str, media_type: str, content: Callable[[], bytes]) -> Route:
        return Route(path, lambda _: Response(content(), headers=HEADERS, media_type=media_type))

    def post(path: str, kind: type[Asked], action: Callable[[Asked], object]) -> Route:
        async def endpoint(request: Request) -> Response:
            return done(action(kind.model_validate_json(await request.body())))

        return Route(path, endpoint, methods=["POST"])

    def done(reply: object = None) -> Response:
        session.worker.wake()
        return JSONResponse(reply, headers=HEADERS)

    async def events(_: Request) -> Response:
        stream = session.updates.stream()
        return StreamingResponse(stream, headers=HEADERS, media_type="text/event-stream")

    async def open_record(request: Request) -> Response:
        """The page sends a file's bytes and its name. Pasted text has no name, and is UTF-8."""
        name = request.query_params.get("name", "")
        session.open(read_content(await request.body(), None if name else "utf-8"), name)
        return done()

    def ask_about_move(asked: messages.MoveQuestion) -> int:
        return session.ask(questions.about_move(session.study, asked))

    def ask_about_group(asked: messages.GroupQuestion) -> int:
        return session.ask(questions.about_group(session.study, asked))

    def replay(asked: messages.Replay) -> None:
        play.start(GameInPlay.going_on_from(session.study.game_after(asked), asked.opponent))

    def move(asked: messages.NamedMove) -> None:
        play.change(lambda game: game.after_persons(asked))

    def download(asked: messages.Download) -> None:
        session.installer.request(is_human_style=asked.is_human_style)

    return [
        get("/", HTML, render_live),
        Route("/events", events),
        Route("/open", open_record, methods=["POST"]),
        get("/record.sgf", SGF, lambda: session.study.sgf()),
        get("/review.html", HTML, lambda: session.study.offline_page()),
        post("/deeper", Message, lambda _: session.study.look_deeper()),
        post("/keep", messages.Line, lambda line: session.study.keep(line)),
        post("/discard", messages.Line, lambda line: session.study.discard(line)),
        post("/judge", messages.MoveQuestion, ask_about_move),
        post("/solve", messages.GroupQuestion, ask_about_group),
        post("/withdraw", messages.Withdrawal, lambda asked: session.withdraw(asked.question)),
        post("/play/new", messages.NewGame, lambda asked: play.start(GameInPlay.new(asked))),
        post("/play/replay", messages.Replay, replay),
        post("/play/move", messages.NamedMove, move),
        post("/play/take-back", Message, lambda _: play.change(GameInPlay.taken_back)),
        post("/play/on", Message, lambda _: play.change(GameInPlay.played_on)),
        post("/play/resign", Message, lambda _: play.change(GameInPlay.given_up)),
        post("/play/review", Message, lambda _: session.open(read_content(play.game.sgf()), "")),
        get("/play/game.sgf", SGF, lambda: play.game.sgf()),
        post("/download", messages.Download, download),
    ]


def refusal(_: Request, error: Exception) -> Response:
    """Answer bad input with its cause, as plain text for the page to show."""
    text = str(error)
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        text = f"{'.'.join(map(str, first['loc'])) or 'the request'}: {first['msg']}"
    return Response(text.encode(errors="replace"), HTTPStatus.BAD_REQUEST, HEADERS, "text/plain")


REFUSALS = dict.fromkeys([KosumiError, ValidationError], refusal)
