import gc
import json
import re
import weakref
from dataclasses import asdict

import pytest
from sgfmill import sgf_grammar

import kosumi
from kosumi.engine.records.tree import comment
from kosumi.engine.search.go_search import GoSearch
from kosumi.reviewing.reviewer import Effort, Reviewer
from tests.helpers import engine_of, parse, run_kosumi

NAME = '</script><img src=x onerror="document.title=1">$script 柯洁'
# White's fourth and sixth moves are on the first line, while Black takes the board.
RECORD = f"""(;SZ[9]KM[7]CA[GB2312]PB[{NAME}]PW[W]C[root \\] <b>note</b>]XY[kept]
;B[ee];W[cc];B[gc]C[<i>third</i>](;W[aa];B[cf];W[ia];B[dc];W[gg])(;W[gg]C[a branch]))"""

FLAGS = "--visits", 4, "--threads", 1, "--seed", 0


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    (folder / "game.sgf").write_bytes(RECORD.encode("gb2312"))
    (folder / "two.sgf").write_text("(;SZ[5];B[aa];W[aa])(;SZ[7:5]HA[2]AB[cc][ec]W[dc];B[])")
    (folder / "two.2.review.sgf").write_text("mine")
    files = [folder / name for name in ("missing.sgf", "two.sgf", "game.sgf")]
    return folder, run_kosumi("review", *files, *FLAGS, "--player", NAME.upper())


def test_a_bad_game_stops_no_other_and_nothing_is_overwritten(reviewed):
    folder, result = reviewed
    assert result.returncode == 1
    assert b"missing.sgf: No such file" in result.stderr
    assert b"two.sgf, game 1: move 2: the point is occupied" in result.stderr
    stems = ["two.2.review-2", "game.review"]
    written = [str(folder / f"{stem}.{kind}") for stem in stems for kind in ("sgf", "html")]
    assert result.stdout.decode().splitlines() == [*written, str(folder / "index.review.html")]
    assert b"may miss large mistakes" in result.stderr
    assert re.search(rb"White [46], [AJ]9, loses [0-9.]+ points; better is \w+\. \w", result.stderr)
    assert (folder / "two.2.review.sgf").read_text() == "mine"
    assert (folder / "game.sgf").read_bytes() == RECORD.encode("gb2312")
    [second] = parse((folder / "two.2.review-2.sgf").read_bytes())
    assert (second.width, second.komi, len(second.steps)) == (7, 0.5, 3)


def test_the_record_keeps_all_it_held_and_gains_the_findings(reviewed):
    content = (reviewed[0] / "game.review.sgf").read_bytes()
    assert parse(content) == parse(RECORD.encode())
    tree = sgf_grammar.parse_sgf_game(content)
    nodes = list(sgf_grammar.main_sequence_iter(tree))
    assert nodes[0]["XY"] == [b"kept"]
    assert comment(nodes[0]).startswith("root ] <b>note</b>\n\nKosumi: Black wins")
    assert "Better: " in comment(nodes[4])
    assert float(nodes[6]["SBKV"][0]) > 70
    while not any(child.sequence[0] is nodes[4] for child in tree.children):
        tree = tree.children[0]
    played, theirs, better, punished = (child.sequence for child in tree.children)
    assert (comment(theirs[0]), comment(better[0])[:7]) == ("a branch", "Kosumi:")
    assert better[0]["W"] != played[0]["W"] == punished[0]["W"]
    assert "B" in punished[1]


def test_json_and_python_give_the_same_findings(reviewed, tmp_path):
    path = reviewed[0] / "game.sgf"
    printed = json.loads(run_kosumi("review", path, *FLAGS, "--json", "--output", tmp_path).stdout)
    review = kosumi.review(path, visits=4, threads=1, seed=0)
    assert printed.pop("page") == str(tmp_path / "game.review.html")
    assert {key: printed[key] for key in asdict(review)} == asdict(review)
    assert {4, 6} <= {number for lesson in review.white.lessons for number in lesson.numbers}
    assert review.white.accuracy < review.black.accuracy
    assert sum(review.white.histogram) == 4


def test_a_game_of_no_moves_is_reviewed_and_a_wrong_player_is_named(tmp_path):
    (tmp_path / "a.sgf").write_text("(;SZ[5]PB[Aki])")
    result = run_kosumi("review", tmp_path / "a.sgf", "--minutes", 0.01, "--player", "Ako")
    assert (result.returncode, b"the nearest is 'Aki'" in result.stderr) == (1, True)
    assert len(result.stdout.splitlines()) == 3


def test_a_finished_review_keeps_no_search(bundled, monkeypatch):
    searches, start = [], GoSearch.__init__

    def start_and_note(search, *arguments, **options):
        searches.append(weakref.ref(search))
        start(search, *arguments, **options)

    monkeypatch.setattr(GoSearch, "__init__", start_and_note)
    reviewer = Reviewer(engine_of(bundled, threads=2), Effort(visits=4))
    gc.disable()  # A search that is caught in a cycle would keep its tree until a collection.
    try:
        reviewer.review(kosumi.Game.from_sgf("(;SZ[5];B[cc];W[aa];B[bb])")._core)
        assert [search() for search in searches] == [None] * len(searches) != []
    finally:
        gc.enable()
