"""A file of results between many players, the matches that add to it, and its ratings."""

import logging
from collections import defaultdict
from collections.abc import Collection, Generator, Sequence
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Final, Literal, NamedTuple, Self

from pydantic import BaseModel, Field, ValidationError, model_validator

from kosumi.engine.bradley_terry import BradleyTerry, Rating
from kosumi.engine.errors import KosumiError
from kosumi.engine.files import check_writable, write_atomically
from kosumi.engine.go.rulesets import DEFAULT_RULESET, parse_rules
from kosumi.engine.network.loading import open_network
from kosumi.engine.network.runtime import Network
from kosumi.engine.rating import Tally
from kosumi.gtp.match.runner import MatchConditions, play_match
from kosumi.native.board.rules import Colour
from kosumi.research.players import Player

FORMAT_VERSION: Final = 1
FEWEST_PAIRS = 2  # The engines start anew for each pairing, which fewer games would not repay.
REPLY_SECONDS = 600.0

Score = Annotated[float, Field(ge=0, le=1, multiple_of=0.5)]

log = logging.getLogger(__name__)


class Board(NamedTuple):
    """The conditions of a game. Each has a scale of its own."""

    size: int
    komi: float
    opening: int  # random first moves

    def __str__(self) -> str:
        return f"{self.size}x{self.size}, komi {self.komi:g}, {self.opening} random moves"


def usual_board(size: int, komi: float) -> Board:
    return Board(size, komi, 4 if size >= 13 else 2)


class _Entrant(BaseModel):
    name: str
    network: str  # the SHA-256 of its file, or empty for a command
    options: str


class _Pair(BaseModel):
    """One opening, played with both colours."""

    board: Board
    players: tuple[str, str]
    scores: tuple[Score, Score]  # the first player's, as Black and as White


class _Results(BaseModel):
    version: Literal[1]
    players: dict[str, _Entrant]  # On each board, the first of them that has played is at 0.
    pairs: list[_Pair]

    @model_validator(mode="after")
    def _check_the_players_are_listed(self) -> Self:
        if not all(key in self.players for pair in self.pairs for key in pair.players):
            raise ValueError("a game names an unknown player")
        return self


class Standing(NamedTuple):
    key: str
    name: str
    rating: Rating | None  # None until some chain of games links it to the player at 0
    tally: Tally


