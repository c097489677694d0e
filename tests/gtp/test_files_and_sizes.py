"""Paths in commands, and board sizes that the network does not play."""

import threading
from concurrent.futures import Future

import pytest

from kosumi.engine.network.runtime import Network
from tests.gtp.conversation import new_session, talk
from tests.helpers import plain_network


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("my  games/a b.sgf", "my  games/a b.sgf"),
        ("round 2", "round 2"),
        ("O'Brien's game.sgf", "O'Brien's game.sgf"),
        ("a b.sgf", "'a b.sgf'"),
        ("game #2.sgf", '"game #2.sgf"'),
    ],
)
def test_a_path_may_hold_spaces(tmp_path, monkeypatch, name, written):
    monkeypatch.chdir(tmp_path)
    session = new_session()
    assert talk(session, f"moves C3 D4 E5; 7 printsgf {written} # saved")[-1] == "=7"
    assert (tmp_path / name).is_file()
    for number, moves in (("", 3), ("2", 1)):
        assert talk(session, f"clear_board; loadsgf {written} {number}") == ["=", "="]
        assert len(session.game.steps) == moves


def test_a_size_is_checked_against_a_network_that_is_still_loading(tmp_path):
    session = new_session(Network(plain_network(smallest_side=9, largest_side=9)))
    player, session.loading = session.engine(), Future()
    threading.Timer(0.2, session.loading.set_result, [player]).start()
    (tmp_path / "small.sgf").write_text("(;SZ[5])")
    replies = talk(session, f"boardsize 5; loadsgf {tmp_path / 'small.sgf'}; genmove b")
    assert [reply[0] for reply in replies] == ["?", "?", "="]
    assert all("the network plays 9x9 only" in reply for reply in replies[:2])
