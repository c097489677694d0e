"""What a recipe may say. The built-in files beside this one explain each key."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import tomli_w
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
    model_validator,
)

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.metadata import GO
from kosumi.engine.params import Group, Params, SearchKind, preset
from kosumi.native.board.position import LARGEST_SIDE, MAX_PLIES, SMALLEST_SIDE
from kosumi.native.features.planes import FeatureSet
from kosumi.native.features.registry import features_named

FEWEST_WARM_UP_STEPS = 50
# These keys name networks that a run reads again at each sitting.
NETWORK_KEYS = {"teaching.teacher", "teaching.small_board_teacher", "experts.network"}

Values = dict[str, Any]  # a recipe's values by their dotted keys
Share = Annotated[float, Field(ge=0, le=1)]
Side = Annotated[int, Field(ge=SMALLEST_SIDE, le=LARGEST_SIDE)]
Komi = Annotated[float, Field(ge=-1000, le=1000)]
Simulations = Annotated[int, Field(ge=1, le=100_000)]
Paths = Annotated[
    list[str], BeforeValidator(lambda given: [given] if type(given) is str else given)
]


def search_params(table: dict[str, Any]) -> Params:
    """Lay a recipe's `[search]` table over the engine's defaults for its kind of search."""
    if (kind := table.get("kind")) not in (SearchKind.PUCT, SearchKind.GUMBEL):
        raise KosumiError(f"recipe key search.kind is {kind!r}: self-play takes puct or gumbel")
    given = {key: value for key, value in table.items() if key != "kind"}
    # A root's value is a training target, so by default it is a plain mean.
    params = preset(SearchKind(kind)).updated({"value_weight_exponent": 0}).updated(given)
    for group in set(Group) - {Group.SEARCH, Group.ROOT, Group.CHOICE}:
        if replace(params, batch_size=Params.batch_size).of_group(group) != Params().of_group(
            group
        ):
            raise KosumiError(f"a recipe's [search] takes no setting of the group {group.value!r}")
    return params


class RecipeTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Data(RecipeTable):
    games: Paths
    held_out: Annotated[float, Field(gt=0, lt=1)]
    playouts: PositiveInt


class SupervisedData(Data):
    size: Annotated[int, Field(ge=0, le=LARGEST_SIDE)] = 0  # Above 0, only this board is used.


class TeacherSettings(RecipeTable):
    teacher: str
    hints: Annotated[int, Field(ge=0, le=16)]
    small_board_teacher: str
    small_board_points: NonNegativeInt
    boards: Annotated[
        list[Annotated[tuple[Side, Side, PositiveFloat], Strict(False)]], Field(min_length=1)
    ]


class Model(RecipeTable):
    kind: Literal["residual", "dual", "latent", "stack", "alphago"]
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
    separate: bool = False
    plain: bool = False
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


class Stage(RecipeTable):
    """The part of a schedule that each stage has for itself."""

    samples: NonNegativeInt  # 0 leaves the stage out
    hours: NonNegativeFloat = 0.0  # Above 0, this is the length in place of `samples`.
    batch_size: PositiveInt
    optimiser: Literal["soap", "sgd", "adagrad"] = "soap"
    learning_rate: PositiveFloat


class SharedSchedule(RecipeTable):
    """The part of a schedule that all stages share."""

    momentum: Annotated[float, Field(ge=0, lt=1)] = 0.9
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


class Schedule(SharedSchedule, Stage):
    samples: PositiveInt

    def progress(self, samples: float, seconds: float) -> float:
        """Return the share of the schedule that is done, from 0 to 1."""
        return min(1, seconds / (3600 * self.hours) if self.hours else samples / self.samples)

    def rate_after(self, samples: int, seconds: float = 0) -> float:
        """Return the learning rate for the step that follows so many samples."""
        middle_of_step = samples + self.batch_size / 2
        done = self.progress(middle_of_step, seconds)
        rise = done / self.warm_up if self.warm_up else 1
        if self.hours and self.warm_up:  # The wait for data may have used up the warm-up's time.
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
    komi: Komi
    ko: Literal["simple", "positional", "situational"] = "positional"
    most_moves: Annotated[int, Field(ge=0, lt=MAX_PLIES)] = 0


class SelfPlay(RecipeTable):
    simulations: Simulations
    quick_simulations: Simulations = 1
    quick_share: Annotated[float, Field(ge=0, lt=1)] = 0.0
    sampled_moves: NonNegativeInt = 0
    keeps_tree: bool = False
    random_opening: Share = 0.0
    earliest_pass: Share = 0.0
    handicap_share: Share = 0.0
    komi_spread: Annotated[float, Field(ge=0, le=25)] = 0.0
    evened_share: Share = 0.0
    stops_when_settled: bool = False
    played_out_share: Annotated[float, Field(gt=0, le=1)] = 1.0
    wrong_resignations: Share = 0.05
    first_sizes: list[Annotated[tuple[Side, PositiveInt], Strict(False)]] = []
    smaller_games: Annotated[float, Field(ge=0, le=100)] = 0.0
    refresh_samples: PositiveInt
    games_at_once: Annotated[int, Field(ge=1, le=8192)] = 32
    provider: str = "cpu"
    cache_megabytes: Annotated[float, Field(ge=0, le=2**20)] = 32.0


class Replay(RecipeTable):
    first_games: PositiveInt
    growth: Share = 1.0
    most_games: PositiveInt
    reuse: PositiveFloat
    symmetries: bool
    search_value_share: Share = 0.0
    td_steps: NonNegativeInt = 0
    td_share: Share = 1.0
    territory_share: Share = 0.0


class Evaluation(RecipeTable):
    generation_samples: PositiveInt
    games: NonNegativeInt
    simulations: Simulations
    random_moves: NonNegativeInt = 0
    sampled_moves: NonNegativeInt = 4
    gate: Annotated[float, Field(ge=0, lt=1)] = 0.0
    earlier: NonNegativeInt = 0
    uct_games: NonNegativeInt
    uct_simulations: Simulations
    uct_exploration: Annotated[float, Field(ge=0, le=100)] = 0.6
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
    small_komi: Komi
    reductions: PositiveInt
    final_layers: PositiveInt


class _Recipe(RecipeTable):
    """The tables that every method has."""

    model_kinds: ClassVar[tuple[str, ...]] = ("residual",)

    version: Literal[2]
    method: str
    seed: NonNegativeInt
    model: Model
    loss: Loss

    @model_validator(mode="after")
    def _check_the_model(self) -> Self:
        if (kind := self.model.kind) not in self.model_kinds:
            kinds = " or ".join(self.model_kinds)
            raise KosumiError(f"{self.method} trains model.kind {kinds}, not {kind}")
        if (self.model.separate or self.model.plain) and kind != "dual":
            raise KosumiError("model.separate and model.plain need model.kind = dual")
        if self.loss.next_board and kind != "stack":
            raise KosumiError(f"{self.method} predicts no next board; leave loss.next_board at 0")
        return self

    def values(self) -> Values:
        return flattened(self.model_dump(mode="json"))

    def as_toml(self) -> str:
        return tomli_w.dumps(self.model_dump(mode="json"))

    def without_folders(self) -> dict[str, Any]:
        """Return the tables for a network file to carry, with none of its maker's folders."""
        values = self.values()
        values.pop("data.games", None)
        files = values.keys() & {"model.start_from", *NETWORK_KEYS}
        return nested(values | {key: Path(values[key]).name for key in files})


