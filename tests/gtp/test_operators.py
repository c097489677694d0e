"""The log, the evaluations in saved games, and what gtp2ogs and CGOS were seen to need."""

import io
import logging
import os
import re
import sys
import threading
from datetime import datetime

import pytest
from sgfmill import sgf

from kosumi.engine.network.runtime import Network
from kosumi.gtp.recorder import Recorder
from kosumi.output.log_file import LogFile
from tests.gtp.conversation import PATIENCE, new_session, raw, talk
from tests.helpers import FINISHED, WINDOWS, game_at, plain_network, run_kosumi


@pytest.fixture
def open_log(caplog):
    caplog.set_level(logging.DEBUG, "kosumi")
    logger, opened = logging.getLogger("kosumi"), []

    def open_log(path, most_bytes=2**20):
        opened.append(LogFile(path, most_bytes))
        logger.addHandler(opened[-1])
        return opened[-1]

    yield open_log
    for log in opened:
        logger.removeHandler(log)


def entries(text):
    """Without their stamps, which must be sound."""
    rows = [line.split(" ", 3) for line in text.splitlines() if line]
    assert all(datetime.fromisoformat(f"{day} {time}").tzinfo for day, time, *_ in rows)
    assert all(row[2].isdigit() for row in rows)
    return [row[3] for row in rows]


def test_the_log_has_every_command_reply_and_search_and_stderr_stays_quiet(tmp_path):
    path, commands = tmp_path / "new" / "bot.log", b"boardsize 9\ntime_settings 60 0 0\n7 genmove b"
    result = run_kosumi("--search", "uct", "--visits", 30, "--log", path, commands=commands)
    start, *lines = entries(path.read_text())
    move = result.stdout.split()[-1].decode()
    assert (result.stderr, "--visits 30" in start) == (b"", True)
    assert [line[2:] for line in lines if line[0] == ">"] == commands.decode().splitlines()
    assert [line[2:] for line in lines if line[0] == "<"] == ["=", "=", f"=7 {move}"]
    summary, terms, chosen, other = lines[5:9]
    assert summary.startswith(f"Black {move}: win rate")
    assert re.fullmatch(r"  move 1, 60.0 s on the clock, .* planned.*, 30 visits at most", terms)
    assert chosen.split()[0] == move != other.split()[0]


def test_streams_long_replies_and_odd_bytes_are_kept_in_check(tmp_path, open_log, bundled):
    log = open_log(tmp_path / "log")
    odd = b"name \xff\xe2\x80\xa8\xc2\x9b31m"
    raw(new_session(bundled, visits=2), b"kata-genmove_analyze b\nkata-raw-nn all\n" + odd)
    log.flush(PATIENCE)
    lines = entries((tmp_path / "log").read_text("utf-8"))
    [logged] = [line for line in lines if line.startswith("> name ")]
    assert logged.isprintable()
    assert WINDOWS or logged == r"> name \udcff\u2028\x9b31m"  # Windows reads it by its code page.
    assert [line[:6] for line in lines if line.startswith(("< info", "< play"))] == ["< play"]
    assert re.fullmatch(r"< \.\.\. and \d+ more bytes", lines[-3])


def test_engines_that_share_a_log_keep_the_latest_lines_within_its_size(tmp_path):
    logs = [LogFile(tmp_path / "log", 4000) for _ in range(2)]
    for number in range(200):
        logs[number % 2].handle(logging.makeLogRecord({"msg": number}))
        logs[number % 2].flush(PATIENCE)
    kept = (tmp_path / "log.1").read_text() + (tmp_path / "log").read_text()
    assert 2000 <= len(kept) == sum(file.stat().st_size for file in tmp_path.glob("log*")) <= 4000
    assert entries(kept) == list(map(str, range(200)))[-kept.count("\n") :]


def test_a_full_log_replaces_no_file_of_the_users(tmp_path, capsys):
    (tmp_path / "log.1").write_text("my notes")
    log = LogFile(tmp_path / "log", 400)
    for number in range(20):
        log.handle(logging.makeLogRecord({"msg": number}))
    log.flush(PATIENCE)
    assert (tmp_path / "log.1").read_text() == "my notes"
    assert "log.1 is not Kosumi's to replace" in capsys.readouterr().err


def test_a_log_that_cannot_be_written_costs_one_warning_and_resumes(tmp_path, open_log, capsys):
    (tmp_path / "folder").write_text("a file in its way")
    log, session = open_log(tmp_path / "folder" / "log"), new_session()
    for _ in range(2):
        assert talk(session, "name") == ["= Kosumi"]
        log.flush(PATIENCE)
    [warning] = capsys.readouterr().err.splitlines()
    assert warning.startswith(f"kosumi: playing on without the log {tmp_path}")
    (tmp_path / "folder").unlink()
    talk(session, "quit")
    log.flush(PATIENCE)
    lines = entries((tmp_path / "folder" / "log").read_text())
    assert lines == ["entries lost from this log: 4", "> quit", "< ="]