class Tournament:
    """The methods that play yield after each game. No command in the file is ever run."""

    def __init__(self, path: Path, parallel: int = 1) -> None:
        self.path, self._parallel = path, parallel
        self._results = self._read()

    @property
    def boards(self) -> list[Board]:
        return sorted({pair.board for pair in self._results.pairs})

    def enter(self, players: Sequence[Player]) -> None:
        """Put these players first, in this order."""
        check_writable(self.path)
        self._results = results = self._read()
        entrants = {
            each.key: _Entrant(name=each.name, network=each.digest, options=each.options)
            for each in players
        }
        results.players = entrants | results.players | entrants
        write_atomically(self.path, results.model_dump_json().encode())

    def games_among(self, players: Collection[Player], board: Board) -> int:
        keys = {each.key for each in players}
        return 2 * sum(keys.issuperset(pair.players) for pair in self._pairs(board))

    def rate(
        self, players: Sequence[Player], board: Board, games: int
    ) -> Generator[None, None, None]:
        """Play the pairings that tell most, until these players have so many games between them."""
        most = 2 * max(FEWEST_PAIRS, self._parallel)
        while (missing := games - self.games_among(players, board)) > 0:
            able = {p.key: p for p in players if board.size in p.sides and p.is_unchanged}
            if len(able) < 2:
                log.warning("the networks' files have changed, and too few players are left")
                return
            first, second = self._fit(board, able).most_informative(list(able), most)
            yield from self.play(able[first], able[second], board, min(most, missing))

    def play(
        self, first: Player, second: Player, board: Board, games: int
    ) -> Generator[None, None, None]:
        """Play a match between entered players, and store each pair of games as it ends."""
        conditions = MatchConditions(
            size=board.size,
            games=games + games % 2,
            komi=board.komi,
            rules=parse_rules(DEFAULT_RULESET),
            handicap=0,
            opening_moves=board.opening,
            timeout=REPLY_SECONDS,
            parallel=self._parallel,
            seed=len(self._results.pairs),  # So a resumed rating has new openings.
        )
        scores: dict[int, dict[Colour, float]] = defaultdict(dict)
        with closing(
            play_match((first.command, second.command), conditions, self._judge)
        ) as played:
            for game in played:
                pair = scores[game.index // 2]
                pair[game.colour] = game.score
                if len(pair) == 2:
                    both = pair[Colour.BLACK], pair[Colour.WHITE]
                    self._results = self._read()  # Another command may be adding to the file too.
                    self._results.pairs += [
                        _Pair(board=board, players=(first.key, second.key), scores=both)
                    ]
                    write_atomically(self.path, self._results.model_dump_json().encode())
                if game.outcome.is_forfeit:
                    loser = second if game.score else first
                    log.warning(f"{loser.name} forfeited a game: {game.outcome.note}")
                yield

    def tally(
        self, key: str, board: Board, against: str | None = None, colour: Colour | None = None
    ) -> Tally:
        """Count a player's results, against one opponent and with one colour if they are given."""
        tally = Tally()
        for pair in self._pairs(board):
            if key in pair.players and against in (None, *pair.players):
                black, white = pair.scores
                own = (black, white) if key == pair.players[0] else (1 - white, 1 - black)
                for score in own if colour is None else [own[colour is Colour.WHITE]]:
                    tally.add(score)
                if colour is None:
                    tally.pair(*own)
        return tally

    def standings(self, board: Board) -> list[Standing]:
        """List those who have played on a board, with the one who is at 0 first."""
        tallies = {key: self.tally(key, board) for key in self._results.players}
        keys = [key for key, tally in tallies.items() if tally.games]
        rated = self._fit(board).ratings(zero=keys[0]) if keys else {}
        return [Standing(k, self._results.players[k].name, rated.get(k), tallies[k]) for k in keys]

    def scales(self) -> dict[str, dict[str, Rating]]:
        """Return the networks' ratings by their digests, under a title for each set of terms."""
        scales: dict[str, dict[str, Rating]] = defaultdict(dict)
        for board in self.boards:
            for key, _, rating, _ in (standings := self.standings(board)):
                if (entrant := self._results.players[key]).network and rating:
                    title = f"Elo above {standings[0].name}: {board}, {entrant.options}"
                    scales[title][entrant.network] = rating
        return scales

    def table(self, board: Board) -> list[dict[str, Any]]:
        """Return a board's standings for JSON, the strongest first."""
        rows = [
            {"name": name, "options": self._results.players[key].options}
            | {"elo": rating and rating.elo, "elo_interval": rating and rating.interval}
            | {"games": tally.games, "score": tally.score}
            for key, name, rating, tally in self.standings(board)
        ]
        return sorted(rows, key=lambda row: (row["elo"] is None, -(row["elo"] or 0)))

    @cached_property
    def _judge(self) -> Network:
        return open_network()

    def _pairs(self, board: Board) -> list[_Pair]:
        return [pair for pair in self._results.pairs if pair.board == board]

    def _fit(self, board: Board, keys: Collection[str] = ()) -> BradleyTerry[str]:
        tallies: dict[tuple[str, str], Tally] = defaultdict(Tally)
        for pair in self._pairs(board):
            for score in pair.scores:
                tallies[pair.players].add(score)
        return BradleyTerry(keys, [(*players, tally) for players, tally in tallies.items()])

    def _read(self) -> _Results:
        if not self.path.exists():
            return _Results(version=FORMAT_VERSION, players={}, pairs=[])
        try:
            return _Results.model_validate_json(
                self.path.read_bytes() if self.path.is_file() else ""
            )
        except ValidationError as error:
            version = {fault["loc"]: fault["input"] for fault in error.errors()}.get(("version",))
            if isinstance(version, int) and version > FORMAT_VERSION:
                raise KosumiError(
                    f"{self.path} is of version {version}, from a newer Kosumi"
                ) from None
            raise KosumiError(
                f"{self.path} is damaged, or not a file of ratings; name another with --ratings"
            ) from None
