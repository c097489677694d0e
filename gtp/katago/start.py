"""The keys of KataGo's config that only say how to start. Each function takes its own out."""

import os
import zlib
from pathlib import Path

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.rulesets import RulesText
from kosumi.engine.machine import usable_cores
from kosumi.gtp.katago.config_file import RULE_KEYS
from kosumi.gtp.katago.values import count, number
from kosumi.native.board.position import LARGEST_SIDE, SMALLEST_SIDE

USUAL_SIDE = 19
LOG_NAME = "kosumi.log"


def take_rules(settings: dict[str, str]) -> RulesText | None:
    """Take out the rules, which a config gives whole or key by key."""
    fields = {field: settings.pop(key) for key, field in RULE_KEYS.items() if key in settings}
    if fields and "rules" in settings:
        raise KosumiError("a config may give rules, or keys such as koRule, but not both")
    return fields or settings.pop("rules", None)


def take_sides(settings: dict[str, str]) -> tuple[int, int]:
    both, side = (
        settings.pop("defaultBoardSize", str(USUAL_SIDE)),
        count(SMALLEST_SIDE, LARGEST_SIDE),
    )
    width, height = (settings.pop(f"defaultBoard{axis}Size", both) for axis in "XY")
    return side.parse("defaultBoardSize", width), side.parse("defaultBoardSize", height)


def take_forced_komi(settings: dict[str, str]) -> float | None:
    key = "ignoreGTPAndForceKomi"
    return number(-400, 400).parse(key, settings.pop(key)) if key in settings else None


def take_seed(settings: dict[str, str]) -> int | None:
    text = settings.pop("searchRandSeed", None)
    return None if text is None else zlib.crc32(os.fsencode(text))


def take_log(settings: dict[str, str]) -> Path | None:
    file, *folders = (settings.pop(key, "") for key in ("logFile", "logDir", "logDirDated"))
    if file:
        return Path(file)
    return next((Path(folder, LOG_NAME) for folder in folders if folder), None)


def take_analysis_threads(settings: dict[str, str]) -> int | None:
    """KataGo counts those of one query, and the queries. All of ours work on one at a time."""
    keys = "numAnalysisThreads", "numSearchThreads", "numSearchThreadsPerAnalysisThread"
    if not settings.keys() & keys:
        return None
    queries, *each = (count(1, 2**16).parse(key, settings.pop(key, "1")) for key in keys)
    return min(int(queries * max(each)), usable_cores())
