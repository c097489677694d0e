"""Rules in KataGo's JSON form."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from enum import Enum
from typing import Any

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.rulesets import RULESETS, rules_named
from kosumi.native.board.rules import HandicapBonus, Ko, Rules, Scoring, Tax


def _by_name(kind: type[Enum]) -> dict[str | bool, Any]:
    return {member.name: member for member in kind}


_BOOLEANS: dict[str | bool, Any] = {False: False, True: True}
_FIELDS: dict[str, tuple[str, dict[str | bool, Any]]] = {
    "friendlyPassOk": ("agreed_dead", _BOOLEANS),
    "hasButton": ("button", _BOOLEANS),
    "ko": ("ko", _by_name(Ko)),
    "scoring": ("scoring", _by_name(Scoring)),
    "suicide": ("suicide", _BOOLEANS),
    "tax": ("tax", _by_name(Tax)),
    "whiteHandicapBonus": (
        "handicap_bonus",
        {"0": HandicapBonus.NONE, "N": HandicapBonus.N, "N-1": HandicapBonus.N_MINUS_ONE},
    ),
}
_FLAGS = [key for key, (_, choices) in _FIELDS.items() if choices is _BOOLEANS]
_OTHER_KEYS = {
    "score": "scoring",
    "sui": "suicide",
    "button": "hasButton",
    "whb": "whiteHandicapBonus",
    "fpok": "friendlyPassOk",
}
# As in koSIMPLEscoreTERRITORYtaxSEKIsui0
_COMPACT_FIELD = re.compile(rf"({'|'.join([*_FIELDS, *_OTHER_KEYS])})(N-1|[01]|[A-Z]+) *")


def as_fields(rules: Rules) -> dict[str, str | bool]:
    return {
        key: next(text for text, value in choices.items() if value == getattr(rules, attribute))
        for key, (attribute, choices) in _FIELDS.items()
    }


def with_fields(rules: Rules, fields: Mapping[str, object]) -> Rules:
    for spelling, given in fields.items():
        if (key := _OTHER_KEYS.get(spelling, spelling)) not in _FIELDS:
            raise KosumiError(f"unknown rule {key[:30]!a}; choose from {', '.join(_FIELDS)}")
        attribute, choices = _FIELDS[key]
        known = {str(text).lower(): value for text, value in choices.items()}
        if str(given).lower() not in known:
            raise KosumiError(f"{key} must be one of {', '.join(known)}, not {str(given)[:30]!a}")
        rules = replace(rules, **{attribute: known[str(given).lower()]})
    return rules


def parse_rules(given: str | Mapping[str, object]) -> Rules:
    """A name, or an object, perhaps as JSON or in KataGo's compact text."""
    if not isinstance(given, str):
        return _from_fields(given)
    if given.startswith("{"):
        try:
            return _from_fields(json.loads(given))
        except (ValueError, RecursionError):
            raise KosumiError("the rules are not valid JSON") from None
    if not given or _COMPACT_FIELD.sub("", given):
        return rules_named(given)
    pairs = ((_OTHER_KEYS.get(key, key), text) for key, text in _COMPACT_FIELD.findall(given))
    return _from_fields({k: text == "1" if k in _FLAGS else text for k, text in pairs})


def _from_fields(fields: Mapping[str, object]) -> Rules:
    """Missing keys are Tromp-Taylor's, except that territory scoring leaves out seki."""
    rules = with_fields(RULESETS["tromp-taylor"], fields)
    if rules.scoring is not Scoring.TERRITORY:
        return rules
    # KataGo's territory rules capture dead stones in a phase of their own, at no cost.
    return replace(rules, agreed_dead=True, tax=rules.tax if "tax" in fields else Tax.SEKI)
