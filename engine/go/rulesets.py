"""Rules by name, in KataGo's compact text and as its JSON: their one parser and one printer."""

import json
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from kosumi.engine.errors import KosumiError
from kosumi.native.board.rules import HandicapBonus, Ko, Rules, Scoring, Tax

_JAPANESE = Rules(Ko.SIMPLE, Scoring.TERRITORY, handicap_bonus=HandicapBonus.NONE, tax=Tax.SEKI)
_AGA = Rules(Ko.SITUATIONAL, handicap_bonus=HandicapBonus.N_MINUS_ONE)
_TROMP_TAYLOR = Rules(suicide=True, handicap_bonus=HandicapBonus.NONE, agreed_dead=False)
_STONE_SCORING = Rules(Ko.SIMPLE, handicap_bonus=HandicapBonus.NONE, tax=Tax.ALL)

RULESETS = {
    "chinese-kgs": Rules(),
    "chinese-ogs": Rules(),
    "chinese": Rules(Ko.SIMPLE),
    "japanese": _JAPANESE,
    "korean": _JAPANESE,
    "aga": _AGA,
    "bga": _AGA,
    "french": _AGA,
    "aga-button": replace(_AGA, button=True),
    "new-zealand": Rules(Ko.SITUATIONAL, suicide=True, handicap_bonus=HandicapBonus.NONE),
    "ing": replace(_TROMP_TAYLOR, agreed_dead=True),
    "tromp-taylor": _TROMP_TAYLOR,
    "cgos": replace(_TROMP_TAYLOR, suicide=False),
    "stone-scoring": _STONE_SCORING,
    "ancient-area": _STONE_SCORING,
    "ancient-territory": replace(_JAPANESE, tax=Tax.ALL),
}
DEFAULT_RULESET = "chinese-kgs"  # for a new game
RECORD_RULESET = "japanese"  # for a record, if nothing else tells
LARGEST_KOMI = 1000  # that rules may hold
_POPULARITY = {"japanese": 18, "chinese-kgs": 12, "chinese": 8, "tromp-taylor": 4, "cgos": 4}
_OTHER_NAMES = {
    "nz": "new-zealand",
    **dict.fromkeys(["goe", "应氏", "應氏"], "ing"),
    **dict.fromkeys(["kr", "korea", "한국", "韩国", "韓国", "韓國"], "korean"),
    **dict.fromkeys(["jp", "jpn", "japan", "日本", "일본", "日韩"], "japanese"),
    **dict.fromkeys(["cn", "chn", "china", "中国", "中國", "중국"], "chinese"),
}
_NAME_FILLER = re.compile(r"[-_\s]|(?:rules?|规则|規則|ルール|룰|규칙)$")

_FLAG: dict[str | bool, Any] = {False: False, True: True}
_BONUSES = {"0": HandicapBonus.NONE, "N": HandicapBonus.N, "N-1": HandicapBonus.N_MINUS_ONE}
# By KataGo's JSON key: its key in the compact text, the attribute of Rules, and the values.
_FIELDS: dict[str, tuple[str, str, Mapping[Any, Any]]] = {
    "ko": ("ko", "ko", Ko.__members__),
    "scoring": ("score", "scoring", Scoring.__members__),
    "tax": ("tax", "tax", Tax.__members__),
    "suicide": ("sui", "suicide", _FLAG),
    "hasButton": ("button", "button", _FLAG),
    "whiteHandicapBonus": ("whb", "handicap_bonus", _BONUSES),
    "friendlyPassOk": ("fpok", "agreed_dead", _FLAG),
}
_JSON_KEYS = {short: key for key, (short, _, _) in _FIELDS.items()}
_COMPACT_FIELD = re.compile(
    rf"(komi|{'|'.join([*_FIELDS, *_JSON_KEYS])})(N-1|-?[0-9.]++|[A-Z]++)\s*+"
)

RulesText = str | Mapping[str, object]  # a name, compact text, or JSON as text or as an object


def parse_rules(given: RulesText) -> Rules:
    return parse_rules_and_komi(given)[0]


