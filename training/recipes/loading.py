"""Reading recipes: the built-in ones, users' files of changes, and the recipe that a run stored."""

import logging
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from kosumi.engine.errors import KosumiError, unknown
from kosumi.engine.file_kinds import FileKind, file_kind
from kosumi.engine.files import read_config_bytes
from kosumi.engine.records.decoding import decode_unicode
from kosumi.training.recipes.schema import Recipe, Stage, StagedRecipe, Values, flattened, nested

FORMAT_VERSION = 2
BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
_RECIPE: TypeAdapter[Recipe] = TypeAdapter(Recipe)
_NETWORK_ADVICE = "to learn from it, use distill with --set teaching.teacher=FILE"
_GAMES_ADVICE = "to learn from its games, use supervised with --set data.games=FILE"
_WRONG_KINDS = {
    FileKind.FOLDER: "it is a folder; to resume a run, give its folder with --dir",
    FileKind.EMPTY: 'the file is empty; begin it with a line such as: method = "fast"',
    FileKind.CHECKPOINT: "it is a PyTorch checkpoint; to resume a run, give its folder with --dir",
    FileKind.ONNX_MODEL: "it is an ONNX network; to train it further, --set model.start_from=FILE",
    FileKind.KATAGO_NETWORK: f"it is a KataGo network; {_NETWORK_ADVICE}",
    FileKind.GAME_RECORD: f"it is a game record; {_GAMES_ADVICE}",
    FileKind.ZIP: f"it is a zip archive; {_GAMES_ADVICE}",
    FileKind.TAR: f"it is a tar archive; {_GAMES_ADVICE}",
    FileKind.COMPRESSED: f"it is a compressed archive; {_GAMES_ADVICE}",
}

log = logging.getLogger(__name__)


def load_recipe(name: str, settings: Iterable[str] = ()) -> Recipe:
    """Load a built-in recipe or a file of changes to one, with KEY=VALUE settings on top."""
    given = given_values(name, settings)
    return changed(checked(_built_in(given["method"])), given)


def load_stored_recipe(path: Path) -> Recipe:
    """Load a run's recipe. It is whole, so a later change to a built-in one does not reach it."""
    values = _migrated(_read(path), path)
    try:
        return checked(values)
    except KosumiError as error:
        raise KosumiError(f"{path}: {error}") from None


def given_values(name: str, settings: Iterable[str]) -> Values:
    """Return only what a command says: the method, a file's keys, and KEY=VALUE settings."""
    path = Path(name).expanduser()
    if name not in BUILT_IN and not path.exists():
        raise KosumiError(f"no recipe {name!r}: give a TOML file or one of {', '.join(BUILT_IN)}")
    given = {"method": name} if name in BUILT_IN else _migrated(_read(path), path)
    values = given | dict(map(_parse_setting, settings))
    if values["method"] != given["method"]:
        raise KosumiError("the method cannot be set: name it as the recipe")
    return values


def changed(recipe: Recipe, changes: Values) -> Recipe:
    """Lay changes over a recipe, refusing any key that its method lacks."""
    values = recipe.values()
    for key in changes:
        is_search_setting = key.rpartition(".")[0] == "search" and "search.kind" in values
        if key not in values and not is_search_setting:
            raise _no_such_key(recipe, key)
    return checked(values | changes)


def checked(values: Values) -> Recipe:
    try:
        return _RECIPE.validate_python(nested(values))
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"][1:])).removesuffix(".bool")  # The method comes first.
        if fault["type"] == "missing":
            raise KosumiError(f"recipe key {key} is missing") from None
        raise KosumiError(f"recipe key {key} is {fault['input']!r}: {fault['msg']}") from None


def _migrated(values: Values, path: Path) -> Values:
    """Bring a recipe file to the current format. A file that gives no version is of version 1.

    A key that an old run did not store takes the schema's default, at which it does nothing.
    """
    version = values.get("version", 1)
    if version not in (1, FORMAT_VERSION):
        raise KosumiError(f"{path}: version is {version!r}; this Kosumi reads 1 and 2")
    if version == 1:
        values = _from_version_1(values, path)
    if (method := values.get("method")) is None:
        raise KosumiError(
            f'{path} names no method; begin it with a line such as: method = "fast". '
            "If it holds a command's options, give it with --config"
        )
    if str(method) not in BUILT_IN:
        raise KosumiError(f"{path}: unknown method {method!r}; choose from {', '.join(BUILT_IN)}")
    return values


def _from_version_1(values: Values, path: Path) -> Values:
    # Self-play never read the first two, and the third changed only its speed.
    dropped = "search.symmetry_pruning", "search.stop_early", "selfplay.int8"
    values = {key: value for key, value in values.items() if key not in dropped}
    values["version"] = FORMAT_VERSION
    if "method" not in values and values.keys() <= checked(_built_in("supervised")).values().keys():
        log.warning(f'{path} names no method, so it is read as if it began: method = "supervised"')
        values["method"] = "supervised"
    if values.get("method") in ("alphago", "alphago-paper", "zetago"):
        unused = {
            "samples": 1,
            "batch_size": 1,
            "optimiser": "soap",
            "learning_rate": 1,
            "hours": 0,
        }
        for name, placeholder in unused.items():
            if values.get(f"schedule.{name}") == placeholder:
                del values[f"schedule.{name}"]
    return values


def _no_such_key(recipe: Recipe, key: str) -> KosumiError:
    setting = key.removeprefix("schedule.")
    if isinstance(recipe, StagedRecipe) and setting in Stage.model_fields:
        return KosumiError(
            f"each stage has its own {setting}: set stages.NAME.{setting}, "
            f"where NAME is {' or '.join(recipe.stages)}"
        )
    if owners := [other for other in BUILT_IN if key in _built_in(other)]:
        return KosumiError(
            f"the method {recipe.method} has no key {key}; it belongs to {', '.join(owners)}"
        )
    return unknown("recipe key", key, recipe.values())


def _built_in(name: str) -> Values:
    """Read a built-in recipe. If its `method` names another, it holds changes to that one."""
    values = _read(BUILT_IN[name])
    parent = {} if values["method"] == name else _built_in(values["method"])
    return parent | values | {"method": name}


def _read(path: Path) -> Values:
    kind = file_kind(path)
    if kind in _WRONG_KINDS:
        raise KosumiError(f"{path} is not a recipe: {_WRONG_KINDS[kind]}")
    try:
        return flattened(tomllib.loads(decode_unicode(read_config_bytes(path))))
    except (UnicodeError, tomllib.TOMLDecodeError, RecursionError) as error:
        cause = error if kind in (None, FileKind.CONFIG) else kind.value
        raise KosumiError(f"cannot read {path} as a TOML recipe: {cause}") from None


def _parse_setting(setting: str) -> tuple[str, Any]:
    key, equals, text = setting.partition("=")
    if not equals:
        raise KosumiError(f"a setting is KEY=VALUE, not {setting!r}")
    # A config file's `set` table arrives with Python's spelling of these two.
    text = {"True": "true", "False": "false"}.get(text, text)
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), text.strip()  # Paths and names need no quotes.
