"""Rulesets by name."""

import re
from dataclasses import replace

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
DEFAULT_RULESET = "chinese-kgs"
_POPULARITY = {"japanese": 18, "chinese-kgs": 12, "chinese": 8, "tromp-taylor": 4, "cgos": 4}
_OTHER_NAMES = {
    **{"nz": "new-zealand", "goe": "ing", "kr": "korean", "한국": "korean"},
    **dict.fromkeys(["jp", "jpn", "japan", "日本"], "japanese"),
    **dict.fromkeys(["cn", "china", "中国"], "chinese"),
}


def _letters(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def find_rules(name: str) -> Rules | None:
    """Look a ruleset up, ignoring case and separators."""
    bare = _letters(name).removesuffix("rules").removesuffix("规则").removesuffix("ルール")
    wanted = _letters(_OTHER_NAMES.get(bare, bare))
    return next((rules for known, rules in RULESETS.items() if _letters(known) == wanted), None)


def rules_named(name: str) -> Rules:
    rules = find_rules(name)
    if rules is None:
        raise KosumiError(f"unknown rules {name[:30]!r}; choose from {', '.join(RULESETS)}")
    return rules


def random_rules(random: "np.random.Generator") -> Rules:
    """For training: the most played come up most often, and each of the others now and then."""
    weights = np.array([_POPULARITY.get(name, 1) for name in RULESETS])
    return list(RULESETS.values())[random.choice(len(weights), p=weights / weights.sum())]


def usual_komi(rules: Rules, handicap: int = 0) -> float:
    if handicap:
        return 0.5
    if rules.scoring is Scoring.TERRITORY:
        return 6.5
    return 7 if rules.button or rules == RULESETS["new-zealand"] else 7.5


def name_of(rules: Rules) -> str | None:
    return next((name for name, known in RULESETS.items() if known == rules), None)