def parse_rules_and_komi(given: RulesText) -> tuple[Rules, float | None]:
    """Read rules in any spelling, and the komi that KataGo's spellings may hold.

    Missing keys are Tromp-Taylor's, except that territory scoring leaves out seki.
    """
    if isinstance(given, str):
        text = unicodedata.normalize("NFKC", given).strip()
        if text.startswith("{"):
            try:
                given = json.loads(text)
            except (ValueError, RecursionError):
                raise KosumiError("the rules are not valid JSON") from None
        elif text and not _COMPACT_FIELD.sub("", text):
            given = dict(_COMPACT_FIELD.findall(text))
        else:
            return _rules_named(text), None
    if not isinstance(given, Mapping):
        raise KosumiError("the rules are a name or an object")
    fields = dict(given)
    komi = _parse_komi(fields.pop("komi")) if "komi" in fields else None
    rules = with_fields(_TROMP_TAYLOR, fields)
    if rules.scoring is Scoring.TERRITORY:
        # KataGo's territory rules capture dead stones in a phase of their own, at no cost.
        rules = replace(rules, agreed_dead=True, tax=rules.tax if "tax" in fields else Tax.SEKI)
    return rules, komi


def with_fields(rules: Rules, fields: Mapping[str, object]) -> Rules:
    """Return the rules with some of KataGo's keys changed."""
    for spelling, given in fields.items():
        if (key := _JSON_KEYS.get(spelling, spelling)) not in _FIELDS:
            raise KosumiError(f"unknown rule {str(key)[:30]!a}; choose from {', '.join(_FIELDS)}")
        _, attribute, values = _FIELDS[key]
        known = {str(text).lower(): value for text, value in values.items()}
        text = str(given).lower()
        text = {"0": "false", "1": "true"}.get(text, text) if values is _FLAG else text
        if text not in known:
            raise KosumiError(f"{key} must be one of {', '.join(known)}, not {str(given)[:30]!a}")
        rules = replace(rules, **{attribute: known[text]})
    return rules


def as_fields(rules: Rules) -> dict[str, str | bool]:
    """Return the rules as KataGo's JSON object."""
    return {
        key: next(text for text, value in values.items() if value == getattr(rules, attribute))
        for key, (_, attribute, values) in sorted(_FIELDS.items())
    }


def format_rules(rules: Rules) -> str:
    """Return the rules' name, or if they have none, KataGo's compact text."""
    if name := next((name for name, known in RULESETS.items() if known == rules), None):
        return name
    fields = as_fields(rules)
    fields["friendlyPassOk"] = rules.agreed_dead and rules.scoring is Scoring.AREA
    text = "".join(f"{short}{fields[key]}" for short, key in _JSON_KEYS.items())
    return re.sub("(button|whb|fpok)0", "", text.replace("True", "1").replace("False", "0"))


def _rules_named(name: str) -> Rules:
    """Look a ruleset up, ignoring case and separators."""
    bare = _NAME_FILLER.sub("", name.lower())
    for known, rules in RULESETS.items():
        if known == _OTHER_NAMES.get(bare) or known.replace("-", "") == bare:
            return rules
    raise KosumiError(f"unknown rules {name[:30]!r}; choose from {', '.join(RULESETS)}")


def _parse_komi(given: object) -> float:
    with suppress(ValueError):
        if abs(komi := float(str(given))) <= LARGEST_KOMI:
            return komi
    raise KosumiError(f"komi must be a number within {LARGEST_KOMI} of 0, not {str(given)[:30]!a}")


def random_rules(random: "np.random.Generator") -> Rules:
    """Draw rules for training. The most played rulesets come up most often."""
    weights = np.array([_POPULARITY.get(name, 1) for name in RULESETS])
    return list(RULESETS.values())[random.choice(len(weights), p=weights / weights.sum())]


def usual_komi(rules: Rules, handicap: int = 0) -> float:
    if handicap:
        return 0.5
    if rules.scoring is Scoring.TERRITORY:
        return 6.5
    return 7 if rules.button or rules == RULESETS["new-zealand"] else 7.5
