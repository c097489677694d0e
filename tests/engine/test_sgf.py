from io import BytesIO

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kosumi.engine.go.game import Game, Move, SetUp
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.records.formats import read_trees
from kosumi.engine.records.reader import record_of
from kosumi.engine.records.tree import CUT_SHORT, MAX_NESTING, RecordError, comment
from kosumi.engine.records.writer import serialise
from kosumi.native.board.rules import Colour, Rules
from tests.helpers import parse, shared, vertices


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


NAMES = {
    "gb2312": [("柯洁", "陈耀烨"), ("常昊", "马晓春"), ("聂卫平", "王檄")],
    "shift_jis": [("表ソ能", "井山 裕太"), ("趙治勲", "小林光一"), ("さくら", "一力遼")],
    "euc-kr": [("이세돌", "박정환"), ("신진서", "최정"), ("조훈현", "이창호")],
    "latin-1": [("René", "Müller"), ("Åsa", "João"), ("Zoë", "Ann")],
    "big5": [("周俊勳", "林海峰"), ("許皓鋐", "黑嘉嘉")],
    "cp1250": [("Jiří Dvořák", "Paweł Żak")],
    "cp1251": [("Илья Шикшин", "Иван")],
    **dict.fromkeys(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"], (("René", "柯洁"),)),
}


@pytest.mark.parametrize("declared", ["CA[{}]", "", "CA[UTF-8]"])
@pytest.mark.parametrize("encoding", NAMES)
def test_names_survive_with_a_true_declaration_none_or_a_false_utf_8(encoding, declared):
    for names in NAMES[encoding]:
        text = f"(;{declared.format(encoding)}PB[{names[0]}]PW[{names[1]}];B[aa])"
        [record] = parse(text.encode(encoding))
        assert (record.black, record.white, record.steps) == (*names, [Move(Colour.BLACK, 0)])


def test_a_declaration_decides_what_is_too_short_to_guess():
    [record] = parse("(;CA[GB2312]BR[15级]PW[古力])".encode("gbk"))
    assert (record.tree.details["BR"], record.white) == (["15级".encode()], "古力")


def test_a_declared_latin_1_gives_way_only_to_another_script():
    for name, encoding in (("聂卫平 马晓春", "gbk"), ("Søren Inês", "latin-1")):
        assert parse(f"(;CA[ISO-8859-1]PB[{name}])".encode(encoding))[0].black == name


def test_a_wrong_encoding_never_swallows_a_move():
    [record] = parse("(;CA[Shift_JIS]PB[Илья Шикшин]PW[Иван];B[aa])".encode("cp1251"))
    assert (record.white, len(record.steps)) == ("Иван", 1)
    assert record.warnings == ["read as cp1251; if its names look wrong, give its encoding"]


def test_one_broken_byte_costs_one_character():
    [record] = parse("(;PB[柯洁]PW[古力]C[好棋".encode()[:-1] + b"])")
    assert (record.black, record.white) == ("柯洁", "古力")
    assert "not valid utf-8" in record.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "From: a friend (see below)\r\n(;SZ[9]KM[6,5]RU[JAPANESE]\rAB[cg][gc]\r;W[ee]\r;B[tt])\r",
        "(;SiZe[9]KoMi[650]RUles[jp]AddBlack[cg][gc];White[ee];Black[])",
        "(;sz[9]km[325]ru[japanese]ab[cg][gc];w[ee];b[])",
        "(\nSZ[9]KO[黒6目半]RU[Japanese]AB[cg,gc];W[ee];B[])",
        "(;SZ[9]KM[6.50]RU[Japanese]HA[2];W[ee];B[])",
        "(;SZ[9]KM[6目半]RU[日本]AB[cg][gc];W[ee];B[])",
        "(;;SZ[9]KM[6.5]RU[Japanese];AB[cg][gc](;W[ee](;B[])))(;SZ[13])",
    ],
)
def test_records_as_programs_really_write_them(text):
    read, clean = game(text), game("(;SZ[9]KM[6.5]RU[Japanese]HA[2]AB[cg][gc];W[ee];B[])")
    assert (read.steps, read.komi, read.rules) == (clean.steps, clean.komi, clean.rules)


@pytest.mark.parametrize(
    ("terms", "komi"),
    [("KM[0]HA[0]", None), ("KM[0]HA[1]", 0), ("KM[350]RU[Chinese]", 7), ("KM[50]", 0.5)],
)
def test_foxs_komi(terms, komi):
    assert parse(f"(;AP[GNU Go:3.8]{terms}AP[foxwq])".encode())[0].komi == komi


