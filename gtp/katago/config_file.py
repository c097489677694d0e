"""Reading KataGo's .cfg files and its -override-config, as text by key."""

import re
from collections.abc import Iterable
from pathlib import Path

from kosumi.engine.errors import KosumiError
from kosumi.engine.files import read_config_bytes

MAX_FILES = 64  # with all that they include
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


def read_settings(files: Iterable[Path], overrides: Iterable[str]) -> dict[str, str]:
    """Later ones win, and an empty value takes a key out."""
    settings: dict[str, str] = {}
    for path in files:
        _override(settings, _read_file(path, set()))
    for pair in filter(str.strip, ",".join(overrides).split(",")):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (equals and re.fullmatch(_KEY, key)):
            raise KosumiError(f"-override-config takes KEY=VALUE, not {pair.strip()[:40]!a}")
        _override(settings, {key: value})
    return {key: value for key, value in settings.items() if value}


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
    for number, line in enumerate(lines, 1):
        if setting := _SETTING.fullmatch(line):
            key, quoted, bare = setting.groups()
            settings[key] = bare.strip() if quoted is None else re.sub(r"\\(.)", r"\1", quoted)
        elif include := _INCLUDE.fullmatch(line):
            settings |= _read_file(path.parent / include[1].strip().strip("'\""), seen)
        elif line and not line.startswith("#"):
            raise KosumiError(f"{path}, line {number}: expected KEY = VALUE, not {line[:40]!a}")
    return settings


def _text_of(path: Path) -> str:
    """Comments may be in any code page. Their bytes are kept, as a path's must be."""
    from kosumi.engine.records.decoding import decode_unicode  # kept out of start-up

    content = read_config_bytes(path)
    try:
        return decode_unicode(content)
    except UnicodeError:
        return content.decode("utf-8-sig", "surrogateescape")
