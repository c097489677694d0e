"""From a query to the positions that it asks about."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.go.game import Game, Move, SetUp
from kosumi.engine.go.points import next_to
from kosumi.engine.go.rulesets import parse_rules_and_komi, usual_komi, with_fields
from kosumi.engine.network.runtime import Network
from kosumi.engine.play.mirror import MirrorBreaker
from kosumi.engine.play.player import name_players
from kosumi.engine.search.bans import Bans, ban, no_bans
from kosumi.engine.search.settings import SearchSettings
from kosumi.gtp.analysis.messages import MAX_WARNINGS, FieldError, Query
from kosumi.gtp.katago import parameters
from kosumi.gtp.katago.parameters import Configuration
from kosumi.gtp.preferences import widened
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, IllegalMoveError
from kosumi.native.search.tree import MAX_VISITS

MAX_PRIORITY = 2**63 - 1
# A query beyond both is meant to run until it is terminated.
ENDLESS_VISITS, ENDLESS_SECONDS = 100_000, 60

_MIRROR = MirrorBreaker()  # its line lasts from one query of a game to the next


@dataclass(frozen=True)
class Job:
    """A query that has been checked."""

    query: Query
    priorities: dict[int, int]  # of each turn to analyse
    configuration: Configuration  # with the query's overrides
    bans: Bans
    game: Game
    network: Network | None
    human: Network | None

    @property
    def visits(self) -> int:
        preferences = self.configuration.preferences
        visits = self.query.max_visits or preferences.visits or MAX_VISITS
        return min(visits, preferences.playouts or MAX_VISITS, MAX_VISITS)

    @property
    def seconds(self) -> float:
        seconds = self.configuration.preferences.seconds
        return math.inf if seconds is None else seconds

    @property
    def is_endless(self) -> bool:
        return self.visits >= ENDLESS_VISITS and self.seconds > ENDLESS_SECONDS

    @property
    def plies(self) -> int:
        return self.game.position.plies

    def position(self, turn: int) -> Position:
        """For the side whose turn it is, whoever moves next, and with the handicap so far."""
        game, moves = self.game.copy(), self.query.moves
        game.undo(len(moves) - turn)
        position, configuration = game.position, self.configuration
        if turn:
            position.to_move = moves[turn - 1][0].opponent
        advantage = configuration.advantage.blacks_fixed(position)
        name_players(position, self.network, advantage, configuration.style.profile)
        return position

    def bans_with_mirror_plan(self) -> Bans:
        """Ask once, as the search begins: it takes time, and the plan depends on the last one."""
        bans, colour, query = self.bans.copy(), self.game.position.to_move, self.query
        if self.configuration.search.anti_mirror and list(self.priorities) == [len(query.moves)]:
            move = _MIRROR.move(self.game, colour, bans, time.monotonic() + self.seconds / 2)
            if move is not None:
                ban(bans, colour, [move], 1, allow=True)
        return bans

    def settings(self) -> SearchSettings:
        query = self.query
        usual = widened(self.configuration.search, self.configuration.preferences.widening)
        temperature = usual.root_temperature * query.root_policy_temperature
        urgency = query.root_fpu_reduction_max
        urgency = usual.root_first_play_urgency if urgency is None else urgency
        return replace(usual, root_temperature=temperature, root_first_play_urgency=urgency)

    def warnings(self) -> dict[str, str]:
        """By field."""
        unused = [*self.query.unused_fields(), *parameters.unsupported(_overrides(self.query))]
        warnings = {name[:100]: "this field is not used" for name in unused[:MAX_WARNINGS]}
        given = {text for _, text in self.query.initial_stones}
        if given and np.count_nonzero(self.position(0).stones()) < len(given):
            warnings["initialStones"] = "stones without a liberty are left out"
        if self.query.override_settings.get("humanSLProfile") and not self.human:
            warnings["humanSLProfile"] = "there is no human-style network; start with -human-model"
        return warnings


def job_of(
    query: Query, usual: Configuration, network: Network | None, human: Network | None
) -> Job:
    game, last_turn = _game(query), len(query.moves)
    turns = query.analyze_turns or [last_turn]
    if max(turns) > last_turn:
        raise FieldError("analyzeTurns", f"turn {max(turns)} is past the last, {last_turn}")
    priorities = [query.priority] * len(turns) if query.priorities is None else query.priorities
    if len(priorities) != len(turns):
        raise FieldError("priorities", "there must be one for each of analyzeTurns")
    with _blaming("overrideSettings"):
        configuration = parameters.changed_by(usual, _overrides(query))
        parameters.check_profile(network, configuration.style.profile)
    clamped = (max(-MAX_PRIORITY, min(priority, MAX_PRIORITY)) for priority in priorities)
    by_turn = dict(zip(turns, clamped, strict=True))
    return Job(query, by_turn, configuration, _bans(query, game.position), game, network, human)


def _overrides(query: Query) -> dict[str, str]:
    return {name: parameters.as_text(value) for name, value in query.override_settings.items()}


@contextmanager
def _blaming(field: str) -> Iterator[None]:
    try:
        yield
    except (KosumiError, IllegalMoveError) as error:
        raise FieldError(field, str(error)) from None


def _game(query: Query) -> Game:
    with _blaming("rules"):
        rules, komi_in_rules = parse_rules_and_komi(query.rules)
    if query.white_handicap_bonus:
        rules = with_fields(rules, {"whiteHandicapBonus": query.white_handicap_bonus})
    komi = next(k for k in (query.komi, komi_in_rules, usual_komi(rules)) if k is not None)
    game = Game(query.board_x_size, query.board_y_size, rules, komi)
    with _blaming("initialStones"):
        stones = {_point(text, game.position): colour for colour, text in query.initial_stones}
        if game.position.pass_move in stones:
            raise KosumiError("a pass is not a point to set a stone on")
        if stones:
            game.apply(SetUp(_with_liberties(stones, game.position), Colour.BLACK))
    usual_first = Colour.WHITE if game.handicap else Colour.BLACK
    usual_first = query.moves[0][0] if query.moves else usual_first
    game.set_turn(usual_first if query.initial_player is None else query.initial_player)
    with _blaming("moves"):
        for number, (colour, text) in enumerate(query.moves):
            try:
                game.apply(Move(colour, _point(text, game.position)), lenient=True)
            except IllegalMoveError as error:  # KaTrain looks for the first two words
                raise KosumiError(f"Illegal move {number}: {text}: {error}") from None
    return game


def _with_liberties(stones: dict[int, Colour], empty_board: Position) -> dict[int, Colour | None]:
    """KataGo leaves out the chains that have none, and some clients send them."""
    signs = np.zeros(empty_board.pass_move, np.int8)
    signs[list(stones)] = [colour.sign for colour in stones.values()]
    by_a_liberty = next_to(signs == 0, empty_board)
    return {
        point: colour
        for colour in Colour
        for chain in empty_board.parts(signs == colour.sign)
        if by_a_liberty[chain].any()
        for point in chain.tolist()
    }


def _bans(query: Query, position: Position) -> Bans:
    bans = no_bans(position)
    for field, restrictions in ("avoidMoves", query.avoid_moves), ("allowMoves", query.allow_moves):
        with _blaming(field):
            for each in restrictions:
                moves = [_point(text, position) for text in each.moves]
                ban(bans, each.player, moves, each.until_depth, allow=field == "allowMoves")
    return bans


def _point(text: str, position: Position) -> int:
    """A vertex, or (column,row) counted from 0 at the top left."""
    column, comma, row = text.removeprefix("(").removesuffix(")").replace(" ", "").partition(",")
    if not (comma and len(text) < 12 and column.isdecimal() and row.isdecimal()):
        return parse_vertex(text, position)
    if int(column) >= position.width or int(row) >= position.height:
        raise KosumiError(f"{text} is off the {position.width}x{position.height} board")
    return int(row) * position.width + int(column)
