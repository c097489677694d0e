"""Loading a game and saving it again loses nothing."""

import copy
import os
import pickle

import pytest
from sgfmill import sgf_grammar

import kosumi
from kosumi.engine.files import write_atomically
from tests.helpers import make_symlink, not_on_windows, shared

RECORD = """(;FF[4]GM[1]CA[UTF-8]SZ[9]KM[6.50]RU[Japanese]PB[me]BR[3k]DT[2024-01-02]XY[odd]
;B[ee]BL[59]C[a \\] comment](;W[cc];B[gc](;W[gg])(;W[cg]))(;W[gg]C[another way](;B[cc])(;B[cg])))"""


def lines(content):
    """Every line of play, first to last, by an independent parser."""

    def walk(tree, before):
        here = [*before, *tree.sequence]
        return [line for child in tree.children for line in walk(child, here)] or [here]

    return [line for game in sgf_grammar.parse_sgf_collection(content) for line in walk(game, [])]


def points(game):
    return [
        b" ".join(n.get("B", n.get("W"))[0] for n in line[1:] if n)
        for line in lines(game.sgf().encode())
    ]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "game.sgf").write_text(RECORD)
    return tmp_path / "game.sgf"


def test_every_property_variation_and_later_game_is_kept(path):
    path.write_text(content := RECORD + RECORD.replace("me", "you"))
    kosumi.Game.load(path).save(path)
    assert lines(path.read_bytes()) == lines(content.encode())


def test_a_record_that_loses_only_its_layout_is_not_copied(path):
    path.write_text("(;\r\nSiZe[9] CoPyright[us]AP[a]AP[b](;Black[ee]))")
    kosumi.Game.load(path).save(path)
    assert list(path.parent.iterdir()) == [path]


def test_a_collection_is_not_replaced_if_a_game_would_be_lost(path):
    path.write_text(RECORD + "(;B[aa")
    with pytest.raises(kosumi.KosumiError, match="would be lost"):
        kosumi.Game.load(path).save(path)
    assert path.read_text() == RECORD + "(;B[aa"


def test_moves_extend_the_record_or_branch_from_it(path):
    game = kosumi.Game.load(path)
    before = points(game)
    game.play("A9")
    assert points(game) == [before[0] + b" aa", *before[1:]]
    game = kosumi.Game.load(path, moves=1)
    assert points(game) == [b"ee", *before]
    game.play("A9")
    game.black, game.white = "", "you]"
    assert points(game) == [b"ee aa", *before]
    root = lines(game.sgf().encode())[0][0]
    assert ("PB" in root, root["PW"], root["BR"]) == (False, [rb"you\]"], [b"3k"])


def test_what_was_inferred_is_written_out(path):
    path.write_text("(;SZ[9]HA[2]W[ee];KM[650];B[cc])")
    game = kosumi.Game.load(path, rules="japanese")
    root, first, *_ = lines(game.sgf().encode())[0]
    assert (root["AB"], root["KM"], root["RU"]) == ([b"cg", b"gc"], [b"6.5"], [b"japanese"])
    assert first == {"W": [b"ee"]}


def test_what_was_only_assumed_is_not_written_into_the_record(path):
    for komi, expected in (
        ("", None),
        ("KM[?]", [b"?"]),
        ("KM[65]", [b"65"]),
        ("KM[3.75]", [b"3.75"]),
    ):
        path.write_text(f"(;SZ[19]{komi};B[ee])")
        kosumi.Game.load(path).save(path)
        root = lines(path.read_bytes())[0][0]
        assert (root.get("KM"), root.get("RU")) == (expected, None)
    kosumi.Game.load(path, komi=5).save(path)
    assert (kosumi.Game.load(path).komi, kosumi.Game.load(path).rules) == (5, "chinese")


@pytest.mark.parametrize(
    ("ending", "kept"),
    [
        ("(;W[cc])(;W[gg];B[cc]))", [b"ee", b"ee gg cc"]),
        (";W[cc]C[why?])", [b"ee", b"ee cc"]),
        (";W[cc]WL[3])", [b"ee"]),
    ],
)
def test_undo_drops_bare_moves_but_no_variation_or_comment(path, ending, kept):
    path.write_text(f"(;SZ[9];B[ee]{ending}")
    game = kosumi.Game.load(path)
    game.undo()
    game.save(path)
    again = kosumi.Game.load(path)
    assert (points(again), again.moves) == (kept, [("black", "E5")])