def test_fox_is_known_without_its_name():
    fox = "(;GM[1]FF[4]SZ[19]KM[0]HA[0]RU[Japanese]AP[GNU Go:3.8]TM[1200]TC[3]TT[30];B[pd];W[dp])"
    assert parse(fox.encode())[0].replay().komi == 6.5
    assert game(fox.replace("TC[3]TT[30]", "")).komi == 0


@pytest.mark.parametrize("ending", ["", "\r\n", ";", ";W", ";W[d", "C[nice", "(", "(;"])
@pytest.mark.parametrize("variation_bytes", [0, 99])
def test_a_game_that_is_cut_short_keeps_its_moves_and_says_so(ending, variation_bytes):
    text = f"(;B[aa])(;GM[1]SZ[9]KM[5.5];B[ee];W[cc];B[gg]{ending}"
    whole, cut = map(record_of, read_trees(BytesIO(text.encode()), None, variation_bytes))
    assert (whole.doubts, len(cut.steps), cut.doubts) == ([], 3, [CUT_SHORT])


def test_joined_games_that_each_lack_their_last_parenthesis_stay_apart():
    records = parse(b"(;GM[1]SZ[9];B[ee];W[cc]\n" * 3)
    assert [(len(record.steps), record.doubts) for record in records] == [(2, [CUT_SHORT])] * 3


def test_a_move_of_many_points_sets_stones_up():
    forked = game("(;GM[1]SZ[9]KM[6.5]RU[Japanese];B[cc][gc][ee]AW[cg][gg];W[eg];B[dc])", 1)
    stones = forked.position.stones()
    assert vertices(stones > 0, forked.position) == {"C7", "G7", "E5"}
    assert vertices(stones < 0, forked.position) == {"C3", "G3"}
    assert forked.position.to_move is Colour.WHITE


@pytest.mark.parametrize(
    "text",
    [
        "(;GM[Go]SZ[9x9]HA[2子];W[ee];B[cc])",
        "(;GM[]FF[?]SZ[\N{FULLWIDTH DIGIT NINE}路]HA[二]TM[一小时]DT[?]RE[];W[ee]B[cc])",
        "(;SZ[9]HA[2]GN[a]]C[a smile :] here];W[ee]W[ee]C[:]:]];B[cc])",
    ],
)
def test_odd_fields_do_not_stop_a_record_or_change_its_game(text):
    assert parse(text.encode()) == parse(b"(;SZ[9]HA[2];W[ee];B[cc])")


def test_text_that_is_not_sgf_is_skipped_and_named():
    [record] = parse(b"(;SZ[9]PB[a],PW[b]\n;B[ee] good move ;W[cc])")
    assert (record.black, record.white, len(record.steps)) == ("a", "b", 2)
    assert "line 2, property B: unexpected 'good move', which is skipped" in record.doubts[1]


def test_mending_leaves_comments_alone():
    [tree] = read_trees(BytesIO(rb"(;C[so (B[aa\] then w[bb\]];b[cc])"))
    assert [comment(tree.nodes[0]), *tree.nodes[1]] == ["so (B[aa] then w[bb]", "B"]


def test_nesting_has_a_limit():
    assert len(game("(;B[]" * 2000 + ")" * 2000).steps) == 2000
    with pytest.raises(RecordError, match="nested more than"):
        game("(;" * (MAX_NESTING + 1))


def test_every_shared_record_loads():
    files = sorted(shared("records").rglob("*.sgf"))
    records = {file.name: parse(file.read_bytes()) for file in files}
    for record in (record for games in records.values() for record in games):
        record.replay(Rules(), 0)
    damaged = [
        name for name, [first, *_] in records.items() if "\ufffd" in first.black + first.white
    ]
    assert damaged == ["japanese_bad.sgf"]  # it holds the replacement characters itself
    assert (records["nihon-kiin.sgf"][0].white, records["korean.sgf"][0].black) == (
        "党毅飛",
        "이세돌",
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no game"),
        ("(;SZ[9]PB[m", "property PB: unexpected end"),
        ("(;PB[x]" + "?;" * 99, "not valid SGF"),
        ("(;GM[3])", "not a game of Go"),
        ("(;SZ[40])", "2 to 25"),
        ("(;SZ[x])", "not a board size"),
        ("(;SZ[9]HA[12];W[aa])", "does not say where the stones are"),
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