class _OneStageRecipe(_Recipe):
    schedule: Schedule

    def schedules(self) -> dict[str, Schedule]:
        """Return the schedule of each stage by its name. The only stage here has no name."""
        return {"": self.schedule}


class SupervisedRecipe(_OneStageRecipe):
    model_kinds = ("residual", "dual")

    method: Literal["supervised"]
    data: SupervisedData


class DistillRecipe(_OneStageRecipe):
    method: Literal["distill"]
    data: Data
    teaching: TeacherSettings


class SelfPlayRecipe(_OneStageRecipe):
    model_kinds = ("residual", "dual", "latent", "alphago")

    method: Literal[
        "fast",
        "refine",
        "alphago-zero",
        "alphago-zero-paper",
        "alphazero",
        "alphazero-paper",
        "thesis-5x5",
        "muzero",
        "muzero-paper",
    ]
    game: GameSettings
    search: dict[str, Any]  # It holds only the keys that the recipe gave.
    selfplay: SelfPlay
    replay: Replay
    evaluation: Evaluation
    data: Data = Data(games=[], held_out=0.01, playouts=1)  # to measure on, never to learn from

    @model_validator(mode="after")
    def _check_the_tables_agree(self) -> Self:
        search, is_go = search_params(self.search), self.game.name == GO
        if not is_go and self.model.kind != "dual":
            raise KosumiError("games other than Go need model.kind = dual: use alphazero")
        if not is_go and search.transpositions:
            raise KosumiError("only Go has transpositions; leave search.transpositions false")
        if not is_go and self.data.games:
            raise KosumiError("only Go has records to measure on; leave data.games out")
        if not is_go and self.selfplay.earliest_pass:
            raise KosumiError("only Go has a pass to bar; leave selfplay.earliest_pass at 0")
        if not is_go and self.selfplay.handicap_share:
            raise KosumiError("only Go has a handicap; leave selfplay.handicap_share at 0")
        if self.replay.territory_share and not (is_go and self.model.features == "rich"):
            raise KosumiError(
                "only the rich features show the rules; leave replay.territory_share at 0"
            )
        if self.replay.td_steps and self.model.kind == "latent":
            raise KosumiError("a latent network learns from results; leave replay.td_steps at 0")
        if search.rollout_weight:
            raise KosumiError("self-play makes no rollouts; leave search.rollout_weight at 0")
        if self.evaluation.gate and not self.evaluation.games:
            raise KosumiError("evaluation.gate needs evaluation.games above 0")
        if self.replay.first_games > self.replay.most_games:
            raise KosumiError("replay.first_games is more than replay.most_games")
        return self


