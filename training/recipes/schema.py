"""What a recipe may say. The built-in files beside this one explain each key."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PlainSerializer,
    PlainValidator,
    PositiveFloat,
    PositiveInt,
    Strict,
    model_validator,
)

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.description import GO
from kosumi.engine.search.settings import DEFAULTS, SearchKind, SearchSettings
from kosumi.native.board.position import LARGEST_SIDE, MAX_PLIES, SMALLEST_SIDE
from kosumi.native.features.planes import FeatureSet
from kosumi.native.features.registry import features_named

FEWEST_WARM_UP_STEPS = 50
_FILES = {"model.start_from", "teaching.teacher", "teaching.small_board_teacher", "experts.network"}
_SELF_PLAY_SEARCHES = (SearchKind.PUCT, SearchKind.GUMBEL)
Share = Annotated[float, Field(ge=0, le=1)]
Side = Annotated[int, Field(ge=SMALLEST_SIDE, le=LARGEST_SIDE)]
Simulations = Annotated[int, Field(ge=1, le=100_000)]
Optimiser = Literal["soap", "sgd", "adagrad"]
Paths = Annotated[
    list[str], BeforeValidator(lambda given: [given] if type(given) is str else given)
]


def _search_settings(table: dict[str, Any]) -> SearchSettings:
    if (kind := table.get("kind")) not in _SELF_PLAY_SEARCHES:
        raise KosumiError(f"recipe key search.kind is {kind!r}: self-play takes puct or gumbel")
    changes = [f"{key}={value}" for key, value in table.items() if key != "kind"]
    return DEFAULTS[SearchKind(kind)].changed_by(changes)


Search = Annotated[SearchSettings, PlainValidator(_search_settings), PlainSerializer(asdict)]


class RecipeTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Data(RecipeTable):
    games: Paths
    held_out: Annotated[float, Field(gt=0, lt=1)]
    playouts: PositiveInt


class Teaching(RecipeTable):
    teacher: str
    hints: Annotated[int, Field(ge=0, le=16)]
    small_board_teacher: str
    small_board_points: NonNegativeInt
    boards: Annotated[
        list[Annotated[tuple[Side, Side, PositiveFloat], Strict(False)]], Field(min_length=1)
    ]


class Model(RecipeTable):
    kind: Literal["residual", "dual", "latent", "stack", "alphago"] = "residual"
    features: Literal["rich", "zero", "alphago", "stones"]
    history: Annotated[int, Field(ge=1, le=64)] = 8
    blocks: PositiveInt
    channels: PositiveInt
    inner_channels: NonNegativeInt = 0
    head_channels: PositiveInt = 32
    value_units: PositiveInt = 256
    unroll: Annotated[int, Field(ge=1, le=64)] = 5
    initialisation: Literal["he", "xavier"] = "he"
    equivariant: bool = False
    start_from: str = ""

    def feature_set(self) -> FeatureSet:
        return features_named(self.features, self.history)


class Loss(RecipeTable):
    policy: NonNegativeFloat
    value: NonNegativeFloat
    squared_value: bool = False
    score: NonNegativeFloat = 0.0
    ownership: NonNegativeFloat = 0.0
    hints: NonNegativeFloat = 0.0
    next_board: NonNegativeFloat = 0.0


class Schedule(RecipeTable):
    samples: PositiveInt
    hours: NonNegativeFloat = 0.0  # above 0, they are the schedule's length in place of `samples`
    batch_size: PositiveInt
    optimiser: Optimiser = "soap"
    momentum: Annotated[float, Field(ge=0, lt=1)] = 0.9
    learning_rate: PositiveFloat
    weight_decay: NonNegativeFloat
    warm_up: Share = 0.0
    decay: Share = 0.0
    drops: list[Share] = []
    cycle_steps: NonNegativeInt = 0
    final_rate: NonNegativeFloat = 0.0
    average_samples: NonNegativeInt = 0
    revival_steps: NonNegativeInt = 0
    bfloat16: bool | Literal["auto"] = "auto"
    winograd: bool = False
    checkpoint_minutes: PositiveFloat = 2.0
    held_out_samples: PositiveInt = 1024

    def progress(self, samples: float, seconds: float) -> float:
        """From 0 to 1."""
        return min(1, seconds / (3600 * self.hours) if self.hours else samples / self.samples)

    def rate_after(self, samples: int, seconds: float = 0) -> float:
        middle_of_step = samples + self.batch_size / 2
        done = self.progress(middle_of_step, seconds)
        rise = done / self.warm_up if self.warm_up else 1
        if self.hours and self.warm_up:  # its time may all have gone in waiting for the first data
            rise = min(rise, middle_of_step / self.batch_size / FEWEST_WARM_UP_STEPS)
        fall = (1 - done) / self.decay if self.decay else 1
        rate = self.learning_rate
        if self.cycle_steps:
            rate += (self.final_rate - rate) * (1 - math.cos(math.pi * done)) / 2
            phase = math.pi * samples / self.batch_size / self.cycle_steps
            rate *= 1 + (1 - done) * math.sin(phase) ** 2
        return rate * min(rise, 1, fall) * 0.1 ** sum(done >= drop for drop in self.drops)


class GameSettings(RecipeTable):
    name: str = GO
    size: Side
    komi: Annotated[float, Field(ge=-1000, le=1000)]
    ko: Literal["simple", "positional", "situational"] = "positional"
    most_moves: Annotated[int, Field(ge=0, lt=MAX_PLIES)] = 0


class SelfPlay(RecipeTable):
    simulations: Simulations
    quick_simulations: Simulations = 1
    quick_share: Annotated[float, Field(ge=0, lt=1)] = 0.0
    sampled_moves: NonNegativeInt = 0
    keeps_tree: bool = False
    random_opening: Share = 0.0
    komi_spread: Annotated[float, Field(ge=0, le=25)] = 0.0
    evened_share: Share = 0.0
    stops_when_settled: bool = False
    played_out_share: Annotated[float, Field(gt=0, le=1)] = 1.0
    wrong_resignations: Share = 0.05
    first_sizes: list[Annotated[tuple[Side, PositiveInt], Strict(False)]] = []
    smaller_games: Annotated[float, Field(ge=0, le=100)] = 0.0
    refresh_samples: PositiveInt
    games_at_once: Annotated[int, Field(ge=1, le=8192)] = 32
    int8: bool = False
    provider: str = "cpu"
    cache_megabytes: Annotated[float, Field(ge=0, le=2**20)] = 32.0


class Replay(RecipeTable):
    first_games: PositiveInt
    growth: Share = 1.0
    most_games: PositiveInt
    reuse: PositiveFloat
    symmetries: bool
    search_value_share: Share = 0.0


class Evaluation(RecipeTable):
    generation_samples: PositiveInt
    games: NonNegativeInt
    simulations: Simulations
    sampled_moves: NonNegativeInt = 4
    gate: Annotated[float, Field(ge=0, lt=1)] = 0.0
    earlier: NonNegativeInt = 0
    uct_games: NonNegativeInt
    uct_simulations: Simulations
    uct_largest_size: Side = LARGEST_SIDE
    kept_generations: PositiveInt = 12


class Reinforce(RecipeTable):
    games_at_once: Annotated[int, Field(ge=1, le=8192)]
    buffer: NonNegativeInt
    reuse: PositiveFloat
    pool_samples: PositiveInt
    pool_size: PositiveInt
    baseline: bool
    measured_games: PositiveInt


class Experts(RecipeTable):
    network: str
    games: Annotated[int, Field(ge=4)]
    simulations: Simulations


class Transfer(RecipeTable):
    kind: Literal["paper", "none", "weights"]
    small_size: Side
    small_komi: Annotated[float, Field(ge=-1000, le=1000)]
    reductions: PositiveInt
    final_layers: PositiveInt


class Stage(RecipeTable):
    samples: NonNegativeInt  # 0 leaves the stage out
    batch_size: PositiveInt
    optimiser: Optimiser
    learning_rate: PositiveFloat


class Recipe(RecipeTable):
    version: Literal[1]
    method: str
    seed: NonNegativeInt
    model: Model
    loss: Loss
    schedule: Schedule
    data: Data | None = None
    teaching: Teaching | None = None
    game: GameSettings | None = None
    search: Search | None = None
    selfplay: SelfPlay | None = None
    replay: Replay | None = None
    evaluation: Evaluation | None = None
    experts: Experts | None = None
    reinforce: Reinforce | None = None
    transfer: Transfer | None = None
    stages: dict[str, Stage] | None = None

    @model_validator(mode="after")
    def _check_the_parts_agree(self) -> Self:
        kind, is_go = self.model.kind, not self.game or self.game.name == GO
        if self.stages:
            kinds = ["stack"]
        else:
            kinds = ["residual", "dual", "latent", "alphago"] if self.selfplay else ["residual"]
        if kind not in kinds:
            raise KosumiError(f"{self.method} trains model.kind {' or '.join(kinds)}, not {kind}")
        if not is_go and kind != "dual":
            raise KosumiError("games other than Go need model.kind = dual: use alphazero")
        if self.evaluation and self.evaluation.gate and not self.evaluation.games:
            raise KosumiError("evaluation.gate needs evaluation.games above 0")
        if self.replay and self.replay.first_games > self.replay.most_games:
            raise KosumiError("replay.first_games is more than replay.most_games")
        if self.search and self.search.rollout_weight:
            raise KosumiError("self-play makes no rollouts; leave search.rollout_weight at 0")
        if self.transfer and self.game and self.transfer.small_size >= self.game.size:
            raise KosumiError("transfer.small_size must be less than game.size")
        return self

    @model_validator(mode="after")
    def _check_the_method_can_use_its_settings(self) -> Self:
        if self.game and self.game.name != GO and self.search and self.search.transpositions:
            raise KosumiError("only Go has transpositions; leave search.transpositions false")
        if self.loss.next_board and not self.stages:
            raise KosumiError(f"{self.method} predicts no next board; leave loss.next_board at 0")
        if self.stages and self.game and self.game.most_moves:
            raise KosumiError(f"{self.method} plays every game out; leave game.most_moves at 0")
        if self.stages and self.schedule.hours:
            raise KosumiError(
                f"{self.method} has a schedule for each stage, so it cannot be fitted to hours; "
                "set stages.NAME.samples, or stop it with --minutes"
            )
        if self.transfer and self.transfer.kind == "paper" and self.model.features != "stones":
            raise KosumiError("transfer.kind = paper needs model.features = stones")
        samples = {name: stage.samples for name, stage in (self.stages or {}).items()}
        if samples.get("value") and not samples["policy"]:
            raise KosumiError("the value stage needs a policy: set stages.policy.samples above 0")
        return self

    def as_table(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def as_toml(self) -> str:
        return tomli_w.dumps(self.as_table())

    def without_folders(self) -> dict[str, Any]:
        """For a network to carry: it travels, so it does not name its maker's folders."""
        values = flattened(self.as_table())
        values.pop("data.games", None)
        return nested(values | {key: Path(values[key]).name for key in values.keys() & _FILES})

    def at_stage(self, name: str) -> "Recipe":
        assert self.stages
        schedule = self.schedule.model_copy(update=self.stages[name].model_dump())
        return self.model_copy(update={"schedule": schedule})


def flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in table.items():
        is_table = isinstance(value, dict)
        values |= flattened(value, f"{prefix}{key}.") if is_table else {prefix + key: value}
    return values


def nested(values: dict[str, Any]) -> dict[str, Any]:
    root: dict[str, Any] = {}
    for key, value in values.items():
        *path, name = key.split(".")
        table = root
        for step in path:
            table = table.setdefault(step, {})
        table[name] = value
    return root
