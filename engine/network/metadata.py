"""What a network file says about itself. docs/contributors/inference.md defines the format."""

import base64
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, NonNegativeInt, ValidationError

from kosumi.engine.errors import KosumiError
from kosumi.native.board.position import LARGEST_SIDE, SMALLEST_SIDE
from kosumi.native.features.patterns import WEIGHT_COUNT, RolloutPolicy
from kosumi.native.features.planes import FeatureSet
from kosumi.native.features.registry import feature_set

if TYPE_CHECKING:
    from onnx import ModelProto

FORMAT_VERSION = 1
METADATA_KEY = "kosumi"
GO = "go"


class NetworkError(KosumiError):
    """A network cannot be read or run."""


@contextmanager
def within(part: str) -> Iterator[None]:
    """Put the name of a file, or of a part of a network, before any error."""
    try:
        yield
    except NetworkError as error:
        raise NetworkError(f"{part}: {error}") from None


@dataclass(frozen=True)
class Disagreement:
    """How far two precisions of a network differ, as means over some positions."""

    policy_divergence: float  # Kullback-Leibler, in nats
    win_rate_error: float  # absolute, on a scale of 0 to 1
    lead_error: float = 0  # absolute, in points

    def is_within(self, limit: "Disagreement") -> bool:
        return (
            self.policy_divergence <= limit.policy_divergence
            and self.win_rate_error <= limit.win_rate_error
            and self.lead_error <= limit.lead_error
        )

    def __str__(self) -> str:
        text = f"policy KL {self.policy_divergence:.3f}, win-rate error {self.win_rate_error:.3f}"
        return f"{text}, lead error {self.lead_error:.2f}" if self.lead_error else text


class Metadata(BaseModel):
    """A network file's metadata."""

    model_config = ConfigDict(frozen=True)

    version: int = FORMAT_VERSION
    name: str
    features: str
    planes: int
    smallest_side: int = SMALLEST_SIDE
    largest_side: int = LARGEST_SIDE
    outputs: tuple[str, ...]
    precision: Literal["float32", "int8"] = "float32"
    quantised_from: str | None = None  # the SHA-256 of the float32 file
    int8_error: Disagreement | None = None  # measured against that file
    origin: dict[str, object] = {}
    game: str = GO
    actions: NonNegativeInt = 0  # in a game other than Go
    state_channels: NonNegativeInt = 0  # above 0 in a MuZero network
    has_attention: bool = False
    rollout_weights: str | None = None  # as `packed_weights` writes them

    def rollout_policy(self) -> RolloutPolicy | None:
        if self.rollout_weights is None:
            return None
        try:
            packed = base64.b64decode(self.rollout_weights)
            content = zlib.decompressobj().decompress(packed, 2 * WEIGHT_COUNT + 2)
            return RolloutPolicy(np.frombuffer(content, "<f2"))
        except (ValueError, zlib.error):
            raise NetworkError("its rollout policy is damaged") from None

    def feature_set(self) -> FeatureSet:
        try:
            return feature_set(self.features, self.planes)
        except (ValueError, OverflowError) as error:
            raise NetworkError(str(error)) from None

    def embed_in(self, model: "ModelProto") -> None:
        """Make this the model's only metadata."""
        del model.metadata_props[:]
        model.metadata_props.add(key=METADATA_KEY, value=self.model_dump_json())


def packed_weights(weights: ArrayLike) -> str:
    return base64.b64encode(zlib.compress(np.asarray(weights, "<f2").tobytes())).decode()


def read_metadata(properties: Mapping[str, str]) -> Metadata:
    if METADATA_KEY not in properties:
        raise NetworkError(
            "an ONNX model, but not a Kosumi network: it has no description; "
            "give a KataGo network as its .bin.gz, or run: kosumi models get"
        )
    try:
        fields = json.loads(properties[METADATA_KEY])
        if fields["version"] > FORMAT_VERSION:
            raise NetworkError(f"network format {fields['version']} needs a newer Kosumi")
        metadata = Metadata.model_validate(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        raise NetworkError(f"its description's {fault['loc'][0]}: {fault['msg']}") from None
    except (ValueError, KeyError, TypeError):
        raise NetworkError("its description is damaged") from None
    # Release 0.1.0 did not record attention, which any of KataGo's later formats may have.
    if "has_attention" not in fields and metadata.origin.get("katago_version") in (15, 16, 17):
        return metadata.model_copy(update={"has_attention": True})
    return metadata
