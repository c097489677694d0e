"""The settings: one declaration each, and the same effect from wherever they are set."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kosumi.commands.settings import settings_tables
from kosumi.engine.errors import KosumiError
from kosumi.engine.params import KATAGO_NAMES, SETTINGS, Params, SearchKind, preset
from kosumi.engine.play.levels import LEVELS
from kosumi.engine.values import as_text
from tests.gtp.conversation import new_session, talk

TEXTS = ["true", "false", "0", "1", "2", "0.03", "0.5", "12", "-0.9", "-1", "1e20", "white"]


def accepts(name, text):
    try:
        Params().updated({name: text})
    except KosumiError:
        return False
    return True


SETTABLE = [(name, text) for name in KATAGO_NAMES for text in TEXTS if accepts(name, text)]


def set_in_turn(pairs, **start):
    session = new_session(**start)
    replies = talk(session, ";".join(f"kata-set-param {name} {text}" for name, text in pairs))
    assert set(replies) <= {"="}
    return session


@given(st.lists(st.sampled_from(SETTABLE), max_size=60), st.randoms())
def test_any_order_of_setting_gives_the_engine_of_the_final_values(pairs, random):
    final = list(dict(pairs).items())
    random.shuffle(final)
    assert set_in_turn(pairs).engine().params == set_in_turn(final).engine().params


@given(st.lists(st.sampled_from(SETTABLE), max_size=30), st.sampled_from(LEVELS), st.randoms())
def test_writing_back_what_is_shown_changes_nothing(pairs, level, random):
    session = set_in_turn(pairs, threads=3, resign_threshold=1 / 3, **level)
    before, shown = session.engine().params, talk(session, "kata-get-params")[0][2:]
    one_by_one = [f"kata-set-param {k} {as_text(v)}" for k, v in json.loads(shown).items()]
    random.shuffle(one_by_one)
    assert set(talk(session, ";".join([f"kata-set-params {shown}", *one_by_one]))) == {"="}
    assert session.engine().params == before


@pytest.mark.parametrize("kind", SearchKind)
def test_what_one_engine_shows_makes_another_the_same(kind):
    source, other = preset(kind), Params(kind).updated(dict(SETTABLE))
    copy = other.updated({name: source.shown(name) for name in SETTINGS})
    assert copy == source


def test_an_amount_does_not_turn_its_switch_on():
    params = set_in_turn([("useLcbForSelection", "false"), ("lcbStdevs", "3")]).engine().params
    assert (params.use_confidence, params.confidence) == (False, 3)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("nois", 1, "nearest is 'noise'"),
        ("kind", "uct", "unknown setting"),
        ("noise", "nan", "noise must be a number from 0 to 1, not 'nan'"),
        ("transpositions", 2, "true or false"),
        ("maxVisits", 2.5, "maxVisits must be a whole number"),
        ("time", "nan", "time must be a number of seconds"),
    ],
)
def test_a_bad_setting_is_named(name, value, message):
    with pytest.raises(KosumiError, match=message):
        Params().updated({name: value})


def test_the_docs_have_the_tables_that_the_declarations_give():
    [page] = (Path(__file__).parents[2] / "docs").rglob("settings.md")
    assert settings_tables() in page.read_text("utf-8")
