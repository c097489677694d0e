"""Rules have one parser and one printer, and every front end plays a record on the same terms."""

import json
from itertools import product

import pytest

import kosumi
from kosumi.engine.benchmark import recorded_game
from kosumi.engine.go.rulesets import RULESETS, as_fields, format_rules, parse_rules
from kosumi.native.board.rules import HandicapBonus, Ko, Rules, Scoring, Tax
from tests.engine.test_server_records import GIB, NGF
from tests.gtp.conversation import new_session, talk
from tests.helpers import run_kosumi, shared

JAPANESE_JSON = '{"ko":"SIMPLE","scoring":"TERRITORY","tax":"SEKI","suicide":false}'


def test_all_rules_are_read_back_from_their_text_and_their_json():
    flag = (False, True)
    for values in product(Ko, Scoring, flag, HandicapBonus, flag, Tax, flag):
        rules = Rules(*values)
        if rules.agreed_dead or rules.scoring is Scoring.AREA:
            assert parse_rules(format_rules(rules)) == rules
            assert parse_rules(json.dumps(as_fields(rules))) == rules


def test_rules_without_a_name_are_saved():
    replies = talk(new_session(), "kata-set-rules japanese; kata-set-rule ko POSITIONAL; printsgf")
    assert "RU[koPOSITIONALscoreTERRITORYtaxSEKIsui0]" in replies[2]
    assert kosumi.Game.from_sgf(replies[2]).rules == "koPOSITIONALscoreTERRITORYtaxSEKIsui0"


def test_rules_may_hold_the_komi():
    rules, session = {"ko": "SIMPLE", "scoring": "AREA", "komi": 3}, new_session()
    assert talk(session, f"kata-set-rules {json.dumps(rules)}; get_komi")[1] in ("= 3", "= 3.0")
    assert (kosumi.Game(9, rules=rules).komi, kosumi.Game(9, rules=rules, komi=1).komi) == (3, 1)
    assert kosumi.Game.from_sgf("(;RU[koSIMPLEscoreAREAsui0komi-2.5])").komi == -2.5
    with pytest.raises(kosumi.KosumiError, match="komi must be a number"):
        kosumi.Game(rules={"komi": "nan"})


@pytest.mark.parametrize(
    ("record", "users", "rules", "komi", "notice"),
    [
        ("(;KM[6]RU[koSIMPLEscoreTERRITORYtaxSEKIsui0])", "aga", "japanese", 6, ""),
        (f"(;KM[6]RU[{JAPANESE_JSON}])", "aga", "japanese", 6, ""),
        ("(;KM[6]PC[IGS: igs.joyjoy.net])", "aga", "aga", 6, "they are aga, as asked"),
        ("(;KM[6]PC[IGS: igs.joyjoy.net])", None, "japanese", 6, "as on Pandanet"),
        ("(;KM[7]PC[(CGOS) 9x9 Server])", None, "cgos", 7, "as on CGOS"),
        ("(;KM[3.75])", None, "chinese", 7.5, "counted in stones"),
        (GIB, None, "japanese", 0, "as on Tygem"),
        (NGF, None, "japanese", 6.5, "as on WBaduk"),
        ("(;RU[Ours]KM[1])", None, "japanese", 1, "RU[Ours] is unknown, so they are japanese"),
        ("(;B[aa])", None, "japanese", 6.5, "no komi, so 6.5 is taken"),
        ("(;HA[2];W[aa])", "chinese", "chinese", 0.5, "no komi, so 0.5 is taken"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_the_rules_are_the_records_the_users_the_servers_or_japanese(
    tmp_path, caplog, record, users, rules, komi, notice
):
    (path := tmp_path / "game").write_text(record)
    game, session = kosumi.Game.load(path, rules=users), new_session()
    talk(session, f"{f'kata-set-rules {users}' if users else 'name'}; loadsgf {path}")
    assert (game.rules, game.komi) == (rules, komi)
    assert (session.game.rules, session.game.komi) == (RULESETS[rules], komi)
    assert caplog.text.count(notice) == 2 if notice else not caplog.text
    assert users or recorded_game(path)[0].rules == RULESETS[rules]


def test_a_pandanet_game_is_counted_as_the_server_counted_it():
    game = kosumi.Game.load(shared("records") / "katrain" / "panda1.sgf")
    assert str(kosumi.Engine(threads=1, seed=0).count(game)) == game.result == "W+34.5"


def test_the_terminal_takes_rules_and_komi_for_a_record_and_says_so(tmp_path):
    (path := tmp_path / "a.sgf").write_text("(;SZ[5]KM[?])")
    result = run_kosumi("play", "--load", path, "--rules", "aga", "--komi", 2, "--level", 1)
    assert b"The rules are aga. Komi is 2." in result.stdout
    assert b"it names no rules, so they are aga" in result.stderr


@pytest.mark.parametrize("content", ["my notes", "(;C[mine])", "(;AP[Kosumi:0.1.0])(;C[mine])"])
def test_printsgf_replaces_only_what_kosumi_wrote(tmp_path, content):
    (theirs := tmp_path / "theirs.sgf").write_text(content)
    ours = tmp_path / "ours.sgf"
    replies = talk(new_session(), f"printsgf {theirs}; printsgf {ours}; play b A1; printsgf {ours}")
    assert replies == ["? cannot write file: it exists, and Kosumi did not write it", *"==="]
    assert (theirs.read_text(), kosumi.Game.load(ours).moves) == (content, [("black", "A1")])
