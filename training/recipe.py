"""Recipes: the TOML files that say what to train and how."""

import difflib
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    Strict,
    ValidationError,
)

from engine.errors import KosumiError
from engine.sgf.decoding import decode_unicode
from native.features import FeatureSet, Rich, Zero
from native.position import LARGEST_SIDE, SMALLEST_SIDE

BUILT_IN = Path(__file__).parent / "recipes"
_FILES = ("model.start_from", "teaching.teacher", "teaching.small_board_teacher")
Share = Annotated[float, Field(ge=0, le=1)]
Side = Annotated[int, Field(ge=SMALLEST_SIDE, le=LARGEST_SIDE)]
Paths = Annotated[
    list[str], BeforeValidator(lambda given: [given] if type(given) is str else given)
]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Data(Table):
    games: Paths
    held_out: Annotated[float, Field(gt=0, lt=1)]
    playouts: PositiveInt


class Teaching(Table):
    teacher: str
    hints: Annotated[int, Field(ge=0, le=16)]
    small_board_teacher: str
    small_board_points: NonNegativeInt
    boards: Annotated[
        list[Annotated[tuple[Side, Side, PositiveFloat], Strict(False)]], Field(min_length=1)
    ]


class Model(Table):
    features: Literal["rich", "zero"]
    history: Annotated[int, Field(ge=1, le=64)]
    blocks: PositiveInt
    channels: PositiveInt
    inner_channels: NonNegativeInt
    head_channels: PositiveInt
    start_from: str

    def feature_set(self) -> FeatureSet:
        return Rich() if self.features == "rich" else Zero(self.history)


class Loss(Table):
    policy: NonNegativeFloat
    value: NonNegativeFloat
    score: NonNegativeFloat
    ownership: NonNegativeFloat
    hints: NonNegativeFloat


class Schedule(Table):
    samples: PositiveInt
    batch_size: PositiveInt
    learning_rate: PositiveFloat
    weight_decay: NonNegativeFloat
    warm_up: Share
    decay: Share
    average_samples: NonNegativeInt
    bfloat16: bool
    checkpoint_minutes: PositiveFloat
    held_out_samples: PositiveInt

    def rate_after(self, samples: int) -> float:
        """Up in a line, level, then down in a line to nothing."""
        done = (samples + self.batch_size / 2) / self.samples
        rise = done / self.warm_up if self.warm_up else 1
        fall = (1 - done) / self.decay if self.decay else 1
        return self.learning_rate * max(0, min(rise, 1, fall))


class Recipe(Table):
    version: Literal[1]
    method: Literal["supervised", "distill"]
    seed: NonNegativeInt
    data: Data
    model: Model
    loss: Loss
    schedule: Schedule
    teaching: Teaching | None = None

    def as_table(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def without_folders(self) -> dict[str, Any]:
        """For a network to carry: it travels, so it does not name its maker's folders."""
        values = flattened(self.as_table())
        del values["data.games"]
        return _nested(values | {key: Path(values[key]).name for key in values.keys() & _FILES})


def load_recipe(name: str, settings: Sequence[str] = ()) -> Recipe:
    """A built-in recipe or a file of changes to one, with KEY=VALUE settings on top."""
    built_in = {path.stem: path for path in BUILT_IN.glob("*.toml")}
    if name not in built_in and not Path(name).is_file():
        raise KosumiError(f"no recipe {name!r}: give a TOML file or one of {', '.join(built_in)}")
    given = _read(built_in.get(name, Path(name)))
    method = str(given.get("method", "supervised"))
    if method not in built_in:
        raise KosumiError(f"unknown method {method!r}; choose from {', '.join(built_in)}")
    values = _read(built_in[method])
    for key, value in [*given.items(), *map(_parse_setting, settings)]:
        if key not in values:
            nearest = difflib.get_close_matches(key, values, n=1, cutoff=0)[0]
            raise KosumiError(f"unknown recipe key {key!r}; the nearest is {nearest!r}")
        values[key] = value
    try:
        return Recipe.model_validate(_nested(values))
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        raise KosumiError(f"recipe key {key} is {fault['input']!r}: {fault['msg']}") from None


def flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in table.items():
        is_table = isinstance(value, dict)
        values |= flattened(value, f"{prefix}{key}.") if is_table else {prefix + key: value}
    return values


def _nested(values: dict[str, Any]) -> dict[str, Any]:
    root: dict[str, Any] = {}
    for key, value in values.items():
        table, _, name = key.rpartition(".")
        (root.setdefault(table, {}) if table else root)[name] = value
    return root


def _read(path: Path) -> dict[str, Any]:
    try:
        return flattened(tomllib.loads(decode_unicode(path.read_bytes())))
    except (OSError, UnicodeError, tomllib.TOMLDecodeError) as error:
        raise KosumiError(f"cannot read the recipe {path}: {error}") from None


def _parse_setting(setting: str) -> tuple[str, Any]:
    key, equals, text = setting.partition("=")
    if not equals:
        raise KosumiError(f"a setting is KEY=VALUE, not {setting!r}")
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), text  # so that paths and names need no quotes
