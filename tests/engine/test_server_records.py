"""Tygem's, WBaduk's and Pandanet's own formats."""

import re
from io import BytesIO

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.game import Move
from kosumi.engine.records.formats import read_trees
from kosumi.engine.records.transcript import sgf_result
from kosumi.engine.records.tree import CUT_SHORT, MAX_MAIN_LINE_BYTES, RecordError, simple_text
from kosumi.engine.records.writer import serialise_tree
from kosumi.native.board.rules import Rules
from tests.helpers import parse, shared, vertices

GIB = r"""\HS
\[GAMEWHITENAME=south (5K)\]
\[GAMEBLACKNAME=north (8K)\]
\[GAMEINFOMAIN=GRLT:3,ZIPSU:0,DUM:0,GONGJE:0\]
\HE
\GS
2 1 0
3 0 &4
INI 0 1 3 &4
STO 0 2 2 15 16
STO 0 3 1 15 14
SKI 0 4
\GE
"""
NGF = """Rated game
19
south      3D*
north      9DP
www.cyberoro.com
0
0
6
20240101 [10:00]
5
Black wins by resign!
3
PMABBQEEQ
PMACWERRE
PMADBAAAA
"""
UGF = """[Header]
Lang=SJIS
Size=19
Hdcp=0,6.50
Rule=JPN
Winner=W,2.50
CoordinateType=IGS
PlayerB=north,2k,,
PlayerW=south,9-dan,,
[Data]
PP,B1,1,0
DC,W1,2,0
YA,B1,3,0
[ReviewNode]
NODE,1,0,0,0
"""


def summary(content):
    [record] = parse(content)
    game, details = record.replay(Rules(), 99), record.tree.details
    start = record.replay(Rules(), 99, before_move=1).position
    moves = [step for step in game.steps if isinstance(step, Move)]
    return (
        f"{record.black} {simple_text(details, 'BR')}, {record.white} {simple_text(details, 'WR')}",
        (game.komi, record.result, vertices(start.stones() > 0, start)),
        " ".join(f"{m.colour.letter}:{format_vertex(m.point, start)}" for m in moves),
    )


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("text", "players", "terms", "moves"),
    [
        (GIB, "north 8k, south 5k", (0, "B+R", {"D16", "Q16", "D4"}), "W:Q3 B:Q5 W:pass"),
        (NGF, "north 9p, south 3d*", (6.5, "B+R", set()), "B:Q16 W:D3 B:pass"),
        (UGF, "north 2k, south 9d", (6.5, "W+2.5", set()), "B:Q16 W:D3 B:pass"),
    ],
    ids=["gib", "ngf", "ugf"],
)
def test_each_format_is_known_by_its_content(text, players, terms, moves, line_end):
    assert summary(text.replace("\n", line_end).encode()) == (players, terms, moves)


@pytest.mark.parametrize("text", [GIB, NGF, UGF], ids=["gib", "ngf", "ugf"])
@pytest.mark.parametrize(
    ("encoding", "black", "white"),
    [
        ("cp949", "이세돌", "박정환"),
        ("gbk", "聂卫平", "马晓春"),
        ("cp932", "表ソ能", "小林光一"),
        ("utf-8-sig", "a]b\\(;B[aa])", "柯洁"),
        ("utf-16", "René", "柯洁"),
    ],
)
def test_names_survive_in_each_servers_encoding_and_stay_text(text, encoding, black, white):
    named = text.replace("north", black).replace("south", white).replace("Lang=SJIS\n", "")
    [record] = parse(named.encode(encoding))
    assert (record.black, record.white) == (black, white)
    assert parse(serialise_tree(record.tree)) == [record]


