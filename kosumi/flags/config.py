"""`--config FILE`: a TOML file that holds a command's options."""

import re
import tomllib
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from kosumi.engine.catalogue.entries import is_name
from kosumi.engine.catalogue.home import is_file_like
from kosumi.engine.errors import KosumiError, unknown
from kosumi.engine.files import read_config_bytes

FORMAT_VERSION = 2
# Version 1 had these options, and these keys of `set`. Opening such a file drops them.
_DROPPED_OPTIONS = ("int8",)
_DROPPED_SETTINGS = ("symmetry_pruning", "stop_early", "selfplay.int8")
NAME_OR_FILE = "NAME|FILE"
_KATAGO_HINT = "; if it is KataGo's config, give it with -config, which has one dash"
_BACKSLASH_HINT = "; put a path that has backslashes in single quotes"
_BAD_ESCAPE = re.compile("Unescaped|Invalid hex value")  # as tomllib words it
_PATHS = ("FILE", "FOLDER", "RUN", NAME_OR_FILE)


def _load(context: Context, path: Path | None) -> None:
    """Keys at the top serve every command that has the option; a [command] table serves one."""
    if path is None:
        return
    table = _read(path)
    version = table.pop("version", 1)
    if version not in range(1, FORMAT_VERSION + 1):
        raise KosumiError(f"{path}: version is {version!r}, not a number up to {FORMAT_VERSION}")
    commands: dict[str, Any] = context.find_root().command.commands  # type: ignore[attr-defined]
    sections = {name: table.pop(name) for name in commands if isinstance(table.get(name), dict)}
    if version == 1:
        for section, key in product((table, *sections.values()), _DROPPED_OPTIONS):
            section.pop(key, None)
    _check_keys(path, table, {key for command in commands.values() for key in _options(command)})
    for name, section in sections.items():
        _check_keys(path, section, set(_options(commands[name])))
    options = _options(context.command)
    given = [*table.items(), *sections.get(context.info_name or "", {}).items()]
    context.default_map = {
        options[_spelled(key)].name: _value(path, key, value, options[_spelled(key)])
        for key, value in given
        if _spelled(key) in options
    }
    if version == 1 and (changes := context.default_map.get("changes")):
        changes[:] = [each for each in changes if not each.startswith(_DROPPED_SETTINGS)]


def _read(path: Path) -> dict[str, Any]:
    from kosumi.engine.records.decoding import decode_unicode  # kept out of start-up

    try:
        return tomllib.loads(decode_unicode(read_config_bytes(path)))
    except (UnicodeError, tomllib.TOMLDecodeError, RecursionError) as error:
        hint = _KATAGO_HINT * (path.suffix.lower() != ".toml")
        hint = _BACKSLASH_HINT if _BAD_ESCAPE.match(str(error)) else hint
        raise KosumiError(f"cannot read the config file {path}: {error}{hint}") from None


def _options(command: Any) -> dict[str, Any]:
    return {
        flag.removeprefix("--"): option
        for option in command.params
        for flag in option.opts
        if flag.startswith("--") and flag != "--config"
    }


def _spelled(key: str) -> str:
    return key.replace("_", "-")


def _check_keys(path: Path, table: dict[str, Any], known: set[str]) -> None:
    for key in table:
        if _spelled(key) not in known:
            hint = _KATAGO_HINT * (key != key.lower() or path.suffix.lower() == ".cfg")
            raise KosumiError(f"{path}: {unknown('option', key, known)}{hint}")


def _value(path: Path, key: str, value: Any, option: Any) -> str | list[str]:
    """Spell a value as it would be typed, so that it meets the same checks."""
    if isinstance(value, dict) and option.multiple:
        return list(_assignments(value))
    if option.multiple or option.nargs > 1:
        return [str(item) for item in (value if isinstance(value, list) else [value])]
    if isinstance(value, list | dict):
        raise KosumiError(f"{path}: {key} takes one value")
    if option.metavar in _PATHS:  # a client starts the engine in a folder of its own choice
        beside = path.parent.absolute() / Path(str(value)).expanduser()
        if option.metavar != NAME_OR_FILE or is_file_like(beside) or not is_name(str(value)):
            return str(beside)
    return str(value)


def _assignments(table: dict[str, Any], prefix: str = "") -> Iterator[str]:
    """TOML reads a dotted key, such as a recipe's `game.size`, as a table within a table."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _assignments(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}={value}"


ConfigOption = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        readable=False,
        is_eager=True,
        callback=_load,
        help="A TOML file of options. Those on the command line override it.",
    ),
]
