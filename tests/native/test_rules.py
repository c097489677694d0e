import numpy as np
import pytest

from kosumi.engine.go.coordinates import parse_vertex
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, IllegalMoveError, Ko, Rules, Scoring
from tests.helpers import drawn, played, vertices

KO = "A2 B2 B1 C1 E5 A1"
SUICIDE = "A1 A2 E5 B2 E6 C1"


def play(position, vertex, **options):
    position.play(parse_vertex(vertex, position), **options)


def test_one_move_captures_several_chains():
    position = drawn("""
        O . O X
        X O X .
        . X . .
    """)
    play(position, "B3")
    assert not (position.stones() < 0).any()
    assert [position.prisoners(colour) for colour in Colour] == [3, 0]


@pytest.mark.parametrize("ko", Ko)
def test_a_ko_is_retaken_only_after_a_threat(ko):
    position = played(KO, rules=Rules(ko))
    with pytest.raises(IllegalMoveError, match="ko"):
        play(position, "B1")
    play(position, "G7")
    position.undo()
    assert "B1" not in vertices(position.legal_moves(), position)
    for vertex in ("G7", "G6", "B1"):
        play(position, vertex)
    assert position.prisoners(Colour.BLACK) == 1


def test_the_ko_does_not_bind_the_side_that_took_it():
    position = played(KO)
    play(position, "B1", colour=Colour.WHITE)
    assert "B1" in vertices(position.stones() < 0, position)


def test_a_snapback_is_no_ko():
    position = drawn(
        """
        . . O X .
        O O O X .
        X X X X .
    """,
        rules=Rules(Ko.SIMPLE),
    )
    for vertex in ("B3", "A3", "B3"):
        play(position, vertex)
    assert position.prisoners(Colour.BLACK) == 5


@pytest.mark.parametrize(
    ("ko", "is_legal"), [(Ko.SIMPLE, True), (Ko.SITUATIONAL, True), (Ko.POSITIONAL, False)]
)
def test_sending_two_and_returning_one_repeats_the_board_but_not_the_turn(ko, is_legal):
    position = drawn(
        """
        . X . X .
        O O X X .
        . O . . .
    """,
        rules=Rules(ko),
    )
    play(position, "A3")
    play(position, "C3")
    assert ("B3" in vertices(position.legal_moves(), position)) == is_legal


@pytest.mark.parametrize(
    ("ko", "is_legal"), [(Ko.SIMPLE, True), (Ko.SITUATIONAL, False), (Ko.POSITIONAL, False)]
)
def test_two_passes_lift_only_the_simple_ko(ko, is_legal):
    position = played(KO + " pass pass", rules=Rules(ko))
    assert ("B1" in vertices(position.legal_moves(), position)) == is_legal


def test_suicide_of_a_chain_is_a_rule():
    with pytest.raises(IllegalMoveError, match="suicide"):
        play(played(SUICIDE), "B1")
    position = played(SUICIDE, rules=Rules(suicide=True))
    play(position, "B1")
    assert vertices(position.stones() > 0, position) == {"E5", "E6"}
    assert position.prisoners(Colour.WHITE) == 2


def test_a_lone_stone_never_takes_itself():
    position = played("E5 A2 E6 B1", rules=Rules(Ko.SIMPLE, suicide=True))
    before = position.stones()
    with pytest.raises(IllegalMoveError, match="suicide"):
        play(position, "A1", lenient=True)
    assert np.array_equal(position.stones(), before)


@pytest.mark.parametrize("moves", [KO, SUICIDE])
def test_lenient_play_accepts_what_records_contain(moves):
    position = played(moves)
    play(position, "B1", lenient=True)
    assert position.plies == 7


def test_territory_scoring_charges_for_every_stone_played():
    position = played("E5 pass E6 pass A2 A1 B1", rules=Rules(scoring=Scoring.TERRITORY), komi=6.5)
    territory, prisoners = 81 - 4, 1
    assert position.area().sum() - position.area_komi == territory + prisoners - 6.5


def test_moves_since_follows_only_the_same_game():
    earlier, later = played("E5"), played("E5 C3 pass")
    assert later.moves_since(earlier) == [parse_vertex("C3", later), later.pass_move]
    assert earlier.moves_since(earlier) == []
    assert earlier.moves_since(later) is None
    assert later.moves_since(played("E4")) is None
    assert later.moves_since(played("E5", komi=0)) is None
    later.play(0, Colour.BLACK)
    assert later.moves_since(earlier) is None


@pytest.mark.parametrize("to_move", Colour)
def test_a_move_out_of_turn_is_another_game(to_move):
    later = played("E5")
    later.play(0, Colour.BLACK)
    later.to_move = to_move
    assert later.moves_since(played("E5")) is None


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: Position(1, 9),
        lambda: Position(9, 26),
        lambda: Position(9, 9, komi=float("nan")),
        lambda: Position(9, 9).play(82),
        lambda: Position(9, 9).play(-1),
        lambda: Position(9, 9).play(0, 2),
        lambda: Position(9, 9).undo(),
        lambda: Position(9, 9).set_up(np.zeros(80), Colour.BLACK),
        lambda: Position(2, 2).set_up(np.ones(4), Colour.BLACK),
        lambda: Position(9, 9).parts([True]),
        lambda: Position(9, 9).playout_ownership(0, 0),
        lambda: Position(9, 9).moves_since(None),
        lambda: Position.__new__(Position),
    ],
)
def test_misuse_raises(misuse):
    with pytest.raises((ValueError, TypeError, IndexError)):
        misuse()
