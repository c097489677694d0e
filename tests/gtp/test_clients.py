"""What each client needs, beyond plain GTP."""

import json
import re
import time
from concurrent.futures import Future

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgfmill import boards

from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.network.runtime import Network
from kosumi.gtp.recorder import Recorder
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from tests.gtp.conversation import PATIENCE, blocks, connect, new_session, talk
from tests.helpers import FINISHED, drawn, parse, plain_network


@pytest.fixture
def session(bundled):
    return new_session(bundled)


def last_report(session, arguments, command="kata-genmove_analyze"):
    return talk(session, f"{command} {arguments}")[0].splitlines()[-2]


def test_leelas_figures_are_whole_numbers_and_katagos_have_a_point(session):
    for order, block in enumerate(blocks(last_report(session, "b", "lz-genmove_analyze"))):
        assert list(block) == ["move", "visits", "winrate", "prior", "lcb", "order", "pv"]
        assert 0 <= int(block["lcb"]) <= int(block["winrate"]) <= 10000
        assert (int(block["order"]), block["pv"][0]) == (order, block["move"])
    for block in blocks(last_report(session, "w")):
        for key in ("winrate", "prior", "lcb", "scoreMean", "scoreLead", "scoreStdev", "utility"):
            assert re.fullmatch(r"-?\d+\.\d+", block[key])


@pytest.mark.parametrize("colour", Colour)
def test_values_take_the_view_of_the_colour_analysed(session, colour):
    session.game.position = drawn(FINISHED, komi=-10)
    report = last_report(session, f"{colour.letter} rootInfo true ownership true")
    root, ownership = report.split(" rootInfo ")[1].split(" ownership ")
    figures = dict(zip(root.split()[::2], map(float, root.split()[1::2]), strict=True))
    assert colour.sign * figures["scoreLead"] > 10
    assert colour.sign * (figures["winrate"] - 0.5) > 0.3
    owners = colour.sign * np.array(ownership.split(), float).reshape(9, 9)
    assert owners[:, :5].mean() > 0.7 > -0.7 > owners[:, 5:].mean()


def test_the_extras_follow_the_variation(session):
    words = last_report(session, "b maxmoves 1 pvVisits true movesOwnership true").split()
    variation, visits, ownership = (
        words.index(key) for key in ("pv", "pvVisits", "movesOwnership")
    )
    assert (words.count("info"), len(words) - ownership - 1) == (1, 81)
    assert ownership - visits == visits - variation
    assert words[visits + 1] == words[words.index("visits") + 1]


def test_bans_reach_as_deep_as_they_are_asked_to_and_then_end(bundled):
    session = new_session(bundled, visits=60)
    report = last_report(session, "b allow b A1:B2 3 allow w J9,J8,J7 2")
    lines = [block["pv"] for block in blocks(report)]
    assert {move for line in lines for move in line[:3:2]} <= {"A1", "A2", "B1", "B2"}
    assert {move for line in lines for move in line[1:2]} <= {"J9", "J8", "J7"}
    assert {move for line in lines for move in line[3:4]} - {"J9", "J8", "J7"}
    assert talk(session, "genmove w")[0][2:] not in ("J9", "J8", "J7")


def test_a_stream_can_be_stopped_while_the_network_loads(session):
    session.loading = Future()
    with connect(session) as client:
        client.send("kata-analyze 1")
        assert client.line() == "="
        assert (client.ask("name"), client.reply()) == ("", ["= Kosumi"])


def test_an_interrupt_ends_the_thinking_and_gets_no_reply():
    with connect(new_session(visits=10**9)) as client:
        client.send("1 genmove b")
        assert re.fullmatch(r"=1 [A-J][1-9]", client.ask("# interrupt"))
        assert client.ask("2 name") == "=2 Kosumi"


def test_it_ponders_on_the_opponents_time_alone():
    session = new_session(visits=None, time=0, ponder=True)
    engine = session.engine()
    with connect(session) as client:
        client.ask("genmove b")
        deadline = time.monotonic() + PATIENCE
        while not (search := engine.last_search) or search.tree.visits < 2000:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        client.ask("kgs-game_over")
        visits = search.tree.visits
        time.sleep(0.05)
        assert (client.ask("name"), search.tree.visits) == ("= Kosumi", visits)


def test_every_entry_of_goguis_menu_answers_in_its_form(session):
    forms = {
        "gfx": r"TEXT .+\nLABEL( [A-J]\d \d+)+\nCOLOR #\w{6} [A-J]\d",
        "dboard": r"(\n(-?[01]\.\d\d ?){9}){9}",
        "var": r"([A-J]\d ?)+",
        "string": r"([BW]\+|0).*",
        "param": r"(\[(bool|string)\] \w+ [\w.]+\n?)+",
        "plist": r"([A-J]\d\s?)*",
    }
    talk(session, "moves E5 C3")
    for entry in talk(session, "gogui-analyze_commands")[0][2:].splitlines():
        kind, _, command = entry.split("/")
        assert re.fullmatch(forms[kind], talk(session, command)[0][2:]), entry


