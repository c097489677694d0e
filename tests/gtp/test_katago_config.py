"""KataGo's config files and its table of parameters."""

import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.rulesets import RULESETS, parse_rules
from kosumi.engine.machine import usable_cores
from kosumi.gtp.katago import parameters, start
from kosumi.gtp.katago.config_file import read_settings
from kosumi.gtp.katago.parameters import Configuration, as_text, changed_by, values_in

CONFIG = '# 設定\nmaxVisits=10 # few\n\n\tlogDir = "a #1\\\\b" \nlogFile = C:\\go\\x.log\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "shift-jis", "gbk"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_config_is_read_as_people_save_it(tmp_path, encoding, ending):
    (path := tmp_path / "a.cfg").write_bytes(CONFIG.replace("\n", ending).encode(encoding))
    expected = {"maxVisits": "10", "logDir": "a #1\\b", "logFile": "C:\\go\\x.log"}
    assert read_settings([path], []) == expected


def test_later_lines_files_and_overrides_win_and_an_empty_value_removes(tmp_path):
    (tmp_path / "more").mkdir()
    (tmp_path / "more/b.cfg").write_text("a = 2\nb = 2\nc = 2")
    (tmp_path / "a.cfg").write_text("a = 1\n@include 'more/b.cfg' # base\nb = 3\nd = 3")
    assert read_settings([tmp_path / "a.cfg"], ["c=4, d=,", "e = 5"]) == dict(
        zip("abce", "2345", strict=True)
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a = 1\nmaxVisits 10", "line 2: expected KEY = VALUE"),
        ('a = "open', "line 1"),
        ("@include a.cfg", "included twice"),
        ("@include gone.cfg", "gone.cfg: No such file"),
        ("@include .", "not a config file"),
    ],
)
def test_a_bad_config_names_its_fault(tmp_path, text, cause):
    (tmp_path / "a.cfg").write_text(text)
    with pytest.raises(KosumiError, match=cause):
        read_settings([tmp_path / "a.cfg"], [])


def test_every_parameter_takes_back_the_value_that_it_shows():
    shown = values_in(Configuration(threads=1))
    for name, value in shown.items():
        setting = {name: as_text(value)}
        assert values_in(changed_by(Configuration(), setting))[name] == pytest.approx(value)
        assert not parameters.unsupported(setting)


def test_parameters_become_our_settings_unless_our_own_options_hold_them():
    settings = {
        "resignThreshold": "-0.9",
        "useLcbForSelection": "false",
        "lcbStdevs": "4",
        "useUncertainty": "true",
        "uncertaintyCoeff": "0.5",
        "numSearchThreads": "4096",
        "playoutDoublingAdvantage": "0",
        "maxVisits": "7",
    }
    found = changed_by(Configuration(), settings, keep=["preferences.visits"])
    assert found.resignation.threshold == pytest.approx(0.05)
    assert (found.search.confidence, found.search.uncertainty) == (0, 0.5)
    assert (found.threads, found.advantage.per_point) == (usable_cores(), 0)
    assert found.preferences.visits is None


def test_only_what_would_change_a_result_is_called_unsupported():
    harmless = {"cudaUseFP16": "auto", "nnCacheSizePowerOfTwo": "20", "winLossUtilityFactor": "1"}
    others = {"noResultUtilityForWhite": "0.3", "maxVisit": "3", "ignorePreRootHistory": "TRUE"}
    assert parameters.unsupported(harmless | others) == list(others)


@pytest.mark.parametrize(
    ("config", "override", "rules"),
    [
        ("koRule=SIMPLE\nscoringRule=AREA\nmultiStoneSuicideLegal=false", "rules=aga", "aga"),
        ("rules = aga", "koRule=POSITIONAL,multiStoneSuicideLegal=false", "cgos"),
        ("multiStoneSuicideLegal = false", "rules=", "cgos"),
    ],
)
def test_an_override_of_the_rules_in_either_form_replaces_the_other(
    tmp_path, config, override, rules
):
    (tmp_path / "a.cfg").write_text(config)
    settings = read_settings([tmp_path / "a.cfg"], [override])
    assert parse_rules(start.take_rules(settings)) == RULESETS[rules]


def test_a_config_gives_its_rules_by_name_or_one_by_one():
    one_by_one = {"koRule": "SIMPLE", "scoringRule": "TERRITORY", "multiStoneSuicideLegal": "false"}
    assert parse_rules(start.take_rules(dict(one_by_one))) == RULESETS["japanese"]
    with pytest.raises(KosumiError, match="not both"):
        start.take_rules(one_by_one | {"rules": "aga"})