class StagedRecipe(_Recipe):
    model_kinds = ("stack",)

    schedule: SharedSchedule
    game: GameSettings
    reinforce: Reinforce
    stages: dict[str, Stage]

    @model_validator(mode="after")
    def _check_the_stages_can_run(self) -> Self:
        if self.game.name != GO:
            raise KosumiError(f"{self.method} plays only Go; for other games, use alphazero")
        if self.game.most_moves:
            raise KosumiError(f"{self.method} plays every game out; leave game.most_moves at 0")
        if self.model.start_from:
            raise KosumiError(
                f"{self.method} starts from random weights; leave model.start_from out"
            )
        return self

    def schedules(self) -> dict[str, Schedule]:
        """Return the schedule of each stage that is not left out, by the stage's name."""
        return {
            name: Schedule(**dict(self.schedule), **dict(stage))
            for name, stage in self.stages.items()
            if stage.samples
        }


class AlphaGoRecipe(StagedRecipe):
    method: Literal["alphago", "alphago-paper"]
    data: Data
    experts: Experts

    @model_validator(mode="after")
    def _check_there_is_a_policy(self) -> Self:
        if "value" in self.schedules() and "policy" not in self.schedules():
            raise KosumiError("the value stage needs a policy: set stages.policy.samples above 0")
        return self


class ZetaGoRecipe(StagedRecipe):
    method: Literal["zetago"]
    transfer: Transfer

    @model_validator(mode="after")
    def _check_the_transfer(self) -> Self:
        if self.transfer.small_size >= self.game.size:
            raise KosumiError("transfer.small_size must be less than game.size")
        if self.transfer.kind == "paper" and self.model.features != "stones":
            raise KosumiError("transfer.kind = paper needs model.features = stones")
        return self

    def schedules(self) -> dict[str, Schedule]:
        schedules = super().schedules()
        if self.transfer.kind == "none":
            schedules.pop("small", None)
        return schedules


Recipe = Annotated[
    SelfPlayRecipe | SupervisedRecipe | DistillRecipe | AlphaGoRecipe | ZetaGoRecipe,
    Field(discriminator="method"),
]


def flattened(table: dict[str, Any], prefix: str = "") -> Values:
    values: Values = {}
    for key, value in table.items():
        is_table = isinstance(value, dict)
        values |= flattened(value, f"{prefix}{key}.") if is_table else {prefix + key: value}
    return values


def nested(values: Values) -> dict[str, Any]:
    root: dict[str, Any] = {}
    for key, value in values.items():
        *path, name = key.split(".")
        table = root
        for step in path:
            table = table.setdefault(step, {})
        table[name] = value
    return root
