"""From a query to the positions that it asks about."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from kosumi.engine import timing
from kosumi.engine.engine import Engine
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.go.game import Game, Move, SetUp
from kosumi.engine.go.points import next_to
from kosumi.engine.go.rulesets import parse_rules_and_komi, usual_komi, with_fields
from kosumi.engine.params import Params, is_setting
from kosumi.engine.search.avoid_moves import AvoidUntil, avoid, avoid_nothing
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.search import check_fit, check_profile
from kosumi.gtp.analysis.messages import MAX_WARNINGS, FieldError, Query
from kosumi.gtp.katago import parameters
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, IllegalMoveError
from kosumi.native.search.tree import MAX_VISITS

# A query beyond both of these is long, as a client's pondering is, and gives way to others.
LONG_VISITS, LONG_SECONDS = 100_000, 60


@dataclass(frozen=True)
class Job:
    """A query that has been checked."""

    query: Query
    priorities: dict[int, int]  # of each turn to analyse
    params: Params  # with the query's overrides
    limits: Limits
    avoid_until: AvoidUntil
    game: Game

    @property
    def is_timed(self) -> bool:
        return math.isfinite(self.limits.seconds)

    @property
    def is_long(self) -> bool:
        return self.limits.visits >= LONG_VISITS and self.limits.seconds > LONG_SECONDS

    @property
    def is_endless(self) -> bool:
        return self.limits.visits == MAX_VISITS and not self.is_timed

    def position(self, turn: int) -> Position:
        """Give a turn's position, with its last mover's opponent to move."""
        game, moves = self.game.copy(), self.query.moves
        game.undo(len(moves) - turn)
        return game.position_for(moves[turn - 1][0].opponent) if turn else game.position

    def avoid_until_with_mirror_move(self, engine: Engine) -> AvoidUntil:
        """Ask once, as the search begins: it takes time, and the plan depends on the last one."""
        avoid_until = self.avoid_until.copy()
        if self.params.anti_mirror and list(self.priorities) == [len(self.query.moves)]:
            move = engine.mirror_move(
                self.game, avoid_until, timing.now() + self.limits.seconds / 2
            )
            if move is not None:
                avoid(avoid_until, self.game.position.to_move, [move], 1, allow=True)
        return avoid_until

    def warnings(self, engine: Engine) -> dict[str, str]:
        """Give a warning for each field that will not have its full effect."""
        overrides = self.query.override_settings
        unused = [*self.query.unused_fields(), *parameters.unsupported(overrides)]
        warnings = {name[:100]: "this field is not used" for name in unused[:MAX_WARNINGS]}
        given = {text for _, text in self.query.initial_stones}
        if given and np.count_nonzero(self.position(0).stones()) < len(given):
            warnings["initialStones"] = "stones without a liberty are left out"
        if overrides.get("humanSLProfile") and not engine.human_evaluator:
            warnings["humanSLProfile"] = "there is no human-style network; start with -human-model"
        return warnings


def job_of(query: Query, engine: Engine) -> Job:
    game, last_turn = _game(query), len(query.moves)
    if engine.network and not engine.network.accepts(query.board_x_size, query.board_y_size):
        raise FieldError("boardXSize", "the network does not play on a board of this size")
    turns = query.analyze_turns or [last_turn]
    if max(turns) > last_turn:
        raise FieldError("analyzeTurns", f"turn {max(turns)} is past the last, {last_turn}")
    priorities = [query.priority] * len(turns) if query.priorities is None else query.priorities
    if len(priorities) != len(turns):
        raise FieldError("priorities", "there must be one for each of analyzeTurns")
    with _blaming("overrideSettings"):
        params = _params(query, engine.params)
        check_fit(engine.network, params)
        check_profile(engine.network, params)
    visits = min(query.max_visits or params.visits or MAX_VISITS, params.playouts or MAX_VISITS)
    limits = Limits(min(visits, MAX_VISITS), math.inf if params.time is None else params.time)
    by_turn = dict(zip(turns, priorities, strict=True))
    return Job(query, by_turn, params, limits, _avoid_until(query, game.position), game)


def _params(query: Query, usual: Params) -> Params:
    """The threads and their batches serve every query, so none can change them."""
    params = usual.updated({k: v for k, v in query.override_settings.items() if is_setting(k)})
    urgency = query.root_fpu_reduction_max
    return replace(
        params,
        threads=usual.threads,
        batch_size=usual.batch_size,
        root_temperature=params.root_temperature * query.root_policy_temperature,
        root_first_play_urgency=params.root_first_play_urgency if urgency is None else urgency,
    )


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


def _avoid_until(query: Query, position: Position) -> AvoidUntil:
    avoid_until = avoid_nothing(position)
    for field, restrictions in ("avoidMoves", query.avoid_moves), ("allowMoves", query.allow_moves):
        with _blaming(field):
            for each in restrictions:
                moves = [_point(text, position) for text in each.moves]
                avoid(
                    avoid_until, each.player, moves, each.until_depth, allow=field == "allowMoves"
                )
    return avoid_until


def _point(text: str, position: Position) -> int:
    """Read a vertex, or (column,row) counted from 0 at the top left."""
    column, comma, row = text.removeprefix("(").removesuffix(")").replace(" ", "").partition(",")
    if not (comma and len(text) < 12 and column.isdecimal() and row.isdecimal()):
        return parse_vertex(text, position)
    if int(column) >= position.width or int(row) >= position.height:
        raise KosumiError(f"{text} is off the {position.width}x{position.height} board")
    return int(row) * position.width + int(column)
