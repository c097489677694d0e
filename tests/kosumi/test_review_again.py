"""A review keeps all that is the user's, and replaces what an earlier review wrote."""

import re

import pytest

from kosumi.engine.records.tree import comment
from kosumi.output.console import progress_bars
from kosumi.reviewing.files import FileReviewer
from kosumi.reviewing.reviewer import Effort, usual_reviewer
from tests.kosumi.test_saved_games import lines

RECORD = """(;SZ[5]KM[0.5]C[mine];B[aa]C[first]SBKV[12.3]BM[1]V[4];W[cc];B[ea]
(;W[bb])(;W[dd]C[my line]))"""
# Version 0.1.0 wrote this, and then the user added to a comment and to the second suggestion.
EARLIER = """(;FF[4]
C[mine

Kosumi: Black wins 97%, B+18.1. This review used Kosumi's small bundled network, which may miss \
large mistakes or invent them. For a stronger one, run: kosumi models get]
CA[UTF-8]GM[1]KM[0.5]SBKV[97.4]SZ[5]V[18.1](;B[aa]BM[1]
C[first

Kosumi: Black wins 3%, W+18.2. This loses 35.4 points. Better: C3, for B+17.2.

I see.]
SBKV[2.8]V[-18.2];C[Kosumi: Black wins 3%, W+17.]SBKV[55]V[-17.0]W[cc](;B[ea]BM[1]
C[Kosumi: Black wins 1%, W+25.8. This loses 9.4 points. Better: C4, for W+16.4.]SBKV[0.6]V[-25.8])
(;B[cb]C[Kosumi: Black wins 4%, W+16.4.];W[bb]C[why?];B[bc]))
(;B[cc]C[Kosumi: Black wins 97%, B+17.2.];W[cd];B[dc];W[bc];B[bb];W[bd]))"""


@pytest.fixture
def review(tmp_path):
    def run(text, komi=None):
        (path := tmp_path / "game.sgf").write_text(text)
        with progress_bars() as progress:
            reviewer = usual_reviewer(None, Effort(2), 1, 0)
            [game] = FileReviewer(reviewer, progress, None, komi, None, None).review_all([path])
        assert "Kosumi: Black wins" not in game.page.read_text("utf-8")
        return game.record.read_text()

    return run


def test_the_records_own_figures_stay_and_a_second_review_changes_nothing(review):
    first = review(RECORD)
    node = lines(first.encode())[0][1]
    assert (node["SBKV"], node["V"], node["BM"]) == ([b"12.3"], [b"4"], [b"1"])
    assert len(lines(first.encode())) > 2
    assert review(first) == first


def test_a_suggested_line_that_the_user_played_on_is_theirs(review):
    extended = re.sub(r"KSEND[^)]*", r"\g<0>;B[ee];B[ae]", review(RECORD), count=1)
    assert ";B[ee];B[ae])" in review(extended)


def test_sentences_and_marks_are_replaced_and_what_the_user_put_beside_them_stays(review):
    first = review("(;SZ[7]KM[9];B[dd];W[aa];B[cc]TR[dd];W[ga];B[ee])")
    node = next(node for node in lines(first.encode())[0] if "KSMARK" in node)
    sentence = node["KSTEXT"][0].decode()
    assert (sentence in comment(node), "instead" in sentence, "TR" in node) == (True, True, False)
    free = min({b"aa", b"ag", b"ga", b"gg"} - set(node["MA"]))
    edited = first.replace(sentence, f"{sentence} Mine.", 1)
    edited = edited.replace("MA[", f"MA[{free.decode()}][", 1)
    [again] = [node for node in lines(review(edited).encode())[0] if "Mine." in comment(node)]
    assert (again["MA"], comment(again).count(sentence)) == ([free], 1)


def test_the_notes_of_an_earlier_version_are_replaced_and_the_users_kept(review):
    content = review(EARLIER)
    main, *others = lines(content.encode())
    assert [comment(node).count("Kosumi:") for node in main] == [1, 1, 1, 1]
    assert comment(main[0]).count("This review used") == 1
    assert comment(main[1]).startswith("first\n\nI see.\n\nKosumi: ")
    assert [node.get("KSOWN") for node in main] == [None, None, [b"SBKV"], None]
    assert (main[2]["SBKV"], "C[why?]" in content) == ([b"55"], True)
    assert sum(line[1]["B"] != [b"aa"] for line in others) == 1


@pytest.mark.parametrize("written", ["none", "?", "6.5 (reverse)"])
def test_the_users_komi_replaces_one_that_cannot_be_read(review, written):
    assert "KM[6.5]" in review(f"(;SZ[5]KM[{written}];B[cc])", komi=6.5)
