"""What a client may send, field by field."""

from itertools import islice
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from kosumi.engine.errors import KosumiError
from kosumi.gtp.protocol import parse_colour
from kosumi.native.board.position import LARGEST_SIDE, MAX_PLIES, SMALLEST_SIDE
from kosumi.native.board.rules import Colour

MAX_WARNINGS = 10  # for one query
MAX_OVERRIDES = 500


class FieldError(KosumiError):
    def __init__(self, field: str, text: str) -> None:
        super().__init__(text)
        self.field = field


def _colour(given: object) -> Colour:
    try:
        return parse_colour(str(given))
    except KosumiError:
        raise ValueError("a player is B or W") from None


def _plain_overrides(given: object) -> object:
    """Drop null overrides, and reduce a list or an object, which no setting takes, to its type."""
    if not isinstance(given, dict):
        return given
    return {
        name: type(value).__name__ if isinstance(value, list | dict) else value
        for name, value in given.items()
        if value is not None
    }


Overrides = Annotated[dict[str, bool | int | float | str], BeforeValidator(_plain_overrides)]
Player = Annotated[Colour, BeforeValidator(_colour)]
Side = Annotated[int, Field(ge=SMALLEST_SIDE, le=LARGEST_SIDE)]
Moves = Annotated[list[tuple[Player, str]], Field(max_length=MAX_PLIES - 1)]
Visits = Annotated[int, Field(ge=1)]


class Message(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, extra="allow", allow_inf_nan=False)

    def model_post_init(self, _: object) -> None:
        """Keep the names of a few unknown fields for warnings, and drop their values."""
        self.__pydantic_extra__ = dict.fromkeys(islice(self.model_extra or (), MAX_WARNINGS))

    def unused_fields(self) -> list[str]:
        return list(self.model_extra or ())


class Restriction(Message):
    player: Player
    moves: list[str]
    until_depth: Annotated[int, Field(ge=1)]


class Query(Message):
    id: str
    moves: Moves
    rules: Any
    board_x_size: Side
    board_y_size: Side
    komi: float | None = None
    white_handicap_bonus: Literal["0", "N", "N-1"] | None = None
    initial_stones: Moves = Field([])
    initial_player: Player | None = None
    analyze_turns: list[Annotated[int, Field(ge=0)]] | None = Field(None, min_length=1)
    priority: int = 0
    priorities: list[int] | None = None
    max_visits: Visits | None = None
    root_policy_temperature: Annotated[float, Field(ge=0.01, le=100)] = 1
    root_fpu_reduction_max: Annotated[float, Field(ge=0, le=2)] | None = None
    avoid_moves: list[Restriction] = Field([])
    allow_moves: list[Restriction] = Field([], max_length=2)
    override_settings: Overrides = Field({}, max_length=MAX_OVERRIDES)
    report_during_search_every: Annotated[float, Field(ge=0.001)] | None = None
    first_report_during_search_after: Annotated[float, Field(ge=0.001)] | None = None
    variation_length: Annotated[int, Field(ge=1)] | None = Field(None, alias="analysisPVLen")
    include_variation_visits: bool = Field(False, alias="includePVVisits")
    include_policy: bool = False
    include_no_result_value: bool = False
    include_ownership: bool = False
    include_ownership_stdev: bool = False
    include_moves_ownership: bool = False
    include_moves_ownership_stdev: bool = False


class Action(Message):
    id: str
    action: Literal["terminate", "terminate_all", "query_version", "query_models", "clear_cache"]
    terminate_id: str | None = None
    turn_numbers: list[int] | None = None


Kind = TypeVar("Kind", bound=Message)


def read(kind: type[Kind], fields: dict[str, Any]) -> Kind:
    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        path = ".".join(map(str, fault["loc"]))
        raise FieldError(path.partition(".")[0], f"{path}: {fault['msg']}") from None