def test_a_slow_disk_gets_the_waiting_entries_in_one_write(tmp_path, open_log, monkeypatch):
    log, writes, is_free = open_log(tmp_path / "log"), [], threading.Event()
    monkeypatch.setattr(log._file, "_append", lambda text: (is_free.wait(), writes.append(text)))
    talk(new_session(), "name;" * 20)
    is_free.set()
    log.flush(PATIENCE)
    assert len(writes) <= 2
    assert entries(b"".join(writes).decode()) == ["> name", "< = Kosumi"] * 20


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="a named pipe stands in for a stalled disk")
def test_a_stalled_log_holds_up_no_reply(tmp_path, open_log, monkeypatch):
    monkeypatch.setattr("kosumi.output.log_file.MOST_WAITING", 10)
    os.mkfifo(tmp_path / "log")
    log = open_log(tmp_path / "log", 1000)
    assert talk(new_session(), "name;" * 50) == ["= Kosumi"] * 50
    reader = os.open(tmp_path / "log", os.O_RDONLY | os.O_NONBLOCK)
    log.flush(PATIENCE)
    assert 0 < os.read(reader, 10**6).count(b"name") < 10
    os.close(reader)


def test_gtp2ogs_is_told_of_each_move_in_the_form_that_it_reads(bundled, capsys):
    session = new_session(bundled, ogs_chat=True)
    session.game = game_at(FINISHED, komi=30)
    move = talk(session, "genmove w")[0][2:]
    greeting, line = capsys.readouterr().err.splitlines()
    figures = r"Visits \d+ Winrate (\d+\.\d\d)% ScoreLead (-?\d+\.\d) ScoreStdev \d+\.\d"
    rate, lead = re.fullmatch(rf"MALKOVICH:{figures} PV {move}( \w+)*", line).groups()[:2]
    assert ("KataGo" in greeting, float(rate) > 90, float(lead) > 10) == (True, True, True)


def test_a_closed_stderr_costs_no_move(monkeypatch):
    class Broken(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    monkeypatch.setattr(sys, "stderr", Broken())
    assert re.fullmatch(r"= [A-J]\d", talk(new_session(ogs_chat=True), "genmove b")[0])


def saving(folder, network=None, **preferences):
    session = new_session(network, **preferences)
    session.recorder = Recorder(folder, "Kosumi")
    return session


def saved(folder):
    """Each game's nodes, the shortest game first."""
    games = [sgf.Sgf_game.from_bytes(file.read_bytes()) for file in folder.glob("*.sgf")]
    return sorted((game.get_main_sequence() for game in games), key=len)


def evaluated(nodes):
    return [number for number, node in enumerate(nodes) if node.has_property("SBKV")]


def test_its_own_moves_are_saved_with_their_evaluations_from_blacks_view(tmp_path, bundled):
    session = saving(tmp_path, bundled)
    move = talk(session, "komi 0; fixed_handicap 5; genmove w; play b pass; genmove w")[2][2:]
    [nodes] = saved(tmp_path)
    assert evaluated(nodes) == [1, 3]
    assert (float(nodes[1].get("SBKV")) > 90, nodes[1].get("V") > 10) == (True, True)
    verdict = r"White thought: Black wins \d+%, B\+[\d.]+, after 20 visits in [\d.]+ s\."
    assert re.match(rf"{verdict}\nVariation: {move}", nodes[1].get("C"))


def test_a_saved_game_says_which_level_and_network_played(tmp_path, bundled):
    run_kosumi("--level", 4, "--save-games", tmp_path, commands=b"boardsize 5\ngenmove b\nname")
    [[root, _]] = saved(tmp_path)
    assert root.get("GC").endswith(f"level 4, network {bundled.metadata.name}.")


def test_a_network_that_knows_no_score_claims_none(tmp_path):
    talk(saving(tmp_path, Network(plain_network())), "genmove b")
    [[_, node]] = saved(tmp_path)
    assert not node.has_property("V")
    assert "wins 50%, after" in node.get("C")


def test_a_branch_keeps_the_evaluations_that_still_hold(tmp_path):
    commands = "genmove b; play w pass; genmove b; gg-undo 2; genmove w; genmove b; genmove w"
    talk(saving(tmp_path), commands)
    assert list(map(evaluated, saved(tmp_path))) == [[1, 3], [1, 2, 3, 4]]


def test_games_replayed_by_turns_have_one_file_each(tmp_path):
    session, games = saving(tmp_path), [["A1"], ["J9"]]
    for _ in range(3):
        for moves in games:
            reply = talk(session, f"boardsize 9; clear_board; moves {' '.join(moves)}; genmove w")
            moves += [reply[-1][2:], "pass"]
    assert list(map(evaluated, saved(tmp_path))) == [[2, 4, 6]] * 2


def test_a_game_that_repeats_a_finished_one_leaves_it_alone(tmp_path):
    session = saving(tmp_path)
    move = talk(session, "genmove b; cgos-gameover BForfeit")[0][2:]
    talk(session, f"clear_board; moves {move} pass; genmove b")
    first, second = saved(tmp_path)
    assert (first[0].get("RE"), len(second)) == ("B+Forfeit", 4)
