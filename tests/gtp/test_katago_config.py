"""KataGo's config files and its table of parameters."""

import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.rulesets import RULESETS, parse_rules
from kosumi.engine.machine import usable_cores
from kosumi.engine.params import Params
from kosumi.gtp.katago import parameters
from kosumi.gtp.katago.config_file import Config

CONFIG = '# 設定\nmaxVisits=10 # few\n\n\tlogDir = "a #1\\\\b" \nlogFile = C:\\go\\x.log\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "shift-jis", "gbk"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_config_is_read_as_people_save_it(tmp_path, encoding, ending):
    (path := tmp_path / "a.cfg").write_bytes(CONFIG.replace("\n", ending).encode(encoding))
    expected = {"maxVisits": "10", "logDir": "a #1\\b", "logFile": "C:\\go\\x.log"}
    assert Config([path], []).values == expected


def test_later_lines_files_and_overrides_win_and_an_empty_value_removes(tmp_path):
    (tmp_path / "more").mkdir()
    (tmp_path / "more/b.cfg").write_text("a = 2\nb = 2\nc = 2")
    (tmp_path / "a.cfg").write_text("a = 1\n@include 'more/b.cfg' # base\nb = 3\nd = 3")
    assert Config([tmp_path / "a.cfg"], ["c=4, d=,", "e = 5"]).values == dict(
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
        Config([tmp_path / "a.cfg"], [])


def test_only_what_would_change_a_result_is_called_unsupported():
    harmless = {"cudaUseFP16": "auto", "nnCacheSizePowerOfTwo": "20", "winLossUtilityFactor": "1"}
    others = {"noResultUtilityForWhite": "0.3", "maxVisit": "3", "ignoreAllHistory": "TRUE"}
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
    assert parse_rules(Config([tmp_path / "a.cfg"], [override]).rules()) == RULESETS[rules]


def test_a_config_gives_its_rules_by_name_or_one_by_one(tmp_path):
    one_by_one = "koRule=SIMPLE,scoringRule=TERRITORY,multiStoneSuicideLegal=false"
    assert parse_rules(Config([], [one_by_one]).rules()) == RULESETS["japanese"]
    (tmp_path / "a.cfg").write_text("rules = aga\nkoRule = SIMPLE")
    with pytest.raises(KosumiError, match="not both"):
        Config([tmp_path / "a.cfg"], []).rules()


def test_a_config_becomes_settings_in_kosumis_units():
    text = "resignThreshold=-0.9,numSearchThreads=4096,playoutDoublingAdvantage=0,logAllGTP=true"
    params = Params().updated(Config([], [text]).settings())
    assert (params.resign_threshold, params.threads) == (0.05, usable_cores())
    assert params.advantage_per_point == 0
