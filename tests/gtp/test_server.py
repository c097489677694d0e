import pytest
from hypothesis import given
from hypothesis import strategies as st

from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.search.limits import Limits
from kosumi.gtp.commands.table import COMMANDS
from kosumi.gtp.protocol import MAX_LINE_BYTES
from kosumi.native.board.position import MAX_PLIES
from kosumi.native.board.rules import Colour
from tests.gtp.conversation import new_session, raw, state, talk
from tests.helpers import FINISHED, drawn, vertices


@pytest.fixture
def session():
    return new_session()


@pytest.mark.parametrize(
    ("commands", "replies"),
    [
        (b"name\n", b"= Kosumi\n\n"),
        (b"7 protocol_version", b"=7 2\n\n"),
        (b"\n  \n# a comment\r\n\t3\tkomi\t6.5 # fair\r\n", b"=3 \n\n"),
        (b"na\x00\x07me\n", b"= Kosumi\n\n"),
        (b"\xef\xbb\xbfname\n", b"= Kosumi\n\n"),
        (b"5 dance\n5\n\xff\xfe\n", b"?5 unknown command\n\n" * 2 + b"? unknown command\n\n"),
        (b"known_command play\nknown_command dance\n", b"= true\n\n= false\n\n"),
        (b"quit\nname\n", b"= \n\n"),
        (b"name #" + b"x" * 3 * MAX_LINE_BYTES + b"\nquit", b"= Kosumi\n\n= \n\n"),
        (
            b"4 komi " + b"1" * 3 * MAX_LINE_BYTES + b"\nquit",
            b"?4 line longer than 65536 bytes\n\n= \n\n",
        ),
    ],
    ids=range(10),
)
def test_framing(session, commands, replies):
    assert raw(session, commands) == replies


def test_all_of_version_two_is_listed(session):
    standard = """protocol_version name version known_command list_commands quit boardsize
        clear_board komi fixed_handicap place_free_handicap set_free_handicap play genmove undo
        time_settings time_left final_score final_status_list loadsgf reg_genmove showboard"""
    assert {*standard.split(), "cputime"} <= set(talk(session, "list_commands")[0][2:].split("\n"))


@pytest.mark.parametrize(
    ("command", "error"),
    [
        ("boardsize 26", "unacceptable size"),
        ("boardsize 1", "unacceptable size"),
        ("boardsize 9.0", "size must be a whole number"),
        ("boardsize ９", "size must be a whole number"),  # noqa: RUF001
        ("komi abc", "komi must be a finite number"),
        ("komi nan", "komi must be a finite number"),
        ("komi -inf", "komi must be a finite number"),
        ("komi 1e999", "komi must be a finite number"),
        ("komi", "missing a required argument"),
        ("komi 1 2", "too many arguments"),
        ("play b E5", "illegal move"),
        ("play b I5", "not a vertex"),
        ("play b K1", "off the 9x9 board"),
        ("play b A10", "off the 9x9 board"),
        ("play red A1", "colour must be"),
        ("genmove red", "colour must be"),
        ("fixed_handicap 2", "board not empty"),
        ("place_free_handicap 81", "invalid number of stones"),
        ("set_free_handicap A1 A1", "bad vertex list"),
        ("set_free_handicap A1 A2 pass", "bad vertex list"),
        ("time_settings 10 -1 0", "period time must be zero or more"),
        ("time_left b 10 nan", "stones must be a whole number"),
        ("loadsgf no-such-file.sgf", "cannot load file: No such file"),
        ("loadsgf .", "cannot load file: not a regular file"),
        ("final_status_list undead", "alive, seki or dead"),
        ("lz-analyze b soon", "each argument must be"),
        ("lz-analyze -5", "interval must be zero or more"),
        ("kata-analyze minmoves", "minmoves lacks a value"),
        ("kata-analyze ownership yes", "ownership must be true or false"),
        ("lz-genmove_analyze avoid b Z1 1", "off the 9x9 board"),
        ("lz-analyze allow b A1 1 allow b A2 1", "allow may come once"),
        ("lz-analyze avoid b A1:pass 1", "a rectangle must be"),
        ("gogui-play_sequence b A1 w A1", "illegal move"),
        ("gogui-play_sequence b A1 w", "pairs of a colour and a vertex"),
        ("gogui-setup b A1 w A2 w B1", "without a liberty"),
        ("gg-undo 2", "cannot undo"),
        ("kosumi-param exploration many", "exploration must be a number"),
        ("kosumi-param visits", "lacks a value"),
        ("kgs-rules gomoku", "unknown rules 'gomoku'"),
        ("kgs-time_settings hourglass 1", "kind must be one of"),
        ("kgs-time_settings byoyomi 1 2", "expected byoyomi MAIN PERIOD PERIODS"),
        ("kata-time_settings fischer 10 x", "increment must be"),
        ('kata-set-rules {"ko":"SIMPLE","tax":"HIGH"}', "tax must be one of"),
        ("kata-set-rules {ko}", "not valid JSON"),
        ("kata-set-rule komi 7", "unknown rule 'komi'"),
        ("printsgf .", "cannot write file"),
        ("kata-raw-nn 8", "symmetry must be"),
        ("kata-raw-nn 0", "uses no network"),
    ],
)
def test_a_bad_command_names_its_fault_and_changes_nothing(session, command, error):
    talk(session, "play b E5; time_settings 60 10 5")
    before = state(session)
    [reply] = talk(session, command)
    assert reply.startswith("? ")
    assert error in reply
    assert state(session) == before


WORDS = ["b", "W", "pass", "A1", "e5", "z9", "0", "2", "5", "-1", "1e30", "nan", "all", "dead", "é"]


