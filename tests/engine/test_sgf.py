import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.game import Game, Move, SetUp
from engine.rulesets import RULESETS
from engine.sgf.reader import RecordError, parse
from engine.sgf.writer import serialise
from native.rules import Colour, Rules
from tests.helpers import vertices


def game(text, before_move=None):
    return parse(text.encode())[0].replay(Rules(), 7.5, before_move)


def test_the_main_line_is_read():
    position = game("junk (;SZ[5:3]KM[6,5]RU[Japanese];B[aa](;W[ec];B[];W[tt])(;W[bb]))").position
    assert (position.width, position.height, position.komi, position.passes) == (5, 3, 6.5, 2)
    assert position.rules == RULESETS["japanese"]
    assert vertices(position.stones(), position) == {"A3", "E1"}


def test_set_up_stones_go_anywhere():
    position = game("(;SZ[5]AB[aa:bb]AW[ee];W[cc];AE[aa]PL[W])").position
    assert vertices(position.stones() > 0, position) == {"B5", "A4", "B4"}
    assert position.to_move is Colour.WHITE


def test_it_stops_before_a_move():
    position = game("(;SZ[9];B[ee];B[cc];B[gg])", before_move=3).position
    assert vertices(position.stones(), position) == {"E5", "C7"}
    assert position.to_move is Colour.BLACK


@pytest.mark.parametrize(
    ("name", "encoding", "declared"),
    [
        ("表ソ能", "shift_jis", "Shift_JIS"),  # the second byte of each is a backslash
        ("柯洁", "gb2312", "GB2312"),
        ("이세돌", "euc-kr", "EUC-KR"),
        ("柯洁", "utf-8", "GB2312"),
        ("René", "latin-1", "ISO-8859-1"),
        ("René", "utf-8-sig", ""),
        ("René", "utf-16", "UTF-8"),
        ("René", "utf-16-be", ""),
    ],
)
def test_encodings(name, encoding, declared):
    [record] = parse(f"(;CA[{declared}]PB[{name}];B[aa])".encode(encoding))
    assert (record.black, record.steps) == (name, [Move(Colour.BLACK, 0)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not valid SGF"),
        ("(;B[aa]", "not valid SGF"),
        ("(;GM[3])", "not a game of Go"),
        ("(;SZ[40])", "2 to 25"),
        ("(;SZ[x])", "not a board size"),
        ("(;KM[nan])", "not a komi"),
        ("(;SZ[9];B[aa];W[kk])", r"move 2: \[kk\] is not on the 9x9 board"),
        ("(;B[aa];W[aa])", "move 2: the point is occupied"),
        ("(;SZ[2]AB[aa:bb])", "without a liberty"),
    ],
)
def test_bad_records_name_the_cause(text, cause):
    with pytest.raises(RecordError, match=cause):
        game(text)


@given(st.text("()[];:\\BW é碁", max_size=20).map(str.strip))
def test_what_is_written_is_read_back_and_names_stay_text(name):
    written = Game(7, 5, RULESETS["aga"], 0.5)
    written.apply(SetUp({0: Colour.BLACK, 9: Colour.BLACK}, Colour.WHITE))
    written.play(34)
    written.play(35)
    [record] = parse(serialise(written, PB=name))
    assert (record.black, record.steps, record.komi) == (name, written.steps, 0.5)
    assert record.rules == RULESETS["aga"]


@given(
    st.lists(st.sampled_from([*"()[];:\\", "B", "AW", "SZ", "KM", "PL", "CA", "aa", "9", "hex"]))
)
def test_any_text_is_read_or_refused(pieces):
    try:
        position = game("(;" + "".join(pieces) + ")").position
    except RecordError:
        return
    assert position.legal_moves()[-1]