def test_parameters_take_effect(session):
    talk(session, "kosumi-param visits 7; kosumi-param transpositions 0; genmove b")
    result = session.last_decision.result
    assert (result.root.visits, result.params.transpositions) == (7, False)


def test_goguis_set_up_comes_back_as_sgf(session):
    commands = "rectangular_boardsize 5 4; gogui-setup B A1 W E4; gogui-setup_player W"
    talk(session, f"{commands}; gogui-play_sequence W B2 B PASS W C3; gg-undo 2")
    [record] = parse(talk(session, "printsgf")[0][2:].encode())
    assert (record.width, record.height, record.steps) == (5, 4, session.game.steps)
    assert (len(record.steps), record.steps[0].to_move) == (2, Colour.WHITE)


@pytest.mark.parametrize("name", RULESETS)
def test_rules_come_back_through_json_and_keep_the_board(session, name):
    fields = talk(session, f"play b E5; kata-set-rules {name}; kata-get-rules")[2][2:]
    talk(session, f"kata-set-rules ing; kata-set-rules {json.dumps(json.loads(fields))}")
    assert (session.game.rules, len(session.game.steps)) == (RULESETS[name], 1)


def test_one_rule_can_be_set(session):
    talk(session, "kata-set-rules tromp-taylor; kata-set-rule suicide false; clear_board")
    assert session.game.rules == RULESETS["cgos"]


def test_cgos_gets_one_line_of_json(session):
    _, report, move = talk(session, "cgos-genmove_analyze b")[0].splitlines()
    fields = json.loads(report)
    assert (len(fields["ownership"]), f"play {fields['moves'][0]['move']}") == (81, move)


def test_games_are_saved_as_they_go(tmp_path):
    session = new_session()
    session.recorder = Recorder(tmp_path, "Kosumi")
    talk(session, "play b E5; clear_board; cgos-opponent_name a]b\\; play b A1")
    assert not list(tmp_path.glob("*.sgf"))
    answer = talk(session, "genmove w")[0][2:]
    talk(session, f"clear_board; moves A1 {answer} J9; genmove w; cgos-gameover W+Resign")
    talk(
        session,
        "gg-undo 2; play b pass; play w pass; play b pass; final_score; clear_board; genmove b",
    )
    records = [parse(file.read_bytes())[0] for file in tmp_path.glob("*.sgf")]
    short, long = sorted(records, key=lambda record: len(record.steps))
    assert (len(short.steps), short.black) == (1, "Kosumi")
    assert (len(long.steps), long.black, long.white, long.result) == (
        4,
        "a]b\\",
        "Kosumi",
        "W+Resign",
    )


SIDE = 4
VERTICES = [format_vertex(point, Position(SIDE, SIDE)) for point in range(SIDE * SIDE + 1)]
COLOURS = st.sampled_from("bw")
THINKING = ["genmove", "lz-genmove_analyze", "kata-genmove_analyze", "kgs-genmove_cleanup"]
IDLE = ["lz-analyze 1", "kata-analyze 1 ownership true", "kosumi-visits", "final_score", "dance"]


def replayed(moves):
    board = boards.Board(SIDE)
    for colour, vertex in moves:
        if vertex != "pass":
            board.play(*divmod(parse_vertex(vertex, Position(SIDE, SIDE)), SIDE), colour)
    return [{"b": 1, "w": -1, None: 0}[stone] for row in board.board for stone in row]


@given(
    st.lists(
        st.tuples(
            st.one_of(
                st.tuples(st.just("play"), COLOURS, st.sampled_from(VERTICES)),
                st.tuples(st.sampled_from(THINKING), COLOURS),
                st.tuples(st.sampled_from([*IDLE, "undo", "undo", "clear_board"])),
            ),
            st.sampled_from(["", "# interrupt", "# interrupt\n\n# interrupt"]),
            st.sampled_from([0, 0, 0.002]),
        ),
        max_size=25,
    ),
    st.booleans(),
)
def test_the_board_follows_a_models_through_any_commands_and_interrupts(steps, ponders):
    session, moves = new_session(visits=200, ponder=ponders), []
    with connect(session) as client:
        client.ask(f"boardsize {SIDE}")
        for number, ((name, *arguments), afterwards, pause) in enumerate(steps):
            client.send(" ".join([str(number), name, *arguments]))
            time.sleep(pause)
            client.send(afterwards)
            reply = " ".join(client.reply()).split()
            assert reply[0] in (f"={number}", f"?{number}")
            assert reply[0][0] == "=" or name in ("play", "undo", "dance")
            if reply[0][0] == "=":
                if name == "play" or (name in THINKING and reply[-1] != "resign"):
                    moves.append((arguments[0], [*reply, *arguments[1:]][-1]))
                moves = {"undo": moves[:-1], "clear_board": []}.get(name, moves)
            assert session.game.position.stones().tolist() == replayed(moves)


def test_a_streamed_move_on_a_board_that_the_network_cannot_play_is_refused_at_once():
    session = new_session(Network(plain_network(smallest_side=5, largest_side=7)))
    assert talk(session, "lz-genmove_analyze b") == ["? the network plays sizes 5 to 7, not 9x9"]