@given(
    st.lists(
        st.tuples(
            st.sampled_from(sorted(set(COMMANDS) - {"quit", "printsgf", "gogui-sigint"})),
            st.lists(st.sampled_from(WORDS), max_size=3),
        ),
        max_size=30,
    )
)
def test_any_commands_get_one_reply_each_and_errors_change_nothing(commands):
    session = new_session(visits=3)
    for name, arguments in commands:
        before = state(session)
        [reply] = talk(session, " ".join([name, *arguments]))
        assert "internal error" not in reply
        assert reply[0] == "=" or state(session) == before


def test_komi_and_time_survive_a_new_board(session):
    talk(session, "komi -20; time_settings 60 0 0; time_left b 3 0; play b A1; boardsize 13")
    assert (session.game.komi, session.clocks[Colour.BLACK].seconds) == (-20, 60)
    assert session.game.position.stones().tolist() == [0] * 169


def test_undo_stops_at_the_handicap(session):
    replies = talk(session, "fixed_handicap 2; play w E5; undo; undo")
    assert replies == ["= C3 G7", "=", "=", "? cannot undo"]


def test_reg_genmove_does_not_play_and_genmove_does(session):
    talk(session, "reg_genmove w")
    assert session.game.steps == []
    [reply] = talk(session, "genmove w")
    assert vertices(session.game.position.stones() < 0, session.game.position) == {reply[2:]}


def test_loadsgf_stops_before_the_move(session, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "碁.sgf").write_text("(;SZ[3]KM[2];B[bb];W[aa];B[cc])")
    assert talk(session, "loadsgf 碁.sgf 3; showboard")[1].splitlines()[1:6] == [
        "   A B C",
        " 3 O . . 3",
        " 2 . X . 2",
        " 1 . . . 1",
        "   A B C",
    ]
    assert session.game.komi == 2


def test_the_count_is_the_same_before_and_after_the_passes(bundled):
    session = new_session(bundled)
    session.game.position = drawn(FINISHED)
    count = "final_status_list dead; final_status_list seki; final_score"
    assert talk(session, count) == ["= C2", "=", "= B+1.5"]
    assert talk(session, f"play b pass; play w pass; {count}")[2:] == ["= C2", "=", "= B+1.5"]
    assert len(talk(session, "final_status_list alive")[0].splitlines()) == 2


@pytest.mark.parametrize(
    ("options", "commands", "seconds"),
    [
        ({"visits": None}, "", 2),
        ({"visits": None}, "time_settings 0 1 0; time_left b 0 0", 2),
        ({"visits": None}, "kgs-time_settings none; time_left b 0 0", 2),
        ({"visits": 50}, "", float("inf")),
        ({"time": 5}, "time_settings 9999 0 0", 5),
        ({"time": 5}, "time_settings 0 30 10", 2.6),
        ({}, "time_settings 900 0 0; time_left b 2 0", 0),
        ({}, "time_settings 864000 0 0", 120),
    ],
)
def test_the_time_for_a_move(options, commands, seconds):
    session = new_session(**options)
    talk(session, commands)
    assert session.limits(Colour.BLACK).seconds == pytest.approx(seconds)


def test_a_game_beyond_the_limit_is_refused(session):
    talk(session, "gogui-play_sequence " + "b pass w pass " * (MAX_PLIES // 4))
    talk(session, "gogui-play_sequence " + "b pass w pass " * (MAX_PLIES // 4))
    for command in ("play b A1", "genmove b", "lz-genmove_analyze b"):
        assert talk(session, command) == [f"? a game may have at most {MAX_PLIES} moves"]


def test_it_keeps_its_own_clock_and_counts_the_wait_for_the_network(session):
    engine = session.engine()

    class SlowToStart:
        time = 0

        def done(self):
            return False

        def result(self):
            self.time += 7
            return self

        def choose_move(self, game, colour, limits, avoid_until, cleans_up):
            self.limits = limits
            self.time += 1
            return engine.choose_move(game, colour, Limits(2))

    session.loading = slow = SlowToStart()
    session.now = lambda: slow.time
    talk(session, "time_settings 0 60 2; genmove b")
    assert slow.limits.seconds == pytest.approx(0.9 * 30 - 0.1 - 7)
    assert [clock.seconds for clock in session.clocks.values()] == pytest.approx([51.9, 60])


def test_a_records_rules_last_only_as_long_as_its_game(session, tmp_path):
    (tmp_path / "two.sgf").write_text("(;SZ[9]RU[Japanese];B[ee])(;SZ[9];B[zz])")
    assert talk(session, f"loadsgf {tmp_path / 'two.sgf'}") == ["="]
    assert session.game.position.rules == RULESETS["japanese"]
    talk(session, "clear_board")
    assert session.game.position.rules == RULESETS["chinese-kgs"]


def test_where_the_dead_must_be_captured_two_passes_leave_them_alive(session):
    session.game.position = drawn(FINISHED, rules=RULESETS["cgos"])
    replies = talk(session, "play b pass; play w pass; final_status_list dead; final_score")
    assert replies[2:] == ["=", "= W+7.5"]


def test_raw_network_output_takes_whites_view(bundled):
    session = new_session(bundled)
    words = talk(session, "komi 40; play w E5; play b A9; kata-raw-nn b all")[3].split()
    assert words.count("symmetry") == 8
    assert float(words[words.index("whiteWin") + 1]) > 0.8
    assert float(words[words.index("whiteLead") + 1]) > 10
    policy = words[words.index("policy") + 1 : words.index("policyPass")]
    assert (len(policy), policy[0]) == (81, "NAN")
    total = sum(float(prior) for prior in policy if prior != "NAN")
    total += float(words[words.index("policyPass") + 1])
    assert total == pytest.approx(1, abs=1e-3)