@pytest.mark.parametrize(
    ("text", "old", "new", "terms"),
    [
        (GIB, "GRLT:3,ZIPSU:0,DUM:0,GONGJE:0", "GRLT:1,ZIPSU:125,GONGJE:5", (0.5, "W+12.5")),
        (GIB, "INFOMAIN=GRLT:3,ZIPSU:0,DUM:0,GONGJE:0", "TAG=S0,G65,W8,Z0", (6.5, "W+T")),
        (GIB, "GONGJE:0", "GONGJE:\x1c5", (0.5, "B+R")),
        (NGF, "0\n0\n6", "2\n0\n0", (0, "B+R")),
        (NGF, "Rated game\n", "\n", (6.5, "B+R")),
        (UGF, "0,6.50", "0,-5.50", (-5.5, "W+2.5")),
        (UGF, "W,2.50", "B,C", (6.5, "B+R")),
    ],
    ids=lambda value: str(value)[:12],
)
def test_komi_and_results(text, old, new, terms):
    text = text.replace(old, new).replace("PMABBQEEQ", "PMABBQQQQ")
    assert summary(text.encode())[1][:2] == terms


def test_ugf_lists_its_handicap_stones_and_may_count_rows_downwards():
    text = UGF.replace("=IGS", "=JPN").replace("0,6.50", "2,0.5")
    text = text.replace("PP,B1,1,0", "PP,B1,0,0\nCD,B1,0,0")
    assert summary(text.encode())[1:] == ((0.5, "W+2.5", {"Q4", "C16"}), "W:D17 B:pass")


@pytest.mark.parametrize(
    ("words", "result"),
    [
        ("White loses on time", "B+T"),
        ("Black wins by 16.5 points! >> White(66):Black(89)", "B+16.5"),
        ("백 불계승", "W+R"),
        ("흑 3집반 승", "B+3.5"),
        ("백 반집승", "W+0.5"),
        ("黑中盘胜", "B+R"),
        ("232手完、黒2目半勝ち", "B+2.5"),
        ("白胜1又3/4子", "W+"),
        ("Progressing!", "Progressing!"),
    ],
)
def test_results_in_words(words, result):
    assert sgf_result(words) == result


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (GIB, "15 14", "15 19", "GIB at line 11: the stone is not on the 19x19 board"),
        (GIB, "1 15 14", "1 15", "GIB at line 11: STO needs"),
        (GIB, "1 3 &4", "1 12 &4", "GIB at line 9: a handicap of 12"),
        (GIB, GIB[GIB.index("STO") :], "", "GIB at line 9: unexpected end"),
        (GIB, "SKI 0 4\n", "SKI 0 4\n" * 10_000, "more than 10000 moves"),
        (GIB, "\\GE", " " * MAX_MAIN_LINE_BYTES, "larger than 8 MB"),
        (NGF, "19", "40", "NGF at line 2: the size is 40"),
        (NGF, "PMACWERRE", "PMACW", "NGF at line 14: 'PMACW' is not a move"),
        (UGF, "DC,W1", "D,W1", r"UGF at line 12: .* in \[Data\] is not a move"),
        (UGF, "Lang=SJIS", "Crypt=9666,xyz", "UGF at line 2: .* encrypted"),
    ],
    ids=lambda value: value[:12],
)
def test_an_error_gives_its_line_and_field(text, old, new, cause):
    with pytest.raises(RecordError, match=cause):
        parse(text.replace(old, new).replace("\n", "\r\n").encode())


def test_what_may_be_misread_is_told():
    [cut_short], [odd] = parse(NGF[:-10].encode()), parse(GIB.replace("DUM:0", "DUM:5").encode())
    assert cut_short.doubts == ["it states 3 moves and holds 2"]
    assert "DUM of 5" in odd.doubts[0]


def test_the_chinese_edition_of_tygem_has_words_in_its_numbers():
    fields = "\\[GAMETOTALNUM=总: 3数\\]\n\\[GAMEGONGJE=无\\]\n\\[GAMEZIPSU=未定\\]\n\\[GAMEW"
    content = GIB.replace("\\[GAMEW", fields).encode("gb2312")
    assert (summary(content), parse(content)[0].doubts) == (summary(GIB.encode()), [])


