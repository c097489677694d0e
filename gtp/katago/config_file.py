"""KataGo's .cfg files and its -override-config."""

import os
import re
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from kosumi.engine.errors import KosumiError
from kosumi.engine.files import read_config_bytes
from kosumi.engine.go.rulesets import RulesText
from kosumi.engine.machine import usable_cores
from kosumi.engine.params import is_setting
from kosumi.engine.values import ValueType, number, parsed, whole_number
from kosumi.native.board.position import LARGEST_SIDE, SMALLEST_SIDE

MAX_FILES = 64  # with all that they include
USUAL_SIDE = 19
LOG_NAME = "kosumi.log"
RULE_KEYS = {  # with the key of each in KataGo's JSON
    "koRule": "ko",
    "scoringRule": "scoring",
    "taxRule": "tax",
    "multiStoneSuicideLegal": "suicide",
    **{key: key for key in ("hasButton", "whiteHandicapBonus", "friendlyPassOk")},
}

_KEY = r"[A-Za-z0-9_-]+"
_SETTING = re.compile(rf'({_KEY})\s*=\s*+(?:"((?:[^"\\]|\\.)*+)"\s*+|((?!")[^#]*+))(?:#.*)?')
_INCLUDE = re.compile(r"@include[\s=]++([^#]++)(?:#.*)?")


class Config:
    """Each method that reads a key for starting up takes it out, so the rest can be checked."""

    def __init__(self, files: Iterable[Path], overrides: Iterable[str]) -> None:
        """Later values win, and an empty one takes its key out."""
        values: dict[str, str] = {}
        for path in files:
            _override(values, _read_file(path, set()))
        for pair in filter(str.strip, ",".join(overrides).split(",")):
            key, equals, value = (part.strip() for part in pair.partition("="))
            if not (equals and re.fullmatch(_KEY, key)):
                raise KosumiError(f"-override-config takes KEY=VALUE, not {pair.strip()[:40]!a}")
            _override(values, {key: value})
        self.values = {key: value for key, value in values.items() if value}

    def settings(self) -> dict[str, str]:
        """Give the values that are Kosumi's settings."""
        settings = {name: text for name, text in self.values.items() if is_setting(name)}
        if "playoutDoublingAdvantage" in settings:  # Even 0 replaces the automatic advantage.
            settings.setdefault("dynamicPlayoutDoublingAdvantageCapPerOppLead", "0")
        return settings

    def analysis_threads(self) -> dict[str, int]:
        """KataGo gives each of several queries its own threads, where Kosumi's serve them all."""
        keys, count = (
            ("numSearchThreads", "numSearchThreadsPerAnalysisThread"),
            whole_number(1, 2**16),
        )
        if not self.values.keys() & {*keys, "numAnalysisThreads"}:
            return {}
        each = max(self._take(key, count, 1) for key in keys)
        queries = self._take("numAnalysisThreads", count, 1)
        # Each of KataGo's threads ends its visit, however late it is.
        visits = min(1 + each, 2**16)
        threads = min(queries * each, usable_cores())
        return {"threads": threads, "queries_at_once": queries, "query_visits": visits}

    def rules(self) -> RulesText | None:
        """A config gives its rules whole, or key by key."""
        fields = {
            name: self.values.pop(key) for key, name in RULE_KEYS.items() if key in self.values
        }
        if fields and "rules" in self.values:
            raise KosumiError("a config may give rules, or keys such as koRule, but not both")
        return fields or self.values.pop("rules", None)

    def sides(self) -> tuple[int, int]:
        side = whole_number(SMALLEST_SIDE, LARGEST_SIDE)
        both = self._take("defaultBoardSize", side, USUAL_SIDE)
        width, height = (self._take(f"defaultBoard{axis}Size", side, both) for axis in "XY")
        return width, height

    def forced_komi(self) -> float | None:
        komi: float | None = self._take("ignoreGTPAndForceKomi", number(-400, 400), None)
        return komi

    def seed(self) -> int | None:
        text = self.values.pop("searchRandSeed", None)
        return None if text is None else zlib.crc32(os.fsencode(text))

    def log(self) -> Path | None:
        file, *folders = (self.values.pop(key, "") for key in ("logFile", "logDir", "logDirDated"))
        if file:
            return Path(file)
        return next((Path(folder, LOG_NAME) for folder in folders if folder), None)

    def _take(self, key: str, kind: ValueType, default: object) -> Any:
        return parsed(key, self.values.pop(key), kind) if key in self.values else default


def _override(settings: dict[str, str], later: dict[str, str]) -> None:
    """Lay later settings over earlier ones. Rules in either form replace those in the other."""
    if later.get("rules"):
        settings |= dict.fromkeys(RULE_KEYS, "")
    if any(map(later.get, RULE_KEYS)):
        settings["rules"] = ""
    settings |= later


def _read_file(path: Path, seen: set[Path]) -> dict[str, str]:
    settings: dict[str, str] = {}
    lines = map(str.strip, re.split(r"\r\n?|\n", _text_of(path)))
    if path.resolve() in seen or len(seen) == MAX_FILES:
        cause = "it is included twice" if path.resolve() in seen else "too many files are included"
        raise KosumiError(f"cannot read the config file {path}: {cause}")
    seen.add(path.resolve())
    for index, line in enumerate(lines, 1):
        if setting := _SETTING.fullmatch(line):
            key, quoted, bare = setting.groups()
            settings[key] = bare.strip() if quoted is None else re.sub(r"\\(.)", r"\1", quoted)
        elif include := _INCLUDE.fullmatch(line):
            settings |= _read_file(path.parent / include[1].strip().strip("'\""), seen)
        elif line and not line.startswith("#"):
            raise KosumiError(f"{path}, line {index}: expected KEY = VALUE, not {line[:40]!a}")
    return settings


def _text_of(path: Path) -> str:
    """Comments may be in any code page. Their bytes are kept, as a path's must be."""
    from kosumi.engine.records.decoding import decode_unicode  # kept out of start-up

    if path.suffix.lower() == ".toml":
        raise KosumiError(f"{path} is Kosumi's own config; give it with --config, with two dashes")
    content = read_config_bytes(path)
    try:
        return decode_unicode(content)
    except UnicodeError:
        return content.decode("utf-8-sig", "surrogateescape")
