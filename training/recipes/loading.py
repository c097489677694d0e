"""Reading recipes: a built-in one, or a TOML file of changes to one, with settings on top."""

import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from kosumi.engine.errors import KosumiError, unknown
from kosumi.engine.records.decoding import decode_unicode
from kosumi.training.recipes.schema import Recipe, Stage, flattened, nested

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
_UNNAMED_METHOD = "supervised"  # not the command's default, but what such files have always meant


def load_recipe(
    name: str, settings: Sequence[str] = (), say: Callable[[str], None] = lambda _: None
) -> Recipe:
    """`settings` are KEY=VALUE. `say` is told what had to be assumed."""
    if name not in BUILT_IN and not Path(name).is_file():
        raise KosumiError(f"no recipe {name!r}: give a TOML file or one of {', '.join(BUILT_IN)}")
    given = {"method": name} if name in BUILT_IN else _read(Path(name))
    if "method" not in given:
        say(
            f"{name} names no method, so it is read as changes to {_UNNAMED_METHOD}. "
            'For another, begin it with a line such as: method = "fast"'
        )
    method = str(given.get("method", _UNNAMED_METHOD))
    if method not in BUILT_IN:
        raise KosumiError(f"unknown method {method!r}; choose from {', '.join(BUILT_IN)}")
    defaults = checked(_built_in(method))
    values = flattened(defaults.as_table())
    for key, value in [*given.items(), *map(_parse_setting, settings)]:
        if key not in values:
            if owners := [other for other in BUILT_IN if key in _built_in(other)]:
                raise KosumiError(
                    f"the method {method} has no key {key}; it belongs to {', '.join(owners)}"
                )
            raise unknown("recipe key", key, values)
        setting = key.removeprefix("schedule.")
        if defaults.stages and setting in Stage.model_fields and value != values[key]:
            raise KosumiError(
                f"each stage has its own {setting}: set stages.NAME.{setting}, "
                f"where NAME is {' or '.join(defaults.stages)}"
            )
        values[key] = value
    if values["method"] != method:
        raise KosumiError("the method cannot be set: name it as the recipe")
    return checked(values)


def load_stored_recipe(path: Path) -> Recipe:
    """A run stores every key that there was, so one without this key is older than tied weights."""
    is_older = "model.equivariant" not in _read(path)
    return load_recipe(str(path), ["model.equivariant=false"] if is_older else [])


def checked(values: dict[str, Any]) -> Recipe:
    try:
        return Recipe.model_validate(nested(values))
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"])).removesuffix(".bool")
        raise KosumiError(f"recipe key {key} is {fault['input']!r}: {fault['msg']}") from None


def _built_in(name: str) -> dict[str, Any]:
    """One whose `method` names another is a list of changes to that one."""
    values = _read(BUILT_IN[name])
    parent = {} if values["method"] == name else _built_in(values["method"])
    return parent | values | {"method": name}


def _read(path: Path) -> dict[str, Any]:
    try:
        return flattened(tomllib.loads(decode_unicode(path.read_bytes())))
    except (OSError, UnicodeError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise KosumiError(f"cannot read the recipe {path}: {error}") from None


def _parse_setting(setting: str) -> tuple[str, Any]:
    key, equals, text = setting.partition("=")
    if not equals:
        raise KosumiError(f"a setting is KEY=VALUE, not {setting!r}")
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), text  # so that paths and names need no quotes