def test_the_chinese_edition_of_wbaduk_has_a_header_of_its_own():
    header = ["韩国十段战", "朴承华 初段", "李载雄 五段", "", "", "2006-9-5", 19, 0, 0, 6, 3]
    text = "".join(f"GI{field}\r\n" for field in header) + NGF[NGF.index("PM") :]
    content = f"{text}GI1\r\nIDB[3] 黑中盘胜[EndTxt]".encode("gb2312")
    assert summary(content) == ("李载雄 5d, 朴承华 1d", (6.5, "", set()), "B:Q16 W:D3 B:pass")
    [record] = parse(content)
    assert (simple_text(record.tree.details, "DT"), record.doubts) == ("2006-09-05", [])
    assert "its commentary is not read" in record.warnings


@pytest.mark.parametrize("junk", ["?", "无", "n/a 1 2", "\uff13"])
@pytest.mark.parametrize(
    ("text", "field"),
    [
        *((GIB, field) for field in ("GRLT:3", "ZIPSU:0", "DUM:0", "GONGJE:0")),
        *((NGF, f"\n{line}\n") for line in ("6", "20240101 [10:00]", "5", "3")),
        *((UGF, field) for field in ("Hdcp=0", "Hdcp=0,6.50", "Winner=W,2.50", "Rule=JPN")),
    ],
    ids=lambda value: value[:8],
)
def test_junk_in_a_field_never_stops_the_moves_from_being_read(text, field, junk):
    spoilt = f"\n{junk}\n" if "\n" in field else re.sub("[^:=,]+$", junk, field)
    [record] = parse(text.replace(field, spoilt).encode())
    assert record.steps == parse(text.encode())[0].steps


@pytest.mark.parametrize(
    ("text", "end"), [(GIB, "SKI"), (GIB, " 14"), (GIB, "4\nSKI"), (NGF, "RRE"), (UGF, ",W1")]
)
def test_a_file_that_is_cut_short_keeps_its_whole_moves_and_says_so(text, end):
    [record], [whole] = parse(text[: text.rindex(end)].encode()), parse(text.encode())
    assert record.steps == whole.steps[: -1 if end == "SKI" else -2]
    assert CUT_SHORT in record.doubts


def test_padding_is_not_taken_for_utf_16():
    [record] = parse(UGF.replace("north", "north" + "\0" * 80).encode())
    assert record.black == "north"


def test_an_sgf_comment_may_quote_another_format():
    [tree] = read_trees(BytesIO(f"(;SZ[9]C[{NGF.replace(']', '')}])".encode()))
    assert tree.details["SZ"] == [b"9"]


@pytest.mark.parametrize(
    ("name", "players", "terms", "moves"),
    [
        ("euc-kr.gib", "dustkd1015 1k, dongjik 1k", (6.5, "B+T", set()), 49),
        ("utf8.gib", "jy512 15k, leejw977 10k", (0, "", {"D16", "Q16", "D4"}), 118),
        ("even.ngf", "CYY 9p, LQC 9p", (7.5, "B+0.5", set()), 333),
        ("handicap2.ngf", "p81587 5d*, ace550 7d*", (0, "W+R", {"Q16", "D4"}), 189),
        ("amateur.ugf", "kaziwami 7d, YINNI 8d", (-5.5, "B+7.5", set()), 254),
    ],
)
def test_the_servers_own_files(name, players, terms, moves):
    found = summary((shared("records") / "sabaki-formats" / name).read_bytes())
    assert (*found[:2], len(found[2].split())) == (players, terms, moves)


@given(st.sampled_from([GIB, NGF, UGF]), st.integers(0, 200), st.text("09-.,\nAZBW²", max_size=4))
def test_a_damaged_file_is_read_or_refused(text, at, noise):
    try:
        [record] = parse((text[:at] + noise + text[at + 2 :]).encode())
    except RecordError:
        return
    assert parse(serialise_tree(record.tree))[0].steps == record.steps