@pytest.mark.parametrize("name", ["Jiří Dvořák", "Mérő", "ř"])
@pytest.mark.parametrize("declared", ["", "CA[ISO-8859-1]"])
def test_a_guessed_encoding_is_not_made_permanent(path, name, declared):
    path.write_bytes(f"(;SZ[9]{declared}PB[{name}];B[ee])".encode("cp1250"))
    game = kosumi.Game.load(path)
    for move in ("A1", "A2"):
        game.play(move)
        game.save(path)
    told = kosumi.Game.load(path, encoding="cp1250")
    assert (told.black, len(told.moves), list(path.parent.glob("*.bak"))) == (name, 3, [])
    told.save(path)
    assert f"PB[{name}]" in path.read_text("utf-8")


@pytest.mark.parametrize(
    "content",
    [
        b"Dear Aki, here is our game. (;SZ[9];B[ee])",
        b"(;SZ[9];B[ee]C[cut sho",
        "(;SZ[9]PB[柯洁]PW[古力]C[好棋".encode()[:-1] + b"];B[ee])",
        "(;SZ[9]PB[Jiří Dvořák];B[ee])".encode("cp1250"),  # The new name is not in that encoding.
        b"[Header]\nSize=9\nWriter=me\n[Data]\nEE,B1,1,0\n",
    ],
)
def test_a_file_is_copied_before_any_of_it_is_lost(path, content, caplog):
    path.write_bytes(content)
    game = kosumi.Game.load(path)
    game.white = "이세돌"
    game.save(path)
    game.play("A1")
    game.save(path)
    [copy] = path.parent.glob("*.bak")
    assert (copy.read_bytes(), kosumi.Game.load(path).white) == (content, "이세돌")
    assert f"kept in {copy}" in caplog.text


def test_another_file_or_an_edit_made_meanwhile_is_copied_too(path):
    game = kosumi.Game.load(path)
    path.write_text(edited := RECORD.replace("a \\]", "my new"))
    game.save(path)
    kosumi.Game(9).save(path)
    kosumi.Game(7).save(path)
    assert (path.parent / "game.sgf.bak").read_text() == edited
    assert (path.parent / "game.sgf.2.bak").read_text() == game.sgf()
    assert len(list(path.parent.glob("*.bak"))) == 2


@pytest.mark.parametrize("make_link", [make_symlink, os.link])
def test_a_link_is_written_through_and_the_mode_is_kept(path, make_link):
    path.chmod(0o640)
    mode = path.stat().st_mode  # Windows keeps only whether a file is read-only.
    make_link(path, link := path.with_name("link.sgf"))
    game = kosumi.Game.load(link)
    game.play("A1")
    game.save(link)
    assert (link.samefile(path), path.read_text()) == (True, game.sgf())
    assert path.stat().st_mode == mode


def test_a_read_only_file_is_refused(path):
    path.chmod(0o444)
    with pytest.raises(kosumi.KosumiError, match="read-only"):
        kosumi.Game.load(path).save(path)
    with pytest.raises(PermissionError, match="read-only"):
        write_atomically(path, b"")
    assert (path.read_text(), list(path.parent.iterdir())) == (RECORD, [path])


def test_every_shared_record_comes_back_the_same(tmp_path):
    for file in shared("records").rglob("*.*"):
        first = kosumi.Game.load(file)
        first.save(tmp_path / "saved.sgf")
        second = kosumi.Game.load(tmp_path / "saved.sgf")
        assert (second.sgf(), second.moves, second.komi) == (first.sgf(), first.moves, first.komi)


@pytest.mark.parametrize(
    "twin_of", [copy.copy, copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))]
)
def test_a_copy_is_whole_and_goes_its_own_way(path, twin_of):
    game = kosumi.Game.load(path)
    twin = twin_of(game)
    assert (twin.sgf(), str(twin), twin.rules) == (game.sgf(), str(game), "japanese")
    twin.undo()
    assert (len(twin.moves), len(game.moves)) == (3, 4)


def test_one_games_moves_can_be_played_in_another():
    game, other = kosumi.Game(9), kosumi.Game(9)
    other.play(("white", "C3"), "E5", ("black", "G7"))
    game.play(*other.moves)
    assert game.moves == [("white", "C3"), ("black", "E5"), ("black", "G7")]
    with pytest.raises(kosumi.KosumiError, match="neither a vertex"):
        game.play(("red", "A1"))


@not_on_windows("paths of over 260 characters, by default")
def test_the_longest_name_can_be_saved(tmp_path):
    kosumi.Game(9).save(path := tmp_path / ("x" * 251 + ".sgf"))
    assert kosumi.Game.load(path).stones.shape == (9, 9)
