"""One page over several reviews: the games, and for one player what keeps going wrong."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from urllib.parse import quote

from kosumi.engine.files import write_atomically
from kosumi.reviewing.findings import PHASE_ENDS
from kosumi.reviewing.page import fill
from kosumi.reviewing.report import Lesson, PlayerReview, Review

WORST_LESSONS = 10
_MENU = b'<nav id="menu" class="row">'  # In a review's page, this opens an empty element.


@dataclass(frozen=True)
class IndexedGame:
    """As much of a review as the index needs, which is little enough to keep for thousands."""

    page: Path
    date: str
    result: str
    black: PlayerReview
    white: PlayerReview
    moves_by_phase: Counter[tuple[str, str]]  # keyed by side and phase

    @classmethod
    def of(cls, review: Review, page: Path, date: str, result: str) -> "IndexedGame":
        black, white = (
            replace(side, name=side.name[:100], lessons=side.lessons[:WORST_LESSONS])
            for side in (review.black, review.white)
        )
        counts = Counter((move.side, move.phase) for move in review.moves)
        return cls(page, date[:30], result[:30], black, white, counts)

    def side_of(self, name: str) -> str | None:
        sides = {"black": self.black, "white": self.white}
        return next(
            (s for s, each in sides.items() if each.name.casefold() == name.casefold()), None
        )

    def player(self, name: str) -> PlayerReview:
        return self.black if self.side_of(name) == "black" else self.white

    def opponent(self, name: str) -> PlayerReview:
        return self.white if self.side_of(name) == "black" else self.black

    @property
    def label(self) -> str:
        return self.date or self.page.name.partition(".review")[0]

    def address(self, folder: Path, player: str = "") -> str:
        """Link to the game's page from one in `folder`, at the `player`'s worst mistake."""
        lessons = self.player(player).lessons if self.side_of(player) else []
        return _link(self.page, folder) + (f"#{lessons[0].number}" if lessons else "")


def link_back(games: Sequence[IndexedGame], index: Path) -> None:
    """Put a link to the index in each page. The index had no name yet when they were written."""
    for game in games:
        link = f'<a href="{_link(index, game.page.parent)}">All games</a>'.encode()
        with suppress(FileNotFoundError):  # The user may have moved an early page by now.
            write_atomically(game.page, game.page.read_bytes().replace(_MENU, _MENU + link, 1))


def _link(page: Path, folder: Path) -> str:
    try:
        return quote(os.fsencode(Path(os.path.relpath(page, folder)).as_posix()))
    except ValueError:  # The page is on another drive.
        return page.absolute().as_uri()


def regular_player(games: Sequence[IndexedGame]) -> str | None:
    """Return the named player who is in every game, if there is just one."""
    names = {games[0].black.name, games[0].white.name} - {"Black", "White"}
    regulars = [name for name in names if all(game.side_of(name) for game in games)]
    return regulars[0] if len(regulars) == 1 else None


def render_index(
    games: Sequence[IndexedGame], player: str | None, folder: Path, warning: str
) -> bytes:
    """Render the index, as a page that will be saved in `folder`."""
    games = sorted(games, key=lambda game: game.date)
    own = [
        g for g in games if player and g.side_of(player) and g.player(player).mean_loss is not None
    ]
    summary: dict[str, object] = {"name": ""}
    if player and own:
        summary = {
            "name": own[0].player(player).name,
            "phases": _phases(own, player),
            "trend": _trend(own, player),
            "lessons": _worst_lessons(own, player),
        }
    return fill("index.html", games=games, folder=folder, warning=warning, **summary)


def _phases(games: list[IndexedGame], player: str) -> list[tuple[str, float, int]]:
    """List each phase with the player's mean loss and number of moves in it."""
    rows = []
    for phase in PHASE_ENDS:
        counts = [game.moves_by_phase[game.side_of(player) or "", phase] for game in games]
        means = [game.player(player).mean_loss_by_phase.get(phase, 0) for game in games]
        if any(counts):
            rows.append((phase, fmean(means, counts), sum(counts)))
    return rows


def _trend(games: list[IndexedGame], player: str) -> dict[str, object]:
    """Place each game's mean loss on a graph, in percentages so that it fits any width."""
    losses = [game.player(player).mean_loss or 0 for game in games]
    top = int(max(losses)) + 1
    spots = [
        {
            "x": f"{12 + 84 * index / max(1, len(games) - 1):.2f}%",
            "y": f"{84 - 76 * loss / top:.2f}%",
            "date": game.date,
            "loss": loss,
        }
        for index, (game, loss) in enumerate(zip(games, losses, strict=True))
    ]
    return {"top": top, "spots": spots}


def _worst_lessons(games: list[IndexedGame], player: str) -> list[tuple[Lesson, IndexedGame]]:
    lessons = [(lesson, game) for game in games for lesson in game.player(player).lessons]
    lessons.sort(key=lambda pair: -pair[0].loss)
    return lessons[:WORST_LESSONS]
