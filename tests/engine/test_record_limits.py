"""Komi's spellings, slips in the syntax, archives, and reading no more than is needed."""

import io
import tarfile
import zipfile

import pytest

from kosumi.engine.records import decoding
from kosumi.engine.records.archives import contents_at, files_at
from kosumi.engine.records.formats import read_trees
from kosumi.engine.records.reader import read_first_game
from kosumi.engine.records.tree import MAX_FILE_BYTES, RecordError, simple_text
from kosumi.engine.records.writer import serialise_tree
from tests.helpers import parse


@pytest.mark.parametrize(
    ("terms", "komi", "doubt"),
    [
        ("AP[SGFC:2.0]RU[Chinese]KM[700]", 7, ""),
        ("AP[foxwq]RU[Chinese]KM[700]", 7, ""),
        ("AP[foxwq]RU[Chinese]KM[375]HA[0];B[pd];W[dd]", 7.5, ""),
        ("US[GoGoD95]RU[Chinese]KM[3.75]", 7.5, ""),
        ("KM[3又3/4子]", 7.5, ""),
        ("KM[2 3/4]", 5.5, ""),
        ("KM[6집반]", 6.5, ""),
        ("KM[-5½]", -5.5, ""),
        ("KM[14]", 14, ""),
        ("KO[]", None, ""),
        ("TE[Cup]RD[2007-01-02]KO[6.5];B[pd]", 6.5, ""),
        ("KO[黑贴3又3/4子]", 7.5, ""),
        ("KM[六目半]", 6.5, ""),
        ("KM[コミ五目半]", 5.5, ""),
        ("KM[三又四分之三子]", 7.5, ""),
        ("KM[贴七点五目]", 7.5, ""),
        ("KM[十二目]", 12, ""),
        ("KM[半目]", 0.5, ""),
        ("KM[덤 여섯집 반]", 6.5, ""),
        ("KM[\uff16\uff0e\uff15]", 6.5, ""),
        ("KM[\u22120.5]", -0.5, ""),
        ("KM[6.5 (reverse)]", -6.5, "taken to mean a komi of -6.5"),
        ("KM[逆コミ5目]", -5, "taken to mean a komi of -5"),
        ("KM[none]", 0, "KM[none] is taken to mean a komi of 0"),
        ("KM[?]", None, "KM[?] is not a komi"),
        ("KM[nan]", None, "is not a komi"),
        ("AP[foxwq]KM[375]HA[0]RU[Chinese];B[pd];B[dp];B[pp];W[dd]", 0, "3 handicap stones"),
        ("KM[6.5]HA[2];W[dd]", 6.5, "6.5 beside 2 handicap stones"),
        ("KM[65]", 6.5, "taken to mean 6.5"),
        ("KM[65]AP[Kosumi:0.1.0]", 65, "65 is unusual"),
        ("KM[-50]", -50, "-50 is unusual"),
        ("KM[6.3]", 6.3, "6.3 is unusual"),
        ("KM[6500]", None, "more than the whole board"),
    ],
)
def test_komi_is_right_or_said_to_be_in_doubt(terms, komi, doubt):
    [record] = parse(f"(;{terms})".encode())
    assert (record.komi, len(record.doubts)) == (komi, bool(doubt))
    assert doubt in "".join(record.doubts)


def test_a_doubt_reaches_whoever_loads_the_game(tmp_path, caplog):
    (tmp_path / "odd.sgf").write_text("(;KM[-50])")
    read_first_game(tmp_path / "odd.sgf")
    assert "odd.sgf: the komi is in doubt" in caplog.text


@pytest.mark.parametrize("text", ["north[3d]", "[a]vs[b]", "a [1k]: hi; b [2k]: bye", "so [ it is"])
def test_brackets_that_pair_up_need_no_backslash(text):
    [record] = parse(f"(;SZ[9]US[{text}]DT[2020-01-01];B[ee];W[cc])".encode())
    assert (simple_text(record.tree.details, "US"), len(record.steps)) == (text, 2)
    assert parse(serialise_tree(record.tree))[0].tree.nodes == record.tree.nodes


@pytest.mark.parametrize(
    "text",
    ["(;B[EE]()(;W[cc])())", "(;B[ee]\u3000;\xa0W[cc])\x1a", r"(;\r\n;B[ee]\r\n;W[cc])"],
)
def test_slips_with_one_reading(text):
    assert parse(text.encode()) == parse(b"(;B[ee];W[cc])")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("C[a smile :]) here];B[aa])", r"property C: a '\)' ends the game"),
        ("C[never closed", "property C: unexpected end"),
        (";B[aa]);W[bb])", r"property B: a '\)' ends the game"),
        ("(;B[aa]);W[bb])", "property B: a node follows the variations"),
        (";[aa])", "property PB: a value has no property"),
    ],
)
def test_a_syntax_error_gives_its_line_and_property(fault, cause, line_end):
    with pytest.raises(RecordError, match=f"line 3, {cause}"):
        parse(f"(;SZ[9]\nPB[me]\n{fault}".replace("\n", line_end).encode())


def test_where_the_chunks_end_makes_no_difference(monkeypatch):
    text = "(;PB[me]C[a\\]b]\n;B[aa](;W[bb])(;W[cc]LB[aa:1][bb:2]))\n" * 9
    content = f"{text}(;PB[表ソ能]PW[小林光一])(;B[]\n;[]".encode("cp932")
    *expected, error = read_trees(io.BytesIO(content), variation_bytes=99)
    assert (simple_text(expected[-1].details, "PB"), "line 20" in str(error)) == ("表ソ能", True)
    for size in (3, 7, 50):
        monkeypatch.setattr(decoding, "CHUNK_BYTES", size)
        *trees, last = read_trees(io.BytesIO(content), variation_bytes=99)
        assert list(map(serialise_tree, trees)) == list(map(serialise_tree, expected))
        assert str(last) == str(error)


@pytest.mark.parametrize(
    ("start", "repeated", "cause"),
    [
        ("(;B[aa])", "(;B[bb])", None),
        ("(;B[aa](;W[bb])", "(;W[cc])", None),
        ("(;", ";B[];W[]", "more than 30000 nodes"),
        ("(;AB", "[aa]", "more than 150000 values"),
        ("(;", "(;C[]", "nested more than"),
    ],
)
def test_little_is_read_beyond_the_first_main_line_or_a_limit(start, repeated, cause):
    stream = io.BytesIO((start + repeated * 10**6).encode())
    first = next(read_trees(stream))
    assert cause in str(first) if cause else first.nodes[0] == {"B": [b"aa"]}
    assert stream.tell() <= 2 * decoding.CHUNK_BYTES


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [(";AB[aa:sr];AE[aa:ss]" * 300, "150000 points set up"), (";B[]" * 10_001, "10000 moves")],
    ids=["set-ups", "moves"],
)
def test_too_long_a_game_is_refused_unplayed(nodes, cause):
    with pytest.raises(RecordError, match=cause):
        parse(f"({nodes})".encode())


def test_a_game_past_a_limit_spoils_no_other():
    stream = io.BytesIO(b"(;(;B[aa])(;B[bb]C[%s]))(;B[cc])" % (b"x" * 2**20))
    fault, tree = read_trees(stream, variation_bytes=2**20)
    assert ("variations is larger than 1 MB" in str(fault), tree.nodes) == (True, [{"B": [b"cc"]}])


def test_archives_are_known_by_content_and_their_members_have_the_limits_of_files(tmp_path):
    with zipfile.ZipFile(tmp_path / "zipped", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped:
        zipped.writestr("big.sgf", bytes(MAX_FILE_BYTES + 1))
        for name in ("__MACOSX/._a.sgf", "notes.txt", "a.sgf"):
            zipped.writestr(name, "(;B[aa])")
    big, small = (content for _, content in contents_at(tmp_path / "zipped"))
    assert (str(big), small) == ("the file is larger than 64 MB", b"(;B[aa])")
    with tarfile.open(tmp_path / "tarred", "w:xz") as tarred:
        tarred.addfile(tarfile.TarInfo("notes.txt"))
    with pytest.raises(RecordError, match="holds no game records"):
        next(files_at(tmp_path / "tarred"))
